"""Talkers and noises, some seconds of each, from which streams are mixed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from training.common import noises, signals
from training.common.recordings import BLOCK, Utterance
from training.common.signals import RATE, Random, Signal, Spectrum, log_uniform, one_of, unit, white
from training.common.sounds import active_level, excerpt_of
from training.mask import voices

LENGTH = noises.LENGTH

# Shares of the talks, and of the noises.
WHISPERS = 0.045
VOWELS = 0.075
ROOMS = 0.28
BABBLE = 0.24
SYNTHETIC = 0.2

_SHORT = 4 * RATE  # a recording of noise that is shorter is an event, to be scattered
_KEPT_REVERBERATION = 0.15  # seconds for a fall of 60 dB
_KEPT_EARLY = 0.015
_MARGIN = 2 * BLOCK  # left empty at the start, where the FFT's filters wrap around
_FADE = np.linspace(0, 1, BLOCK // 2, dtype=np.float32)


class Talk(NamedTuple):
    """A talker as heard, with an active level of 1, and what the mask should leave of that."""

    heard: Signal
    target: Signal
    kind: str  # speech, whisper or vowel


def room(random: Random, length: int) -> tuple[Spectrum, Spectrum]:
    """Return the spectra of a room whose treble dies sooner, and of it with its echoes damped."""
    seconds = log_uniform(random, 0.2, 1)
    time = np.arange(int(seconds * RATE), dtype=np.float32) / RATE
    dense = (time / random.uniform(0.01, 0.06)) ** 2 + 0.01
    sparse = white(random, len(time)) * (random.random(len(time)) < dense)
    sparse /= dense.clip(0, 1) ** np.float32(random.uniform(0.1, 0.5))
    bass = np.convolve(sparse, np.hanning(random.integers(5, 16)).astype(np.float32), "same")
    bass *= np.float32(bass @ sparse / (bass @ bass))
    echoes = bass * 10 ** (-3 * time / seconds)
    echoes += (sparse - bass) * 10 ** (-3 * time / (seconds * random.uniform(0.4, 1)))
    echoes *= np.float32(10 ** (random.uniform(-12, 8) / 20) / np.linalg.norm(echoes))
    echoes[0] = 1
    damping = max(0, 1 / _KEPT_REVERBERATION - 1 / seconds)
    damped = echoes * 10 ** (-3 * damping * (time - _KEPT_EARLY).clip(0))
    return fft.rfft(echoes, length), fft.rfft(damped, length)


def arrange(utterance: Utterance, length: int, random: Random) -> tuple[Signal, Signal]:
    """Lay out stretches of an utterance between pauses. Return them, and where they are."""
    talk, present = np.zeros((2, length), np.float32)
    powers, active = utterance.powers, utterance.active

    def dip(block: int) -> int:
        first = min(max(block - 6, 0), len(powers) - 1)
        return first + int(np.argmin(powers[first : first + 12]))

    words = random.random() < 0.5
    longest_pause = log_uniform(random, 0.05, 2.5) * RATE
    place = _MARGIN
    if random.random() < (0.25 if length < RATE else 0.65):
        place += int(random.random() * min(1.5 * RATE, length / 2))
    first = dip(random.choice(active) - 6)
    while place < length - BLOCK:
        if first >= active[-1]:
            first = max(active[0] - 3, 0)
        if place == _MARGIN:  # as if the recording had been trimmed
            first = active[np.searchsorted(active, first)]
        last = dip(first + int(random.integers(18, 45))) + 1 if words else active[-1] + 6
        piece = utterance.samples[first * BLOCK : last * BLOCK][: length - place]
        gate = present[place : place + len(piece)]
        gate[:] = 1
        gate[: len(_FADE)], gate[-len(_FADE) :] = _FADE, _FADE[::-1]
        talk[place : place + len(piece)] = piece * gate * np.float32(random.lognormal(0, 0.25))
        place, first = place + len(piece) + int(random.random() * longest_pause), last
    return talk, present


def _render(spectrum: Spectrum, rate: int) -> Signal:
    return fft.irfft(spectrum, 2 * (len(spectrum) - 1) * rate // RATE)


class Studio:
    """Makes tracks. A directory of speech is drawn as often as the root of its length says, and
    each directory of noise equally often."""

    def __init__(
        self,
        speech: Sequence[Sequence[Utterance]],
        recorded: Sequence[Sequence[Signal]],
        random: Random,
    ) -> None:
        self.speech, self.recorded, self.random = speech, recorded, random
        roots = np.sqrt([sum(len(utterance.active) for utterance in corpus) for corpus in speech])
        self._shares = roots / roots.sum()

    def _utterance(self) -> Utterance:
        corpus = self.speech[self.random.choice(len(self.speech), p=self._shares)]
        return one_of(self.random, corpus)

    def talk(self, rate: int) -> Talk:
        """Return a talker at some speed, through some microphone, at times in a room."""
        random, utterance = self.random, self._utterance()
        kind = random.choice(
            ["whisper", "vowel", "speech"], p=[WHISPERS, VOWELS, 1 - WHISPERS - VOWELS]
        )
        length = 2 * LENGTH if kind == "vowel" else LENGTH
        size = signals.source_length(length, log_uniform(random, 0.83, 1.17))
        if kind == "vowel":
            dry = voices.held_vowels(utterance, size, random)
        else:
            dry = self._speech(utterance, size)
            dry = voices.whispered(dry, random) if kind == "whisper" else dry
        curve = signals.colour(random, random.normal(0, 1.3), random.uniform(0, 4))
        spectrum = signals.stretched_spectrum(dry, length)
        spectrum *= signals.response(curve, len(spectrum))
        if random.random() < ROOMS:
            heard, target = (_render(spectrum * echoes, rate) for echoes in room(random, length))
        else:
            heard = target = _render(spectrum, rate)
        gain = np.float32(1 / (active_level(heard, rate) + 1e-20))
        return Talk(heard * gain, target * gain, str(kind))

    def _speech(self, utterance: Utterance, size: int) -> Signal:
        random = self.random
        talk, present = arrange(utterance, size, random)
        if random.random() < 0.95:  # or else the pauses are digital silence
            shape = np.repeat(utterance.background, size // 2 // len(utterance.background) + 1)
            spectrum = white(random, 2 * len(shape)).view(np.complex64) * shape
            talk += (1 - present) * fft.irfft(spectrum, size) * np.float32(np.sqrt(size / 2))
        return talk

    def noise(self, rate: int) -> Signal:
        """Return a loop of one to three noises, with a mean square of 1."""
        random = self.random
        total = np.zeros(LENGTH // 2 + 1, np.complex64)
        for part in range(random.choice([1, 2, 3], p=[0.55, 0.35, 0.1])):
            draw = random.random()
            if draw < BABBLE:
                source, spread = noises.babble(random, self.speech), 1.15
            elif draw < BABBLE + SYNTHETIC:
                source, spread = one_of(random, noises.SYNTHETIC)(random), 1.3
            else:
                source, spread = self._recording(), 1.6
            size = signals.source_length(LENGTH, log_uniform(random, 1 / spread, spread))
            spectrum = signals.stretched_spectrum(excerpt_of(source, size, random), LENGTH)
            curve = signals.colour(random, random.normal(0, 1.7), random.uniform(0, 5))
            spectrum *= signals.response(curve, len(total))
            level = 10 ** (-random.uniform(0, 18) / 20) if part else 1
            total += spectrum * np.float32(level / (np.linalg.norm(spectrum) + 1e-12))
        if random.random() < ROOMS:
            total *= room(random, LENGTH)[0]
        return unit(_render(total, rate))

    def _recording(self) -> Signal:
        random = self.random
        group = one_of(random, self.recorded)
        recording = one_of(random, group)
        if len(recording) >= _SHORT:
            return recording[::-1] if random.random() < 0.15 else recording
        events = [recording, *(one_of(random, group) for _ in range(random.integers(8)))]
        scene = np.zeros(LENGTH + _SHORT, np.float32)
        for place in random.integers(LENGTH, size=int(log_uniform(random, 4, 80))):
            event = one_of(random, events)[:_SHORT]
            scene[place : place + len(event)] += event * np.float32(random.lognormal(0, 0.7))
        scene[:_SHORT] += scene[LENGTH:]
        return scene[:LENGTH]

    def event(self, rate: int) -> Signal:
        """Return a bang or a beep whose peak is 1."""
        random = self.random
        time = np.arange(int(log_uniform(random, 0.05, 1.2) * rate), dtype=np.float32) / rate
        if random.random() < 0.35:
            tones = [log_uniform(random, 300, 3500) for _ in range(random.integers(1, 3))]
            sound = np.sum([np.sin(2 * np.pi * hertz * time) for hertz in tones], axis=0)
        else:
            source = excerpt_of(self._recording(), len(time), random)
            source = white(random, len(time)) if random.random() < 0.4 else source
            sound = source * np.exp(-random.uniform(0, 8) * time / time[-1])
        return (sound / (np.abs(sound).max() + 1e-12)).astype(np.float32)
