"""Random filters, rooms and changes of speed, all as products of one FFT."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft

RATE = 16000
T = TypeVar("T")
Random = np.random.Generator
Signal = NDArray[np.float32]
Spectrum = NDArray[np.complex64]

_OCTAVES = np.linspace(np.log2(20), np.log2(RATE / 2), 96)
_KEPT_REVERBERATION = 0.25  # seconds for a fall of 60 dB


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def one_of(random: Random, items: Sequence[T]) -> T:
    return items[int(random.integers(len(items)))]


def white(random: Random, length: int) -> Signal:
    return random.standard_normal(length, np.float32)


def unit(signal: NDArray) -> Signal:
    """Return a signal with a mean square of 1, unless it is silent."""
    signal = signal.astype(np.float32, copy=False)
    return signal / np.float32(np.sqrt(signal @ signal / len(signal)) + 1e-12)


def wander(random: Random, length: int, hertz: float) -> Signal:
    """Return straight lines through `hertz` normal values a second."""
    knots = length * hertz / RATE
    places = np.linspace(0, knots, length) + random.random()
    values = random.standard_normal(int(knots) + 3)
    return np.interp(places, np.arange(len(values)), values).astype(np.float32)


@functools.cache
def _nearest_octave(bins: int) -> NDArray[np.intp]:
    octaves = np.log2(np.linspace(0, RATE / 2, bins).clip(20))
    return np.rint(np.interp(octaves, _OCTAVES, np.arange(len(_OCTAVES))) * 16).astype(np.intp)


def response(decibels: NDArray, bins: int) -> Signal:
    """Return the gain at each FFT bin of a curve from `colour` or `band_limit`."""
    steps = np.arange(len(decibels))
    fine = np.interp(np.arange(16 * len(decibels)) / 16, steps, decibels - decibels.max())
    return (10 ** (fine / 20)).astype(np.float32)[_nearest_octave(bins)]


def colour(random: Random, tilt: float, ripple: float) -> NDArray:
    """Return a curve in dB: `tilt` an octave, with hills that deviate by `ripple`."""
    knots = np.linspace(_OCTAVES[0], _OCTAVES[-1], random.integers(4, 20))
    hills = np.interp(_OCTAVES, knots, random.normal(0, ripple, len(knots)))
    return hills + tilt * np.maximum(_OCTAVES, np.log2(log_uniform(random, 40, 400)))


def band_limit(low: float, high: float) -> NDArray:
    """Return the curve in dB of a channel that passes `low` to `high` Hz."""
    below, above = np.log2(low) - _OCTAVES, _OCTAVES - np.log2(high)
    return np.maximum(-24 * below.clip(0) - 400 * above.clip(0), -100)


def room(random: Random, length: int) -> tuple[Spectrum, Spectrum]:
    """Return the spectra of a room, and of that room with its long echoes damped."""
    seconds = log_uniform(random, 0.15, 0.9)
    time = np.arange(min(length, int(seconds * RATE)), dtype=np.float32) / RATE
    echoes = white(random, len(time)) * (random.random(len(time)) < (time / 0.04) ** 2 + 0.01)
    echoes = unit(echoes * 10 ** (-3 * time / seconds)) / np.float32(np.sqrt(len(time)))
    echoes *= np.float32(10 ** (random.uniform(-12, 6) / 20))
    echoes[0] = 1
    damping = max(0, 1 / _KEPT_REVERBERATION - 1 / seconds)
    damped = echoes * 10 ** (-3 * damping * (time - 0.02).clip(0))
    return fft.rfft(echoes, length), fft.rfft(damped, length)


def source_length(length: int, speed: float) -> int:
    """Return how many samples, played at about `speed`, last for `length`."""
    return int(fft.next_fast_len(int(length * speed), real=True))


def stretched_spectrum(signal: Signal, length: int) -> Spectrum:
    """Return the spectrum of `signal` when it is played so as to last for `length` samples."""
    spectrum = np.zeros(length // 2 + 1, np.complex64)
    source = fft.rfft(signal)[: len(spectrum)]
    spectrum[1 : len(source)] = source[1:]
    return spectrum
