"""Long mixtures in which the level, the talker and the noise change, with events in between."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import fft

from training.common import signals
from training.common.signals import RATE, Random, Signal, log_uniform, one_of, white
from training.common.sounds import active_level, excerpt_of
from training.mask.tracks import Studio, Talk

T = TypeVar("T")

# Shares of the streams, and of their scenes.
NARROWBAND = 0.35
BAND_LIMITED = 0.22
CLIPPED = 0.03
CLEAN = 0.09
FAINT = 0.13  # noise that matters only once a softer talker follows
MUTING = 0.35  # of the events, which replace the noise, as the tones of a telephone do
SNR_RANGE = (-4, 20)

_POOL = 300
_LEVEL_RANGE = 30  # dB between the softest and the loudest talker of a stream


class Stream(NamedTuple):
    """16-bit values, the speech within them, and the first sample of each talker's scene."""

    noisy: Signal
    clean: Signal
    rate: int
    scenes: list[int]


class _Pool(Generic[T]):
    """Making a track takes longer than learning from it, so each is drawn a few times."""

    def __init__(self, make: Callable[[], T], uses: float, random: Random) -> None:
        self._make, self._uses, self._random = make, uses, random
        self._items: list[T] = []

    def draw(self) -> T:
        if len(self._items) < _POOL / 10 or self._random.random() < 1 / self._uses:
            self._items = [*self._items[1 - _POOL :], self._make()]
            return self._items[-1]
        return one_of(self._random, self._items)


def _gain(decibels: float) -> np.float32:
    return np.float32(10 ** (decibels / 20))


class Mixer:
    """Draws streams at one sample rate."""

    def __init__(self, studio: Studio, rate: int) -> None:
        self.studio, self.random, self.rate = studio, studio.random, rate
        self._talks = _Pool(lambda: studio.talk(rate), 12, self.random)
        self._noises = _Pool(lambda: studio.noise(rate), 20, self.random)

    def draw(self, length: int) -> Stream:
        """Return a stream of so many samples."""
        random, rate = self.random, self.rate
        noisy, clean = np.zeros((2, length), np.float32)
        scenes: list[int] = []
        hushes: list[slice] = []
        place = 0
        noise, noise_db = self._noises.draw(), 0.0
        talk_db = random.uniform(0, _LEVEL_RANGE / 2)
        while place < length:
            talk = self._talks.draw()
            if scenes and random.random() < 0.7:
                talk_db = random.uniform(-_LEVEL_RANGE / 2, _LEVEL_RANGE / 2)
            is_usable = SNR_RANGE[0] <= talk_db - noise_db and talk.kind == "speech"
            if not scenes or not is_usable or random.random() < 0.45:
                noise, noise_db = self._noises.draw(), talk_db - self._snr(talk)
            start = noise_start = place
            if length - place > 1.8 * rate and random.random() < (0.5 if scenes else 0.15):
                place, is_muted = self._add_interlude(talk_db, place, noisy, hushes)
                noise_start = place if is_muted else start
            place = self._add_talk(talk, _gain(talk_db), place, noisy, clean)
            excerpt = excerpt_of(noise, place - noise_start, random)
            noisy[noise_start:place] += _gain(noise_db) * excerpt
            scenes.append(start)
        return Stream(*self._record(noisy, clean, hushes), rate, scenes)

    def _snr(self, talk: Talk) -> float:
        random = self.random
        if talk.kind != "speech":
            return 200 if random.random() < 0.3 else random.uniform(12, 60)
        if random.random() < CLEAN:
            return 200
        if random.random() < FAINT:
            return random.uniform(SNR_RANGE[1], 45)
        return random.uniform(*SNR_RANGE)

    def _add_interlude(
        self, talk_db: float, at: int, noisy: Signal, hushes: list[slice]
    ) -> tuple[int, bool]:
        """Add a hush or a loud event. Return its end, and whether it takes the noise's place."""
        random, rate = self.random, self.rate
        size = int(min(log_uniform(random, 0.1, 3) * rate, len(noisy) - at - 1.4 * rate))
        if random.random() < 0.55:
            hushes.append(slice(at, at + size))
            return at + size, True
        event = self.studio.event(rate)[:size] * _gain(talk_db + random.uniform(8, 36))
        noisy[at : at + len(event)] += event
        return (at + len(event), True) if random.random() < MUTING else (at + size, False)

    def _add_talk(self, talk: Talk, gain: np.float32, at: int, noisy: Signal, clean: Signal) -> int:
        """Add a stretch that holds speech, at times after a long pause, and return its end."""
        random, rate = self.random, self.rate
        if random.random() < 0.15:
            at += int(random.random() * np.clip(len(noisy) - at - 2 * rate, 0, 8 * rate))
        size = int(random.uniform(0.25, 1) * len(talk.heard))
        size = len(noisy) - at if len(noisy) - at < size + rate else size
        size = min(size, len(talk.heard))
        block = rate // 50
        for _ in range(8):
            first = int(random.integers(len(talk.heard) - size + 1)) * (random.random() < 0.75)
            if size < block or active_level(talk.heard[first : first + size], rate) > 0.4:
                break
        fade = np.minimum(np.arange(size), np.arange(size)[::-1]).astype(np.float32) / block
        fade = gain * fade.clip(0, 1)
        noisy[at : at + size] += fade * talk.heard[first : first + size]
        clean[at : at + size] += fade * talk.target[first : first + size]
        return at + size

    def _record(self, noisy: Signal, clean: Signal, hushes: list[slice]) -> tuple[Signal, Signal]:
        """Pass some channel, and round to 16 bits at some gain. A hush is zeros, or nearly so."""
        random = self.random
        pair = np.stack([noisy, clean])
        if random.random() < BAND_LIMITED:
            high = random.uniform(3300, 4000) if random.random() < 0.6 else random.uniform(4e3, 8e3)
            size = fft.next_fast_len(len(noisy) // 2 + 200, real=True) * 2
            curve = signals.band_limit(log_uniform(random, 50, 350), high)
            limit = signals.response(curve, size // 2 * RATE // self.rate + 1)[: size // 2 + 1]
            pair = fft.irfft(fft.rfft(pair, size) * limit)[:, : len(noisy)]
        peak = random.uniform(1, 3) if random.random() < CLIPPED else log_uniform(random, 0.05, 1)
        pair *= np.float32(32767 * peak / (np.abs(pair[0]).max() + 1e-12))
        for hush in hushes:
            after = pair[0, hush.stop : hush.stop + self.rate // 10].std()
            level = log_uniform(random, 0.3, max(after / 4, 0.5)) * (random.random() < 0.7)
            quiet = white(random, hush.stop - hush.start)
            if random.random() < 0.4:
                quiet = excerpt_of(self._noises.draw(), len(quiet), random)
            pair[0, hush], pair[1, hush] = level * quiet, 0
        pair = np.rint(pair).clip(-32768, 32767)
        return pair[0], pair[1]


class Mixers:
    """Draws streams at 8 and at 16 kHz."""

    def __init__(self, studio: Studio) -> None:
        self.random = studio.random
        self._narrow, self._wide = Mixer(studio, RATE // 2), Mixer(studio, RATE)

    def draw(self, ticks: int) -> Stream:
        """Return a stream in which Kaldi's grid has so many frames."""
        mixer = self._narrow if self.random.random() < NARROWBAND else self._wide
        return mixer.draw(mixer.rate * (10 * ticks + 15) // 1000)
