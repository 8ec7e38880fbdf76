"""The headers of NIST SPHERE files, the LDC's format."""

from __future__ import annotations

import re
import shlex

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.pcm import Pcm, check_format
from kaldi_voicing.formats.names import parse_number, warn
from kaldi_voicing.formats.source import Source

MAGIC = b"NIST_1A"

_FIRST_LINES = re.compile(rb"NIST_1A\s+([0-9]{2,6})\s*")
_FIELD = re.compile(r"^(\w+) +-\w+ +(\S+)", re.MULTILINE)
_LAWS = {"ulaw": "ulaw", "mu-law": "ulaw", "alaw": "alaw"}


def read_sphere_header(source: Source) -> Pcm:
    """Read up to the first sample."""
    start = _FIRST_LINES.fullmatch(source.read(16, "a SPHERE header"))
    if start is None or int(start[1]) < 16:
        raise InputError("damaged SPHERE header: its second line does not give its length")
    text = source.read(int(start[1]) - 16, "a SPHERE header").decode("latin-1")
    fields = dict(_FIELD.findall(text.partition("end_head")[0]))

    def number(name: str, default: str = "") -> float:
        value = parse_number(fields.get(name, default))
        if value is None or value < 0:
            raise InputError(f"damaged SPHERE header: {name} is missing, or is not a count")
        return value

    coding = fields.get("sample_coding", "pcm").lower()
    byte_format = fields.get("sample_byte_format", "")
    if coding not in ("pcm", *_LAWS) or "pack" in byte_format:
        raise InputError(
            f"this SPHERE file is compressed ({coding}), and needs sph2pipe: "
            f"in wav.scp, write `sph2pipe -f wav {shlex.quote(source.path or 'FILE')} |`"
        )
    rate, channels = number("sample_rate"), int(number("channel_count", "1"))
    check_format(rate, channels)
    width = 1 if coding in _LAWS else int(number("sample_n_bytes", "2"))
    if width == 2 and not byte_format:
        warn(f"{source.name}: the SPHERE header gives no byte order; taking it for little-endian")
        byte_format = "01"
    if width not in (1, 2, 3, 4) or (width > 1 and not re.fullmatch("[0-3]{2,4}", byte_format)):
        raise InputError(
            f"damaged SPHERE header: samples of {width} bytes in order {byte_format!r}"
        )
    order = "<" if byte_format.startswith("0") else ">"
    count = int(number("sample_count", "0"))
    return Pcm(
        rate, channels, _LAWS.get(coding, f"i{width}"), order, count * channels * width or None
    )


def sphere_header(pcm: Pcm, software: bytes) -> bytes:
    """Return a header for 16-bit or µ-law samples, in the form that HTK reads."""
    is_law = pcm.encoding == "ulaw"
    fields = {
        "channel_count": pcm.channels,
        "sample_count": (pcm.num_bytes or 0) // pcm.frame_bytes,
        "sample_rate": round(pcm.rate),
        "sample_n_bytes": 1 if is_law else 2,
        "sample_byte_format": "1" if is_law else "01",
        "sample_coding": "ulaw" if is_law else "pcm",
        "software": software.decode().replace(" ", "_"),
    }
    lines = (
        f"{name} -i {value}" if isinstance(value, int) else f"{name} -s{len(value)} {value}"
        for name, value in fields.items()
    )
    return "\n".join(["NIST_1A", "   1024", *lines, "end_head", ""]).encode().ljust(1024)
