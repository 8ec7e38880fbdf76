"""Vowels that are made from the tracks of Hillenbrand and others (1995), so that their formants are
known.

The dev vowels have Rosenberg's pulse, and the test vowels the LF model's with other bandwidths.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter, resample_poly

RATE = 16000
GROUPS = {"m": "men", "w": "women", "b": "children", "g": "children"}
_SPACINGS = {"men": 1000, "women": 1170, "children": 1300}  # Hz, of the formants past the third
_FINE = 48000  # the rate of the synthesis
_STEP = _FINE // 400  # samples with one setting of the tract


class Vowel(NamedTuple):
    """`formants` has F1 to F3 at each of `times`."""

    group: str
    samples: np.ndarray
    times: np.ndarray
    formants: np.ndarray


def _rosenberg(phases: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return the flow's slope. `phases` run from 0 to 1 in each cycle."""
    is_open = random.uniform(0.45, 0.8)
    rise = is_open * random.uniform(0.6, 0.8)
    fall = np.cos(np.pi / 2 * (phases - rise) / (is_open - rise)) * (phases < is_open)
    return np.gradient(np.where(phases < rise, np.sin(np.pi / 2 * phases / rise) ** 2, fall))


def _liljencrants_fant(phases: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Fant's (1995) one parameter sets the whole shape, from tense to lax."""
    shape = random.uniform(0.6, 1.8)
    closing, skew = (4.8 * shape - 1) / 100, (22.4 + 11.8 * shape) / 100
    peak = 2 * (0.11 * shape / (0.5 + 1.2 * skew) - closing) / skew
    end, grid = peak * (1 + skew), np.linspace(0, 1, 2000)

    def pulse(growth: float) -> np.ndarray:
        opening = (
            -np.exp(growth * (grid - end))
            * np.sin(np.pi * grid / peak)
            / np.sin(np.pi * end / peak)
        )
        return np.where(grid < end, opening, -np.exp(-np.maximum(grid - end, 0) / closing))

    return np.asarray(np.interp(phases, grid, pulse(brentq(lambda g: pulse(g).sum(), -20, 60))))


def _bandwidths(hertz: np.ndarray, split: str, random: np.random.Generator) -> np.ndarray:
    if split == "dev":
        return np.asarray((45 + 0.04 * hertz) * random.uniform(0.7, 1.5, len(hertz)))
    usual = (
        15 * (500 / hertz) ** 2 + 20 * np.sqrt(hertz / 500) + 2.8 * (hertz / 500) ** 2
    )  # Fant, 1972
    return np.asarray(usual * random.uniform(1, 2.5, len(hertz)))


def _synthesise(
    group: str,
    f0: float,
    seconds: float,
    tracks: np.ndarray,
    split: str,
    random: np.random.Generator,
) -> Vowel:
    clock = np.arange(int(seconds * _FINE) // _STEP * _STEP) / _FINE
    jitter = np.interp(clock, np.arange(f0) / f0, random.normal(0, 0.005, int(f0)))
    phases = np.cumsum(f0 * (1.04 - 0.08 * clock / seconds + jitter)) / _FINE % 1
    sound = (_rosenberg if split == "dev" else _liljencrants_fant)(phases, random)
    sound += (
        sound.std()
        * 10 ** (random.uniform(-40, -25) / 20)
        * random.normal(size=len(sound))
        * (phases < 0.7)
    )
    times, spacing = (
        np.linspace(0.1, 0.8, 8) * seconds,
        _SPACINGS[group] * random.uniform(0.93, 1.07),
    )
    fourth = max(3.5 * spacing, tracks[:, 2].max() + 400)
    higher = np.arange(fourth, _FINE / 2, spacing)
    widths = _bandwidths(np.r_[tracks.mean(axis=0), np.minimum(higher, 6000)], split, random)
    for number in reversed(range(len(widths))):
        radius, state, parts = np.exp(-np.pi * widths[number] / _FINE), np.zeros(2), []
        moving = (
            np.interp(clock[_STEP // 2 :: _STEP], times, tracks[:, number])
            if number < 3
            else higher[number - 3 : number - 2]
        )
        for part, hertz in zip(np.split(sound, len(moving)), moving, strict=True):
            poles = np.array([1, -2 * radius * np.cos(2 * np.pi * hertz / _FINE), radius**2])
            part, state = lfilter([poles.sum()], poles, part, zi=state)
            parts.append(part)
        sound = np.concatenate(parts)
    sound = resample_poly(sound, RATE, _FINE)
    return Vowel(
        group, 3000 * sound / sound.std() + random.normal(0, 10, len(sound)), times, tracks
    )


def vowels(path: Path, split: str) -> Iterator[Vowel]:
    """Yield the vowels of bigdata.dat that have all their values. Talkers with odd numbers are
    dev."""
    for number, line in enumerate(path.read_text().splitlines()):
        name, *fields = line.split() or [""]
        if len(fields) == 29 and name[0] in GROUPS and int(name[1:3]) % 2 == (split == "dev"):
            values = np.array(fields, float)
            if values[5:].all():
                random = np.random.default_rng(number)
                yield _synthesise(
                    GROUPS[name[0]],
                    values[1],
                    values[0] / 1000,
                    values[5:].reshape(8, 3),
                    split,
                    random,
                )
