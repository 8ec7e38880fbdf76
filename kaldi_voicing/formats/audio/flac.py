"""FLAC. The frames give the length: a header's may be absent, a guess, or that of one part."""

from __future__ import annotations

import dataclasses
import functools
import re

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import tags
from kaldi_voicing.formats.audio.foreign import Undecoded
from kaldi_voicing.formats.audio.parts import Part, View
from kaldi_voicing.formats.source import truncated

_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_SYNC = re.compile(rb"\xff[\xf8\xf9][\x10-\xfe][\0-\xaf]")
_HEADER_BYTES = 42  # the mark and STREAMINFO
_TOTAL = slice(21, 26)  # its low 36 bits are the number of samples
_MAX_FRAME_HEADER_BYTES = 16
_MAX_STRAY_HEADERS = 3  # by chance there is one in some 30 MB, and those inside a run do not count


@dataclasses.dataclass
class _Run:
    """Frames with one format whose numbers follow each other."""

    place: int
    format: tuple[int, ...]
    number: int
    next_numbers: tuple[int, int]  # frames or samples are counted, whatever the header says
    samples: int
    frames: int = 1


@functools.cache
def _crc_table() -> bytes:
    """Return the remainder of each byte, followed by eight zero bits, by x^8 + x^2 + x + 1."""
    table = list(range(256))
    for _ in range(8):
        table = [value << 1 ^ (0x107 if value & 0x80 else 0) for value in table]
    return bytes(table)


def _frame(header: bytes, place: int) -> _Run | None:
    """Return the frame that starts with these bytes, if their checksum is right."""
    header = header.ljust(_MAX_FRAME_HEADER_BYTES, b"\xff")
    (size_code, rate_code), channel_code = divmod(header[2], 16), header[3] >> 4
    ones = 8 - (header[4] ^ 0xFF).bit_length()  # the number is coded as UTF-8 codes a character
    if ones in (1, 8):
        return None
    number, end = header[4] & 0x7F >> ones, 4 + max(ones, 1)
    for byte in header[5:end]:
        number = number << 6 | byte & 0x3F
    if size_code in (6, 7):
        samples = int.from_bytes(header[end : end + size_code - 5], "big") + 1
        end += size_code - 5
    else:
        samples = 192 if size_code == 1 else (144 if size_code < 6 else 1) << size_code
    rate_bytes = {12: 1, 13: 2, 14: 2}.get(rate_code, 0)
    rate = header[end : end + rate_bytes]
    remainder, table = 0, _crc_table()
    for byte in header[: end + rate_bytes + 1]:
        remainder = table[remainder ^ byte]
    if remainder:
        return None
    format = (channel_code + 1 if channel_code < 8 else 2, header[3] & 15, rate_code, *rate)
    return _Run(place, format, number, (number + 1, number + samples), samples)


def _runs(view: View, start: int, end: int) -> list[_Run]:
    """Find the frames. Coded audio can look like a header by chance, but not like the next one."""
    runs: list[_Run] = []
    for place in view.matches(_SYNC, start, end):
        frame = _frame(view.at(place, _MAX_FRAME_HEADER_BYTES), place)
        if frame is None:
            continue
        for back, run in enumerate(reversed(runs[-4:])):
            if run.format == frame.format and frame.number in run.next_numbers:
                del runs[len(runs) - back :]
                run.next_numbers, run.frames = frame.next_numbers, run.frames + 1
                run.samples += frame.samples
                break
            if run.frames > 1 or run.number == 0:
                runs.append(frame)
                break
        else:
            runs.append(frame)
    kept = [
        run
        for run in runs
        if run.frames > 1 or run.place == start or (run.number, run.format) == (0, runs[0].format)
    ]
    if len(runs) - len(kept) > _MAX_STRAY_HEADERS:
        raise Undecoded("damaged: the FLAC frames are not numbered in order")
    return kept


def _first_frame(view: View, start: int) -> int:
    place, is_last = start + 4, False
    while not is_last:
        block = view.at(place, 4)
        if block.startswith((b"\xff\xf8", b"\xff\xf9")):  # no block was marked as the last
            break
        length = 4 + int.from_bytes(block[1:], "big")
        if place + length > view.size:
            raise truncated("a block of the FLAC header", length, view.size - place)
        place, is_last = place + length, block[0] > 127
    return place


def _stream(view: View, start: int, first: int, end: int) -> list[Part]:
    header = bytearray(view.at(start, _HEADER_BYTES))
    width, promised = divmod(int.from_bytes(header[_TOTAL], "big"), 1 << 36)
    runs = _runs(view, first, end)
    found = sum(run.samples for run in runs)
    if len(runs) == 1 and found == promised and runs[0].number == 0:
        return [Part([range(start, end)], found)]
    if not runs and (promised or tags.are_samples(view.at(first, tags.TRAILER_BYTES))):
        raise InputError("truncated or damaged: no FLAC frame follows the header")
    if any(run.format != runs[0].format for run in runs):
        raise InputError("the FLAC frames change their format; convert the parts one by one")
    header[4], header[_TOTAL] = 0x80, (width << 36).to_bytes(5, "big")
    header[8:18] = b"\0\x10\xff\xff" + bytes(6)  # frames of any size
    stops = [*(run.place for run in runs[1:]), end]
    parts = [
        Part([bytes(header), range(run.place, stop)], run.samples)
        for run, stop in zip(runs, stops, strict=False)
    ] or [Part([bytes(header)], 0)]
    if promised and promised != found:
        warning = f"the header gives {promised} samples; using the {found} that the frames hold"
        parts[-1] = parts[-1]._replace(warning=warning)
    return parts


def split(view: View, start: int) -> list[Part]:
    """Return each stream of a FLAC file, or of several that were joined."""
    if not _START.match(view.at(start, 8)):
        raise InputError("truncated or damaged: the FLAC header does not start with STREAMINFO")
    parts: list[Part] = []
    while start < view.size:
        first = _first_frame(view, start)
        end = view.find(_START, first)
        parts += _stream(view, start, first, end)
        start = end
    return parts
