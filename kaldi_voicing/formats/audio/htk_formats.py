"""The audio formats that only HTK reads, and what an HCopy config changes in the others."""

from __future__ import annotations

import struct

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.pcm import Header, Pcm, check_format
from kaldi_voicing.formats.audio.recording import MEAN, Audio
from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.config import TICKS_PER_SECOND, HtkSource
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import Source, truncated

# An HTK header holds a whole number of ticks, which these rates are not.
_ROUNDED_RATES = (11025, 12000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
HEADERLESS = ("NOHEAD", "SCRIBE", "ALIEN")
_UNREAD = ("SDES1", "ESIG", "ESPS", "HAUDIO")
# The prototype TIMIT disc and OGI's corpora: the header's bytes and the usual byte order.
_SHORT_HEADERS = {"TIMIT": (12, "<"), "OGI": (16, ">")}
_SHORT_HEADER_TICKS = 2.5
_SUN_PERIOD = 1248  # HTK takes every Sun file for one from a codec at 8012.8 Hz
_AIFF_PERIOD = 625  # and does not read the rate of an AIFF file


def _header(name: str, period: float, order: str, num_bytes: int | None) -> Header:
    exact = (rate for rate in _ROUNDED_RATES if abs(TICKS_PER_SECOND / rate - period) < 1)
    rate = max(1, next(exact, TICKS_PER_SECOND / period))
    check_format(rate, 1)
    return Header(name, Pcm(rate, 1, "i2", order, num_bytes), period)


def read_waveform_header(source: Source, layout: params.Layout | None) -> Header | None:
    """Read up to the first sample, if `layout` is that of an HTK waveform file."""
    if not layout or layout.base != "WAVEFORM" or layout.frame_bytes != 2:
        return None
    source.read(params.HEADER_BYTES, "an HTK header")
    return _header("HTK", layout.period, layout.order, 2 * layout.rows)


def read_short_header(source: Source, htk: HtkSource | None) -> Header | None:
    """Read a TIMIT or OGI header. It has no mark, so the config or the file's size must show it."""
    for name, (size, usual) in _SHORT_HEADERS.items():
        head, is_named = source.head(size), htk is not None and htk.format == name
        order = (htk.byte_order if htk and is_named else None) or usual
        if len(head) < size:
            continue
        channels, ticks, samples = struct.unpack_from(order + "4xhhi", head)
        fits = channels == 1 and samples > 0 and source.remaining() == size + 2 * samples
        if ticks > 0 and samples >= 0 and 0 <= channels <= 8 and (is_named or fits):
            source.read(size, f"a {name} header")
            return _header(name, ticks * _SHORT_HEADER_TICKS, order, 2 * samples)
    return None


def read_headerless(source: Source, htk: HtkSource, name: str) -> Header | None:
    """Pass over what HCopy skips, if its config says that the audio has no header to read."""
    if htk.format not in HEADERLESS or not (head := source.head(params.HEADER_BYTES)):
        return None
    skip = htk.header_bytes if htk.format == "ALIEN" else 0
    layout = params.find_layout(head, size=source.remaining())
    is_waveform = layout and source.remaining() == params.HEADER_BYTES + layout.body_bytes
    if AUDIO_MAGIC.match(head) or is_waveform:
        # HCopy has not seen the output of a command in a list, and cannot have used FLAC or Ogg.
        holds_samples = is_waveform or not head.startswith((b"fLaC", b"OggS", b"ID3"))
        if skip is None or source.size is None or not (holds_samples and htk.is_for_hcopy):
            return None
        if not skip:
            warn(f"{name}: as in HCopy, SOURCEFORMAT = {htk.format} takes the header for samples")
    if skip is None:
        raise InputError("SOURCEFORMAT is ALIEN, or a name that HTK lacks, so it needs HEADERSIZE")
    if not htk.period:
        raise InputError(f"SOURCEFORMAT = {htk.format} needs SOURCERATE; 625 is 16 kHz")
    if (found := sum(map(len, source.chunks(skip)))) < skip:
        raise truncated("HEADERSIZE", skip, found)
    length = 2 * htk.num_samples if htk.num_samples else None
    return _header(htk.format, htk.period, htk.byte_order or "=", length)


def check_filter(source: Source, htk: HtkSource) -> None:
    """Refuse a file that HCopy would read through a command: only a list's commands are run."""
    if htk.filter and source.size is not None:
        raise htk.filter.refusal(
            "is not run; write the command in wav.scp, with the file in place of $ and | at its end"
        )


def check_is_read(htk: HtkSource | None) -> None:
    """Refuse, by its name, a format of HTK's that is not read here."""
    if htk and htk.format in _UNREAD:
        raise InputError(f"SOURCEFORMAT = {htk.format} is not read; HCopy can write it as WAVEFORM")


def in_byte_order(header: Header, htk: HtkSource, name: str) -> Header:
    """Let BYTEORDER overrule a header, as it does in HCopy."""
    pcm, order = header.pcm, htk.byte_order
    if header.format != htk.format or not order or order == pcm.order:
        return header
    if header.format == "WAV":
        raise InputError("BYTEORDER contradicts the WAV header, which HCopy then cannot read")
    if header.format != "NIST" or pcm.encoding != "i2":
        return header
    warn(f"{name}: BYTEORDER contradicts the header and, as in HCopy, is followed")
    return header._replace(pcm=pcm._replace(order=order))


def as_hcopy_hears(audio: Audio, htk: HtkSource, head: bytes = b"") -> None:
    """Set the channel that HCopy codes, and the period that it assumes for this `head`."""
    if audio.num_channels == 2:
        audio.default_channel = {"LEFT": 0, "RIGHT": 1}.get(htk.stereo_mode, MEAN)
    if htk.format == "SUNAU8" and head.startswith(b".snd"):
        audio.htk_period = _SUN_PERIOD
    if htk.format == "AIFF" and head.startswith(b"FORM"):
        audio.htk_period = _AIFF_PERIOD
