"""Signals with known answers, and random options."""

import dataclasses

import numpy as np

from kaldi_voicing import FeatureOptions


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


def random_options(random):
    options = {}
    for field in dataclasses.fields(FeatureOptions):
        low, high, choices = (field.metadata[key] for key in ("low", "high", "choices"))
        if field.type.startswith("bool") or (choices and field.name != "instruction_set"):
            options[field.name] = random.choice(choices or [True, False])
        elif low is not None and high is not None and random.random() < 0.15:
            value = random.choice([low, high, low + (high - low) * random.random() ** 3])
            options[field.name] = int(value) if field.type == "int" else float(value)
    if options.get("frame_length", 0) > 200:  # any other size of FFT would take minutes
        options["round_to_power_of_two"] = True
    return options | {"sample_frequency": None}
