"""W64, AIFF, AU, CAF and compressed WAV: where the data lies, whatever length the header gives."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import mpeg, tags
from kaldi_voicing.formats.audio.foreign import Undecoded
from kaldi_voicing.formats.audio.parts import Part, View
from kaldi_voicing.formats.audio.wav import is_unknown_length
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import truncated

_MS_ADPCM, _IMA_ADPCM, _GSM, _EXTENSIBLE = 0x02, 0x11, 0x31, 0xFFFE
_MPEG = (0x50, 0x55)
_GSM_BLOCK_SAMPLES = 320
_SOX_UNKNOWN_AIFF = 0x7F000000


class _Data(NamedTuple):
    """Where a file's audio starts, and the field that gives its length."""

    start: int
    field: int
    code: str  # of the field, for struct
    bias: int = 0  # what the field counts besides the audio
    format: bytes = b""  # the format chunk of WAV and W64


def _chunks(
    view: View, place: int, tag_bytes: int, code: str, align: int, bias: int = 0
) -> Iterator[tuple[bytes, int, int]]:
    """Yield the tag, the place of the length and the place of the body of each chunk."""
    header_bytes = tag_bytes + struct.calcsize(code)
    while len(header := view.at(place, header_bytes)) == header_bytes:
        yield header[:4], place + tag_bytes, place + header_bytes
        length = max(0, struct.unpack_from(code, header, tag_bytes)[0] - bias)
        place += header_bytes + length
        if padding := -length % align:  # not every writer pads
            place += padding * (not view.at(place, 1).isalpha())
    raise InputError("truncated or damaged: the header ends before the audio starts")


def _wave(view: View, chunks: Iterator[tuple[bytes, int, int]], code: str, bias: int) -> _Data:
    format, long_field = b"", None
    while True:
        tag, field, body = next(chunks)
        if tag == b"fmt ":
            format = view.at(body, 26)
        elif tag == b"ds64":
            long_field = body + 8
        elif tag == b"data":
            return _Data(body, long_field or field, "<Q" if long_field else code, bias, format)


def _wav(view: View, start: int) -> _Data:
    code = ">I" if view.at(start, 4) == b"RIFX" else "<I"
    return _wave(view, _chunks(view, start + 12, 4, code, 2), code, 0)


def _w64(view: View, start: int) -> _Data:
    return _wave(view, _chunks(view, start + 40, 16, "<Q", 8, 24), "<Q", 24)


def _aiff(view: View, start: int) -> _Data:
    _, field, body = next(c for c in _chunks(view, start + 12, 4, ">I", 2) if c[0] == b"SSND")
    bias = 8 + int.from_bytes(view.at(body, 4), "big")
    return _Data(body + bias, field, ">I", bias)


def _caf(view: View, start: int) -> _Data:
    _, field, body = next(c for c in _chunks(view, start + 8, 4, ">Q", 1) if c[0] == b"data")
    return _Data(body + 4, field, ">Q", 4)


def _au(view: View, start: int) -> _Data:
    offset = int.from_bytes(view.at(start + 4, 4), "big")
    return _Data(start + max(offset, 24), start + 8, ">I")


_Locate = Callable[[View, int], _Data]
_CONTAINERS: dict[_Locate, re.Pattern[bytes]] = {
    _wav: re.compile(rb"R(IFF|IFX|F64)....WAVE", re.DOTALL),
    _w64: re.compile(rb"riff\.\x91\xcf\x11"),
    _aiff: re.compile(rb"FORM....AIF[FC]", re.DOTALL),
    _caf: re.compile(rb"caff\0\x01\0\0"),
    _au: re.compile(rb"\.snd\0.{7}\0\0\0", re.DOTALL),
}


def _is_unknown(length: int, data: _Data) -> bool:
    near_sox = any(0 <= mark - length < 1 << 16 for mark in (_SOX_UNKNOWN_AIFF, 0x7FFFF000))
    return length <= 0 or near_sox or length >> 62 > 0 or is_unknown_length(length + data.bias, 1)


def _end(view: View, start: int, locate: _Locate, data: _Data, stored: int, name: str) -> int:
    """Return where the audio ends, given the length that the header has stored."""
    length, left = stored - data.bias, view.size - data.start
    if _CONTAINERS[locate].match(view.at(data.start, 16)):
        return data.start
    if _is_unknown(length, data) and not 0 < length <= left:
        if length == 0 and left < 1 << 10 and tags.is_chunk(view.at(data.start, 16)):
            return data.start
        return view.find(_CONTAINERS[locate], data.start)
    if length > left:
        error = truncated("the audio", length, left)
        counts_header = length - left in (data.start - start, data.start - start - 8, data.bias)
        if not left or not (counts_header or locate is _wav):
            raise error
        warn(f"{name}: {error}; using those")
        return view.size
    if locate is _au and tags.are_samples(view.at(data.start + length, tags.TRAILER_BYTES)):
        warn(f"{name}: more samples follow the length that the header gives, and are used")
        return view.find(_CONTAINERS[locate], data.start + length)
    return data.start + length


def _in_blocks(data: _Data, length: int) -> tuple[int, int | None, int]:
    """Return a WAV codec, its samples if it has blocks, and the bytes that the last one lacks."""
    if len(data.format) < 26:
        return 0, None, 0
    fields = struct.unpack_from(data.code[0] + "HH8xH4xH4xH", data.format)
    codec, channels, block_bytes, block_samples, subformat = fields
    if codec == _GSM and block_bytes:
        return codec, length // block_bytes * _GSM_BLOCK_SAMPLES, 0
    if codec not in (_MS_ADPCM, _IMA_ADPCM) or not block_bytes or not channels:
        return subformat if codec == _EXTENSIBLE else codec, None, 0
    (blocks, rest), lacking = divmod(length, block_bytes), -length % block_bytes
    last = max(0, block_samples - 2 * lacking // channels) if rest else 0  # of four bits each
    return codec, blocks * block_samples + last, lacking


def split(view: View, start: int, name: str) -> list[Part]:
    """Return a file, or each of several that were joined, with its true length in its header.

    sox writes W64 and CAF to a pipe with more headers before and after the audio.
    """
    head = view.at(start, 16)
    locate = next((locate for locate, mark in _CONTAINERS.items() if mark.match(head)), None)
    if locate is None:
        raise Undecoded(f"truncated or damaged header: it starts with {head!r}")
    parts: list[Part] = []
    while True:
        data = locate(view, start)
        width = struct.calcsize(data.code)
        if data.start > view.size:
            raise truncated("the header", data.start - start, view.size - start)
        if parts and data.start + tags.gap_bytes(view.at(data.start, 1 << 10)) == view.size:
            break
        [stored] = struct.unpack(data.code, view.at(data.field, width))
        end = _end(view, start, locate, data, stored, name)
        codec, samples, lacking = _in_blocks(data, end - data.start)
        following = view.find(_CONTAINERS[locate], end)
        length = min(end - data.start + lacking + data.bias, (1 << 8 * width) - 1)
        what = locate.__name__[1:].upper() + (f" with the codec {codec:#06x}" if codec else "")
        if codec in _MPEG:
            parts += mpeg.split(view, data.start, end, name)
        elif length == stored and (locate is not _w64 or end == view.size):
            parts.append(Part([range(start, following)], samples, what=what))
        else:
            before, after = range(start, data.field), range(data.field + width, end)
            field, count = struct.pack(data.code, length), samples if end > data.start else 0
            parts.append(Part([before, field, after, bytes(lacking)], count, what=what))
        tags.check_trailer(view.at(end, min(following - end, tags.TRAILER_BYTES)), name)
        if following == view.size:
            break
        start = following
    return [part for part in parts if part.length != 0] or parts[:1]
