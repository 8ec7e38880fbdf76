"""Vowels whose jitter, shimmer and noise are known."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

SECONDS = 1.5
PITCHES = (80, 120, 180, 260, 370, 500)
RATES = (8000, 16000, 22050, 44100, 48000)
# Jitter and shimmer in %, which rise against each other so that neither can stand in for the other.
LEVELS = ((0.2, 3), (0.5, 12), (1, 1), (2, 8), (4, 5))
FORMANTS = (
    (730, 1090, 2440, 3400),
    (530, 1840, 2480, 3500),
    (290, 2250, 3000, 3700),
    (570, 840, 2410, 3300),
    (320, 870, 2240, 3400),
)
_BANDWIDTHS = (80, 100, 150, 250)
_TOP = 8000  # Hz; the signal-to-noise ratio is that of the band below


class Vowel(NamedTuple):
    """`times` and `amplitudes` are those of the glottal pulses."""

    samples: np.ndarray
    rate: int
    f0: float
    times: np.ndarray
    amplitudes: np.ndarray


def local_percent(values: np.ndarray) -> float:
    """Return the mean absolute difference between neighbours, in % of the mean."""
    return float(100 * np.abs(np.diff(values)).mean() / values.mean())


def _perturbed(random: np.random.Generator, count: int, percent: float) -> np.ndarray:
    steps = random.normal(size=count).clip(-2.5, 2.5)
    return 1 + steps * (percent / 100 / np.abs(np.diff(steps)).mean())


def make_vowel(
    f0: float, rate: int, jitter: float, shimmer: float, seed: int, kind: int = 0
) -> Vowel:
    """Return pulses at exact times, through a glottal pulse's spectrum and four formants."""
    random = np.random.default_rng(seed)
    count = int((SECONDS - 0.2) * f0)
    times = 0.1 + np.cumsum(_perturbed(random, count, jitter)) / f0
    amplitudes, size = _perturbed(random, count, shimmer), round(SECONDS * rate)
    s = 2j * np.pi * np.arange(int(SECONDS * min(0.48 * rate, _TOP))) / SECONDS
    coarse, fine = np.exp(-np.outer(s[::128], times)), np.exp(-np.outer(times, s[:128]))
    spectrum = ((coarse * amplitudes) @ fine).ravel()[: len(s)]
    # The flow builds up before each closure, ends abruptly, and radiates as its slope.
    opening = 2 * np.pi * f0 * random.uniform(0.9, 1.6)
    spectrum *= s / (s**2 - 1.2 * opening * s + opening**2) / (1 + s / (2 * np.pi * 4000))
    scale = random.uniform(0.95, 1.15)
    for hertz, width in zip(FORMANTS[kind % len(FORMANTS)], _BANDWIDTHS, strict=True):
        pole = 2 * np.pi * max(scale * hertz, 1.1 * f0)
        spectrum *= pole**2 / (s**2 + 2 * np.pi * width * s + pole**2)
    samples = np.fft.irfft(spectrum, size)
    return Vowel(samples * (12000 / np.abs(samples).max()), rate, f0, times, amplitudes)


def with_noise(vowel: Vowel, snr: float, tilt: float, seed: int) -> Vowel:
    """Add noise whose amplitude falls as frequency to the power `tilt`, above 100 Hz."""
    size, rate = len(vowel.samples), vowel.rate
    hertz = np.fft.rfftfreq(size, 1 / rate)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=size))
    noise = np.fft.irfft(white * np.maximum(hertz, 100) ** -tilt * (hertz <= _TOP), size)
    level = vowel.samples[int(vowel.times[0] * rate) : int(vowel.times[-1] * rate)].std()
    return vowel._replace(samples=vowel.samples + noise * (level / noise.std() / 10 ** (snr / 20)))


def vowels(seed: int, steady: bool = False) -> Iterator[Vowel]:
    """Yield each pitch at each level of perturbation, with the rates and the vowels in turn."""
    for n, (f0, (jitter, shimmer)) in enumerate(itertools.product(PITCHES, LEVELS)):
        rate, kind = RATES[(n + n // 5 + seed) % len(RATES)], n + 2 * (n // 5) + 3 * seed
        yield make_vowel(
            f0, rate, jitter * (not steady), shimmer * (not steady), 1000 * seed + n, kind
        )
