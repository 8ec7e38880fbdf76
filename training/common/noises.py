"""Noises made from random numbers, and babble made from the training speech."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from training.common.recordings import BLOCK, Utterance
from training.common.signals import (
    RATE,
    Random,
    Signal,
    colour,
    log_uniform,
    one_of,
    response,
    room,
    unit,
    wander,
    white,
)

LENGTH = 1 << 17  # about 8 s
_TIME = np.arange(LENGTH, dtype=np.float32) / RATE
_TABLE = 4096


def steady(random: Random) -> Signal:
    """Gaussian noise of any colour."""
    curve = colour(random, random.uniform(-7, 2), random.uniform(0, 7))
    return unit(fft.irfft(fft.rfft(white(random, LENGTH)) * response(curve, LENGTH // 2 + 1)))


def drifting(random: Random) -> Signal:
    """A few colours, each of which swells and fades."""
    parts = (
        steady(random)
        * np.exp(random.uniform(0.2, 1) * wander(random, LENGTH, log_uniform(random, 0.3, 12)))
        for _ in range(random.integers(1, 4))
    )
    return unit(np.sum(list(parts), axis=0))


def beating(random: Random) -> Signal:
    """Noise that pulses regularly, as from wheels or blades."""
    pulse = np.sin(2 * np.pi * log_uniform(random, 1, 40) * _TIME)
    pulsing = steady(random) * np.exp(random.uniform(0.4, 2.5) * pulse)
    return unit(unit(pulsing) + random.random() * steady(random))


def _harmonics(random: Random, hertz: NDArray, count: int) -> Signal:
    """Return up to `count` harmonics of the frequency track, with random levels and phases."""
    count = max(1, min(count, int(RATE / 2 / hertz.max())))
    levels = np.arange(1, count + 1) ** -random.uniform(0, 1.5) * random.lognormal(0, 1, count)
    period = fft.irfft(np.append(0, levels * np.exp(2j * np.pi * random.random(count))), _TABLE)
    phase = np.cumsum(hertz, dtype=np.float64) * (_TABLE / RATE)
    return unit(period[phase.astype(np.intp) % _TABLE])


def engine(random: Random) -> Signal:
    """Mains hum or motors: harmonics that hardly move, over some hiss."""
    total = log_uniform(random, 0.05, 3) * steady(random)
    for _ in range(random.integers(1, 3)):
        drift = log_uniform(random, 1e-4, 0.08) * wander(random, LENGTH, random.uniform(0.2, 1.5))
        hertz = log_uniform(random, 20, 600) * np.exp(drift)
        total += _harmonics(random, hertz, int(log_uniform(random, 3, 100)))
    return unit(total)


def hum(random: Random) -> Signal:
    """A low buzz whose pitch does not move."""
    hertz = np.full(LENGTH, log_uniform(random, 40, 250), np.float32)
    buzz = _harmonics(random, hertz, int(log_uniform(random, 2, 60)))
    return unit(buzz + log_uniform(random, 0.003, 0.5) * steady(random))


def whistle(random: Random) -> Signal:
    """High tones that glide, warble or beep."""
    total = log_uniform(random, 0.03, 1.5) * steady(random)
    for _ in range(random.integers(1, 4)):
        swing = np.sin(2 * np.pi * log_uniform(random, 0.1, 5) * _TIME + random.uniform(0, 7))
        swing = np.sign(swing) if random.random() < 0.2 else swing
        hertz = log_uniform(random, 450, 4000) * np.exp(log_uniform(random, 0.002, 0.4) * swing)
        level = wander(random, LENGTH, log_uniform(random, 0.3, 5)) + random.uniform(0, 2)
        total += _harmonics(random, hertz, int(random.integers(1, 7))) * level.clip(0, 1)
    return unit(total)


def notes(random: Random) -> Signal:
    """Struck notes of a fixed pitch that overlap, as in music."""
    total = log_uniform(random, 0.02, 0.5) * steady(random)
    for _ in range(random.integers(12, 50)):
        length = int(log_uniform(random, 0.15, 1.5) * RATE)
        start = random.integers(LENGTH - length)
        hertz = np.full(length, log_uniform(random, 60, 1200), np.float32)
        fading = np.exp(-4 / length * np.arange(length, dtype=np.float32))
        total[start : start + length] += _harmonics(random, hertz, 12) * fading
    return unit(total)


def clatter(random: Random) -> Signal:
    """Clicks, knocks and clinks."""
    total = log_uniform(random, 0.05, 1.5) * steady(random)
    for _ in range(random.integers(1, 4)):
        ring = steady(random)[: RATE // 2]
        if random.random() < 0.5:
            modes = random.uniform(300, 7000, (random.integers(2, 8), 1)).astype(np.float32)
            ring = 0.2 * ring + np.sin(2 * np.pi * modes * _TIME[: len(ring)]).sum(axis=0)
        ring = ring * np.exp(-_TIME[: len(ring)] / log_uniform(random, 0.002, 0.1))
        hits = np.zeros(LENGTH, np.float32)
        places = random.integers(LENGTH, size=int(log_uniform(random, 4, 150)))
        hits[places] = random.lognormal(0, 0.7, len(places))
        total += unit(fft.irfft(fft.rfft(hits) * fft.rfft(ring, LENGTH)))
    return unit(total)


SYNTHETIC: Sequence[Callable[[Random], Signal]] = (
    *(steady, steady, steady, drifting, drifting, beating),
    *(engine, engine, whistle, notes, clatter, clatter),
)


def babble(random: Random, speech: Sequence[Sequence[Utterance]]) -> Signal:
    """Four to thirty talkers, at times in a room."""
    total = np.zeros(LENGTH, np.float32)
    spread = random.uniform(0, 0.4)
    corpus = one_of(random, speech)
    for _ in range(int(log_uniform(random, 4, 30))):
        level, place = np.float32(random.lognormal(0, spread)), -int(random.integers(RATE))
        while place < LENGTH:
            source = corpus if random.random() < 0.5 else one_of(random, speech)
            utterance = one_of(random, source)
            talk = utterance.samples[utterance.active[0] * BLOCK :]
            talk = talk[: (utterance.active[-1] - utterance.active[0] + 5) * BLOCK]
            heard = talk[max(0, -place) : LENGTH - place]
            total[max(0, place) :][: len(heard)] += level * heard
            place += len(talk)
    if random.random() < 0.5:
        total = fft.irfft(fft.rfft(total) * room(random, LENGTH)[0])
    return unit(total)
