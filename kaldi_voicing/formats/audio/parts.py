"""The bytes of a file, and the streams in it that libsndfile can each decode to the end."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

_WINDOW_BYTES = 1 << 18
_LONGEST_MATCH = 64


class Part(NamedTuple):
    """One stream, as a file to put together for the decoder.

    Attributes
    ----------
    pieces : in order, ranges of the input's bytes and bytes that replace some of them.
    length : the number of samples to take, or None for as many as the decoder counts.
    skip : the number of samples before those, which are the codec's delay.
    least : fewer samples than this mean that the decoder has missed some.
    size : the size to which zeros fill the file.
    what : the container and its codec, for a message.
    warning : what to report if the stream proves to be whole.
    """

    pieces: list[range | bytes]
    length: int | None = None
    skip: int = 0
    least: int = 0
    size: int = 0
    what: str = "audio"
    warning: str = ""


class View:
    """Reads a file at any place, and holds only a window of it."""

    def __init__(self, descriptor: int) -> None:
        self.size = os.fstat(descriptor).st_size
        self._descriptor, self._start, self._window = descriptor, 0, b""

    def at(self, place: int, count: int) -> bytes:
        """Return `count` bytes, or as many as the file has there."""
        offset = place - self._start
        if offset < 0 or offset + count > len(self._window):
            if place >= self.size:
                return b""
            self._window = os.pread(self._descriptor, max(count, _WINDOW_BYTES), place)
            self._start, offset = place, 0
        return self._window[offset : offset + count]

    def chunks(self, span: range) -> Iterator[bytes]:
        """Yield a range of bytes, a window at a time."""
        for place in span[::_WINDOW_BYTES]:
            yield self.at(place, min(_WINDOW_BYTES, span.stop - place))

    def matches(self, pattern: re.Pattern[bytes], start: int, stop: int) -> Iterator[int]:
        """Yield each place from `start` up to `stop` where a short pattern matches."""
        for place in range(start, stop, _WINDOW_BYTES):
            count = min(_WINDOW_BYTES, stop - place)
            for found in pattern.finditer(self.at(place, count + _LONGEST_MATCH)):
                if found.start() < count:
                    yield place + found.start()

    def find(self, pattern: re.Pattern[bytes], start: int) -> int:
        """Return the place of the next match, or else the file's size."""
        return next(self.matches(pattern, start, self.size), self.size)


def add_span(spans: list[range], start: int, stop: int) -> None:
    """Append a range of bytes, as a part of the last one if they touch."""
    if spans and spans[-1].stop == start:
        start = spans.pop().start
    spans.append(range(start, stop))
