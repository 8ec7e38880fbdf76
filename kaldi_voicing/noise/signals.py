"""Signals of any length that are read a block at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_voicing.errors import InputError

BLOCK = 1 << 19
Samples = NDArray[np.float64]


class Signal(NamedTuple):
    """One channel. `between(start, stop)` gives some of its samples."""

    length: int
    between: Callable[[int, int], Samples]

    def blocks(self, size: int = BLOCK) -> Iterator[Samples]:
        return (self.between(at, min(at + size, self.length)) for at in range(0, self.length, size))


def of_array(samples: ArrayLike, name: str) -> Signal:
    """Return a signal of samples in memory. `name` is for messages."""
    array = np.asarray(samples)
    if array.ndim != 1:
        raise InputError(f"the {name} must have one channel, but has shape {array.shape}")

    def between(start: int, stop: int) -> Samples:
        if not np.isfinite(part := array[start:stop].astype(np.float64)).all():
            raise InputError(f"the {name} has samples that are not finite")
        return part

    return Signal(len(array), between)


def looped(signal: Signal, first: int, end: int, start: int, length: int) -> Signal:
    """Return `length` samples from `start` on of the stretch from `first` to `end`, as a loop."""
    size = end - first

    def between(begin: int, stop: int) -> Samples:
        at, count = (start + begin) % size, stop - begin
        head = signal.between(first + at, first + min(at + count, size))
        rest = signal.between(first, first + min(count - len(head), size))
        return np.concatenate([head, np.resize(rest, count - len(head))])

    return Signal(length, between)


def resampled(signal: Signal, from_rate: int, to_rate: int) -> Signal:
    """Return a signal at another rate, with the values that resampling all of it would give."""
    if from_rate == to_rate:
        return signal
    from scipy.signal import resample_poly

    up, down = (rate // math.gcd(from_rate, to_rate) for rate in (to_rate, from_rate))
    margin = 10 * max(up, down) // (up * down) + 2  # the filter's reach, in `down` samples

    def between(start: int, stop: int) -> Samples:
        first, end = max(start // up - margin, 0), stop // up + margin + 1
        part = signal.between(first * down, min(end * down, signal.length))
        return np.asarray(resample_poly(part, up, down))[start - first * up : stop - first * up]

    return Signal(-(-signal.length * up // down), between)
