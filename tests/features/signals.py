"""Signals with known answers."""

import numpy as np


def harmonics(f0, seconds=1.0, rate=8000, highest=3400):
    """Equal harmonics of f0, with fixed random phases."""
    t = np.arange(round(seconds * rate)) / rate
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, int(highest / f0))
    return 500 * sum(np.sin(2 * np.pi * f0 * k * t + p) for k, p in enumerate(phases, 1))


def noise(seconds=1.0, rate=8000, seed=0):
    return np.random.default_rng(seed).normal(0, 1000, round(seconds * rate))


def babbling(seconds, rate=8000):
    """Buzzes of random pitch, length and level, over noise."""
    random = np.random.default_rng(1)
    steps = int(seconds * 5) + 1
    f0, level = (np.repeat(random.uniform(*r, steps), rate // 5) for r in ((90, 300), (-1, 2)))
    buzz = (np.cumsum(f0) / rate % 1 - 0.5) * 6000 * np.maximum(level, 0)
    return (buzz + random.normal(0, 100, len(buzz)))[: round(seconds * rate)].astype(np.int16)
