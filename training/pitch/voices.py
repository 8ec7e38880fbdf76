"""Clean voices with their F0: recorded speech at any speed, and voices made from harmonics.

Recorded speech is model-labelled. The nccf tracker says which frames are voiced, and an F0 counts
only where Kaldi's tracker agrees with it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from kaldi_voicing import Extractor
from training.common import signals
from training.common.recordings import Utterance
from training.common.signals import RATE, Random, Signal, Spectrum, log_uniform
from training.common.sounds import Sounds

UNVOICED, UNSURE = 0.0, -1.0  # in place of an F0; an unsure frame is voiced
LOWEST, HIGHEST = 47, 860
HOP = RATE // 100

_AGREEMENT = 0.05
_TABLE = 2048
_TEACHERS = Extractor(
    "pitch,kaldi-pitch-raw", pitch_method="nccf", pitch_max_f0=560, kaldi_pitch_max_f0=560
)
_FIRST_CENTRE = RATE // 80


class Voice(NamedTuple):
    """A spectrum, and the F0 at each of its signal's samples."""

    spectrum: Spectrum
    f0: Signal


def label(utterance: Utterance) -> Signal:
    """Return the F0 of each of Kaldi's frames."""
    ours, _, kaldis = _TEACHERS.compute(1000 * utterance.samples, RATE).T
    agreed = np.abs(kaldis - ours) < _AGREEMENT * ours
    return np.where(agreed | (ours == 0), ours, UNSURE).astype(np.float32)


class Talkers:
    """Draws recorded speech, played so that its F0 lands anywhere in the range."""

    def __init__(self, sounds: Sounds) -> None:
        self._sounds = sounds
        self._labels: dict[int, Signal] = {}

    def draw(self, length: int) -> Voice:
        random, utterance = self._sounds.random, self._sounds.utterance()
        if id(utterance) not in self._labels:
            self._labels[id(utterance)] = label(utterance)
        labels = self._labels[id(utterance)]
        usual = float(np.median(labels[labels > 0])) if (labels > 0).any() else 150
        far = random.random() < 0.4
        speed = log_uniform(random, *((0.5, 2.4) if far else (0.72, 1.15)))
        size = signals.source_length(length, np.clip(speed, 58 / usual, 650 / usual))

        total = len(utterance.samples)  # a recording that is too short starts again
        places = (random.integers(max(total - size // 2, 1)) + np.arange(size)) % total
        heard = places[np.arange(length) * size // length]
        f0 = labels[((heard - _FIRST_CENTRE + HOP // 2) // HOP).clip(0, len(labels) - 1)]
        f0 = np.where(f0 > 0, f0 * np.float32(size / length), f0)
        f0[(f0 > 0) & ((f0 < LOWEST) | (f0 > HIGHEST))] = UNSURE
        return Voice(signals.stretched_spectrum(utterance.samples[places], length), f0)


def _contour(random: Random, length: int) -> NDArray:
    """Return an F0 that is steady, or that wanders, with vibrato at times."""
    octaves = np.zeros(length)
    if random.random() < 0.7:
        swing = log_uniform(random, 0.02, 0.4)
        octaves += swing * signals.wander(random, length, log_uniform(random, 0.7, 8))
        octaves += log_uniform(random, 1e-3, 0.015) * signals.wander(random, length, 80)
    if random.random() < 0.15:
        turns = random.uniform(4, 8) * np.arange(length) / RATE
        octaves += random.uniform(0.01, 0.08) * np.sin(2 * np.pi * turns)
    return (log_uniform(random, LOWEST, HIGHEST) * np.exp2(octaves)).clip(LOWEST, HIGHEST)


def _on_and_off(random: Random, length: int) -> Signal:
    """Return 1 within each vowel and 0 between them."""
    gate = np.ones(length, np.float32)
    place = 0 if random.random() < 0.7 else length
    while place < length:
        pause = int(log_uniform(random, 0.04, 1.2) * RATE)
        gate[place : place + pause] = 0
        place += pause + int(log_uniform(random, 0.08, 1.5) * RATE)
    return gate


def synthetic(random: Random, length: int) -> Voice:
    """Return anything from a sine to a train of pulses, whose F0 is known exactly."""
    f0, gate = _contour(random, length), _on_and_off(random, length)
    most = max(1, min(int(3500 / f0.max()), 60))
    count = most if random.random() < 0.8 else int(random.integers(1, min(most, 6) + 1))
    levels = np.arange(1, count + 1) ** -random.uniform(0, 2)
    levels *= random.lognormal(0, random.uniform(0, 0.5), count)
    phases = np.exp(2j * np.pi * random.random(count) * (random.random() < 0.6))
    period = fft.irfft(np.append(0, levels * phases), _TABLE)
    wave = period[(np.cumsum(f0) * (_TABLE / RATE)).astype(np.intp) % _TABLE] * gate
    wave *= np.exp(random.uniform(0, 0.5) * signals.wander(random, length, 4))
    curve = signals.colour(random, 0, random.uniform(0, 8))
    spectrum = fft.rfft(signals.unit(wave)) * signals.response(curve, length // 2 + 1)
    return Voice(spectrum, (f0 * gate).astype(np.float32))
