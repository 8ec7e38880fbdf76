"""What the decoders read, and what they give."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np


class Decoded(NamedTuple):
    """A block on the int16 scale. `encoding` is as `Pcm` names it, or empty for a lossy codec."""

    samples: np.ndarray
    rate: int
    encoding: str


class Window:
    """A stretch of an open file, which reads like a file of its own."""

    def __init__(self, descriptor: int, start: int, stop: int) -> None:
        self.descriptor, self.size = descriptor, stop - start
        self._start, self._place = start, 0

    def at(self, place: int, count: int) -> bytes:
        return os.pread(self.descriptor, max(min(count, self.size - place), 0), self._start + place)

    def read(self, count: int) -> bytes:
        data = self.at(self._place, count)
        self._place += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = min(max(offset + (0, self._place, self.size)[whence], 0), self.size)
        return self._place

    def tell(self) -> int:
        return self._place
