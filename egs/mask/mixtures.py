"""Random pairs of a noisy signal and the speech within it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from egs.learning import noises, signals
from egs.learning.recordings import BLOCK, Utterance
from egs.learning.signals import RATE, Random, Signal, Spectrum, log_uniform, one_of
from egs.learning.sounds import Sounds, active_level, excerpt_of

# The shares of the examples.
CLEAN = 0.14
ROOM = 0.14
NARROWBAND = 0.5
BAND_LIMITED = 0.25
CLIPPED = 0.03
MUTED = 0.04
SNR_RANGE = (-4, 24)

_MARGIN = 2 * BLOCK  # dropped at each end, where the FFT's filters wrap around
_FADE = np.linspace(0, 1, BLOCK // 2, dtype=np.float32)


class Mixture(NamedTuple):
    noisy: Signal
    clean: Signal
    rate: int


class Mixer:
    """Draws mixtures."""

    def __init__(self, sounds: Sounds) -> None:
        self.sounds, self.random = sounds, sounds.random

    def draw(self, seconds: float) -> Mixture:
        random = self.random
        wanted = round(seconds * RATE)
        length = fft.next_fast_len(wanted // 2 + _MARGIN, real=True) * 2
        bins = length // 2 + 1
        dry = self._speech(length)
        heard = clean = dry
        if random.random() < ROOM:
            heard, clean = (dry * echoes for echoes in signals.room(random, length))

        rate = RATE // 2 if random.random() < NARROWBAND else RATE
        limit = np.ones(bins, np.float32)
        if random.random() < BAND_LIMITED:
            high = random.uniform(3300, 4000) if random.random() < 0.6 else random.uniform(4e3, 8e3)
            limit = signals.response(signals.band_limit(log_uniform(random, 50, 350), high), bins)

        def render(spectrum: Spectrum) -> Signal:
            signal = fft.irfft(spectrum * limit, length * rate // RATE)
            return signal[_MARGIN * rate // RATE :][: wanted * rate // RATE]

        target = render(clean)
        noisy = target.copy() if heard is clean else render(heard)
        if random.random() >= CLEAN:
            snr = random.uniform(*SNR_RANGE)
            level = active_level(noisy, rate) * 10 ** (-snr / 20)
            noisy += np.float32(level) * signals.unit(render(self.sounds.noise(length)))
        return self._record(noisy, target, rate)

    def _record(self, noisy: Signal, clean: Signal, rate: int) -> Mixture:
        """Round to 16 bits at some gain, and at times clip, or mute a stretch."""
        random = self.random
        peak = 32767 * (random.uniform(1, 3) if random.random() < CLIPPED else 1)
        peak *= log_uniform(random, 0.03, 1) if peak == 32767 else 1
        pair = np.stack([noisy, clean]) * np.float32(peak / (np.abs(noisy).max() + 1e-12))
        pair = np.rint(pair).clip(-32768, 32767)
        if random.random() < MUTED:
            start = random.integers(len(noisy)) if random.random() < 0.5 else 0
            pair[:, start : start + int(random.uniform(0, 0.3) * len(noisy))] = 0
        return Mixture(pair[0], pair[1], rate)

    def _speech(self, length: int) -> Spectrum:
        """Return one talker's spectrum, at some speed, through some microphone."""
        random = self.random
        utterance = self.sounds.utterance()
        size = signals.source_length(length, log_uniform(random, 0.8, 1.15))
        talk, present = arrange(utterance, size, random)
        if random.random() < 0.93:  # or else the pauses are digital silence
            shape = np.repeat(utterance.background, size // 2 // len(utterance.background) + 1)
            spectrum = (
                excerpt_of(self.sounds.white, 2 * len(shape), random).view(np.complex64) * shape
            )
            talk += (1 - present) * fft.irfft(spectrum, size) * np.float32(np.sqrt(size / 2))
        if random.random() < 0.3:
            steady = self.sounds.noises["synthetic"][0][:: len(noises.SYNTHETIC)]
            hiss = excerpt_of(one_of(random, steady), size, random)
            talk += np.float32(10 ** (-random.uniform(35, 55) / 20)) * hiss
        curve = signals.colour(random, random.normal(0, 1.5), random.uniform(0, 4))
        return signals.stretched_spectrum(talk, length) * signals.response(curve, length // 2 + 1)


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
