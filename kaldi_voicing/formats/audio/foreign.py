"""Name what is not decoded here, and give the line of wav.scp that decodes it."""

from __future__ import annotations

import re
import shlex

import numpy as np

from kaldi_voicing.errors import InputError

_CONTAINERS = {
    "M4A": rb"....ftypM4[ABP]",
    "3GP": rb"....ftyp3g",
    "QuickTime (MOV)": rb"....ftypqt|\0...(moov|mdat|wide)",
    "MP4 or M4A": rb"....(ftyp|styp|moof)",
    "WebM": rb"\x1aE\xdf\xa3.{0,60}webm",
    "Matroska (MKV, MKA)": rb"\x1aE\xdf\xa3",
    "AMR": rb"#!AMR",
    "AVI": rb"RIFF....AVI",
    "ASF (WMA, WMV)": rb"0&\xb2u\x8ef\xcf\x11",
    "FLV": rb"FLV\x01",
    "MPEG-PS (MPG, VOB)": rb"\0\0\x01[\xba\xb3]",
    "MXF": rb"\x06\x0e\+4\x02\x05",
    "NUT": rb"nut/multimedia",
    "RealMedia": rb"\.RMF|\.ra\xfd",
    "WavPack": rb"wvpk",
    "Monkey's Audio (APE)": rb"MAC .[\x0e\x0f]",
    "TTA": rb"TTA1",
    "Musepack": rb"MPCK|MP\+[\x07\x17]",
    "Shorten": rb"ajkg",
    "DSD": rb"DSD \x1c|FRM8",
    "Creative VOC": rb"Creative Voice",
    "IRCAM": rb"d\xa3[\x01-\x04]\0|\0[\x01-\x04]\xa3d",
    "Amiga IFF": rb"FORM....(8SVX|16SV)",
    "RIFF that is not WAV": rb"RIFF....(CDXA|RMP3|XWMA)",
    "QCP": rb"RIFF....QLCM",
    "DTS": rb"\x7f\xfe\x80\x01",
    "AC-3": rb"\x0bw.{60,3840}\x0bw",
    "AAC": rb"ADIF|V[\xe0-\xe7].{4,2048}V[\xe0-\xe7]",
}
_PACKERS = {rb"\x1f\x8b\x08": "gzip", rb"BZh[1-9]1": "bzip2", rb"\xfd7zXZ": "xz"}
_NO_AUDIO = {
    "SILK audio, which needs the SILK SDK's decoder": rb"\x02?#!SILK",
    "a zip archive; unpack it first": rb"PK\x03\x04",
    "a Git LFS pointer; `git lfs pull` fetches the audio": rb"version https://git-lfs",
    "a Kaldi object or archive": rb"([!-~]+ )?\0B[FDC][MV]",
}
_ADTS = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]")
_TEXT = re.compile(rb"[\t\n\r -~]*\Z")
_RAW_SUFFIXES = (".raw", ".pcm", ".sw", ".s16")
_PROOF_PACKETS = 8


class Undecoded(InputError):
    """Audio that ffmpeg may decode. The reader adds the command to the message."""


def quoted(path: str | None) -> str:
    """Return a path as the argument of a command, which takes it for no option and no URL."""
    if path is None:
        return "FILE"
    is_ambiguous = path.startswith("-") or ":" in path.partition("/")[0]
    return shlex.quote("./" * is_ambiguous + path)


def with_ffmpeg(cause: object, path: str | None) -> InputError:
    """Return an error that ends with the command that decodes the file."""
    command = f"ffmpeg -nostdin -v error -i {quoted(path)} -f wav - |"
    return InputError(f"{cause}. To read it with ffmpeg, write `{command}` in wav.scp")


def _lookup(marks: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, mark in marks.items() if re.match(mark, head, re.DOTALL)), None)


def _is_transport_stream(head: bytes) -> bool:
    """A recording may start anywhere in a packet. Each starts with G, and they are not alike."""
    return any(
        not head[start::size].strip(b"G") and len(set(head[start + 3 :: size])) > 2
        for size in (188, 192)
        for start in range(size * (len(head) >= size * _PROOF_PACKETS))
    )


def _is_adts(head: bytes) -> bool:
    for first in _ADTS.finditer(head):
        place, count = first.start(), 0
        while count < _PROOF_PACKETS and head.startswith(first[0], place):
            length = int.from_bytes(head[place + 3 : place + 6], "big") >> 5 & 0x1FFF
            place, count = place + length, count + 1 if length >= 7 else _PROOF_PACKETS + 1
        if count == _PROOF_PACKETS or (first.start() == 0 and place >= len(head)):
            return True
    return False


def container(head: bytes) -> str | None:
    """Return the name of the container that a file's `head` shows, if that is not decoded."""
    if name := _lookup(_CONTAINERS, head):
        return name
    return "MPEG-TS" if _is_transport_stream(head) else "AAC" if _is_adts(head) else None


def _raw_order(head: bytes, path: str | None) -> str | None:
    """Return sox's flag for the byte order, if the data is likely to be bare 16-bit samples."""
    steps = {}
    for flag, dtype in (("-L", "<i2"), ("-B", ">i2")):
        samples = np.frombuffer(head, dtype, len(head) // 2).astype(float)
        steps[flag] = np.abs(np.diff(samples)).sum()
    smooth, rough = sorted(steps, key=steps.__getitem__)
    if steps[smooth] * 3 < steps[rough]:
        return smooth
    return "-L" if path and path.lower().endswith(_RAW_SUFFIXES) else None


def refusal(head: bytes, path: str | None) -> InputError:
    """Return the error for a file that has no header of audio."""
    for mark, packer in _PACKERS.items():
        if re.match(mark, head):
            command = f"{packer} -dc {quoted(path)} |"
            return InputError(f"this is {packer} data: write `{command}` in wav.scp")
    if what := _lookup(_NO_AUDIO, head):
        return InputError(f"this is {what}")
    cause = f"this is not WAV, FLAC, Ogg, MP3, SPHERE or HTK audio: it starts with {head[:12]!r}"
    if _TEXT.match(head[:256]):
        return InputError(f"{cause}, and seems to be text")
    if order := _raw_order(head, path):
        command = f"sox -t raw -r RATE -e signed -b 16 -c 1 {order} {quoted(path)} -t wav - |"
        return InputError(
            f"{cause}. If it is bare 16-bit samples, write `{command}` in wav.scp with their "
            "RATE in Hz, or give --htk-config with SOURCEFORMAT = NOHEAD"
        )
    return InputError(f"{cause}. If ffprobe knows the format, a pipe from ffmpeg can read it")
