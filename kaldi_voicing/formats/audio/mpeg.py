"""MP3 and the other MPEG audio layers. The frames are counted, since libsndfile only estimates."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import tags
from kaldi_voicing.formats.audio.parts import Part, View, add_span
from kaldi_voicing.formats.audio.pcm import changed_format
from kaldi_voicing.formats.names import warn

_Read = Callable[[int, int], bytes]

_SYNC = re.compile(rb"\xff(?=[\xe2-\xe7\xf2-\xf7\xfa-\xff][\0-\xef])")
_SYNC_OR_TAG = re.compile(_SYNC.pattern + rb"|ID3")
_INFO = re.compile(rb"\xff.{3}\0*.{0,2}?(Xing|Info|VBRI)", re.DOTALL)
# Kilobits a second, by layer, for MPEG-1 and then for the lower rates.
_KILOBITS = {
    (True, 1): range(0, 449, 32),
    (True, 2): (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_MAX_FRAME_BYTES = 3456
_DECODER_DELAY = 529
_PROOF_FRAMES = 3  # in a row: fewer may be chance
_PROOF_FRAMES_AFTER_JUNK = 10


class _Format(NamedTuple):
    rate: int
    channels: int
    layer: int
    samples: int  # in a frame


class _Frame(NamedTuple):
    format: _Format
    size: int  # without padding; 0 in free format, where only the next header tells
    padding: int


@functools.lru_cache(maxsize=1024)
def _frame(header: bytes) -> _Frame | None:
    if len(header) < 4 or not _SYNC.match(header) or header[2] >> 2 & 3 == 3:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    rate = (44100, 48000, 32000)[header[2] >> 2 & 3] // {3: 1, 2: 2, 0: 4}[version]
    kilobits = _KILOBITS[version == 3, layer if version == 3 else min(layer, 2)][header[2] >> 4]
    samples = 384 if layer == 1 else 576 if layer == 3 and version != 3 else 1152
    slot = 4 if layer == 1 else 1
    size = samples * kilobits * 125 // (rate * slot) * slot
    format = _Format(rate, 1 if header[3] >> 6 == 3 else 2, layer, samples)
    return _Frame(format, size, slot * (header[2] >> 1 & 1))


def _size(read: _Read, place: int, frame: _Frame) -> int:
    """Return a frame's length without its padding, or 0 if it has none."""
    if frame.size or frame.format.layer != 3:
        return frame.size
    data = read(place, _MAX_FRAME_BYTES + 4)
    for sync in _SYNC.finditer(data, 24):
        other = _frame(data[sync.start() : sync.start() + 4])
        if other and other[:2] == frame[:2]:
            return sync.start() - frame.padding
    return 0


def _starts_frames(read: _Read, place: int, count: int, end: int | None) -> bool:
    """Tell whether `count` frames of one format follow, or fewer that stop exactly at `end`."""
    first = _frame(read(place, 4))
    if first is None or not (free := _size(read, place, first)):
        return False
    for _ in range(count):
        frame = _frame(read(place, 4))
        if frame is None or frame.format != first.format or bool(frame.size) != bool(first.size):
            return False
        place += (frame.size or free) + frame.padding
        if end is not None and (place == end or tags.is_tag(read(place, 16))):
            return True
    return True


def _reader(data: bytes) -> _Read:
    return lambda place, count: data[place : place + count]


def starts_with_frames(head: bytes, is_all: bool) -> bool:
    """Tell whether a file's `head`, which may be all of it, starts with MPEG frames."""
    return _starts_frames(_reader(head), 0, _PROOF_FRAMES, len(head) if is_all else None)


def holds_frames(head: bytes) -> bool:
    """Tell whether frames start later, as in a stream that was recorded from the middle of one."""
    for place in (sync.start() for sync in _SYNC.finditer(head)):
        frame = _frame(head[place : place + 4])
        is_distinct = frame and frame.size and frame.format.layer > 1  # quiet PCM mimics the rest
        if is_distinct and _starts_frames(_reader(head), place, _PROOF_FRAMES_AFTER_JUNK, None):
            return True
    return False


def _next_frames(view: View, place: int, end: int) -> tuple[int, int]:
    """Return where frames start again, and how many bytes before that are no tag or padding."""
    junk = 0
    while place < end:
        head = view.at(place, tags.TRAILER_BYTES)
        if length := tags.id3_bytes(head) or tags.ape_bytes(head):
            place += length
            continue
        if tags.is_another_file(head) and not head.lstrip(b"\0").startswith(b"RIFF"):
            tags.check_trailer(head, "")
        found = (
            start
            for start in view.matches(_SYNC_OR_TAG, place, end)
            if _starts_frames(view.at, start, _PROOF_FRAMES, end)
            or tags.id3_bytes(view.at(start, tags.ID3_HEADER_BYTES))
        )
        start = next(found, end)
        if start == place:
            break
        is_small = start - place < 1 << 20  # a tag with a picture
        if not (is_small and tags.is_tag(head)) and any(map(any, view.chunks(range(place, start)))):
            junk += start - place
        place = start
    return min(place, end), junk


class _Info(NamedTuple):
    """What an encoder wrote in place of the first frame's audio."""

    frames: int = 0
    delay: int = 0
    padding: int = 0


def _info(frame: bytes) -> _Info | None:
    found = _INFO.match(frame, 0, 42)
    if found is None:
        return None
    rest = frame[found.end() :]
    if found[1] == b"VBRI":
        return _Info(int.from_bytes(rest[10:14], "big"))
    flags = int.from_bytes(rest[:4], "big")
    frames = int.from_bytes(rest[4:8], "big") if flags & 1 else 0
    encoder = rest[4 + sum(n for bit, n in enumerate((4, 4, 100, 4)) if flags >> bit & 1) :]
    if not encoder.startswith((b"LAME", b"Lavf", b"Lavc")):
        return _Info(frames)
    delay, padding = divmod(int.from_bytes(encoder[21:24], "big"), 1 << 12)
    return _Info(frames, delay + _DECODER_DELAY, max(0, padding - _DECODER_DELAY))


def split(view: View, start: int, end: int, name: str) -> list[Part]:
    """Return all the frames between two places as one stream, without tags and other bytes."""
    spans: list[range] = []
    format, info, count, junk, largest, place = None, _Info(), 0, 0, 0, start
    while True:
        is_hole = count and view.at(place, 4) == bytes(4)
        gap, (place, skipped) = place, _next_frames(view, place, end)
        if not (first := _frame(view.at(place, 4))) or place >= end:
            junk += skipped
            break
        junk += place - gap if is_hole else skipped
        format = format or first.format
        if first.format != format:
            raise changed_format(format[:2], first.format[:2])
        free = _size(view.at, place, first)
        while place < end and (frame := _frame((head := view.at(place, 42))[:4])):
            if frame.format != format or bool(frame.size) != bool(first.size):
                break
            size = (frame.size or free) + frame.padding
            if not _INFO.match(head):
                add_span(spans, place, min(place + size, end))
                count, largest = count + 1, max(largest, size)
            elif not count:
                info = _info(view.at(place, size)) or info
            place += size
        if place > end:
            warn(f"{name}: the MPEG audio was cut off inside its last frame")
    if format is None or not count or junk > sum(map(len, spans)):
        raise InputError("truncated or damaged: most of this MPEG audio is not whole frames")
    if junk:
        warn(f"{name}: {junk} bytes are neither MPEG frames nor tags, and are left out")
    if count + 1 < info.frames:
        warn(f"{name}: the header promises {info.frames} MPEG frames; using the {count} there are")
    length = count * format.samples - info.delay - info.padding * (count == info.frames)
    # libsndfile stops at the count that the file's size and its first frame suggest.
    size = (count + 2) * (largest + 4)
    return [Part(list(spans), max(length, 0), info.delay, size=size, what="MPEG audio")]
