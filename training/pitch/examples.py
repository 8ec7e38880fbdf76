"""A training example: the core's inputs for a voice in some surroundings, then its F0."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from kaldi_voicing import Extractor
from training.common import noises, signals
from training.common.examples import seconds_of
from training.common.signals import RATE, Signal, Spectrum, log_uniform, one_of
from training.common.sounds import Sounds, active_level, excerpt_of
from training.pitch.voices import HOP, Talkers, synthetic

_EXTRACTORS = [Extractor("f0-inputs", online=online) for online in (False, True)]
NAMES = _EXTRACTORS[0].column_names
INPUTS = len(NAMES)
COLUMNS = INPUTS + 1
LENGTHS = {50: 0.08, 160: 0.32, 320: 0.45, 640: 0.15}

# The shares of the examples.
SYNTHETIC = 0.1
NO_VOICE = 0.03
CLEAN = 0.25
HUM = 0.12
ROOM = 0.2
TELEPHONE = 0.2
ONLINE = 0.2
MUTED = 0.04
SNR_RANGE = (-2, 24)

_MARGIN = 4 * HOP  # dropped at each end, where the FFT's filters wrap around
_LOW_RATE = RATE // 2  # the tracker hears nothing above 2 kHz


class Examples:
    """Draws examples."""

    def __init__(self, sounds: Sounds) -> None:
        self._sounds, self._talkers = sounds, Talkers(sounds)
        made = len(sounds.noises["babble"][0]) // 2
        self._hums = [noises.hum(sounds.random) for _ in range(made)]
        kinds = noises.steady, noises.drifting, noises.clatter
        self._toneless = [kinds[n % len(kinds)](sounds.random) for n in range(made)]

    def _noise(self, length: int, alone: bool) -> tuple[Spectrum, float]:
        """Return a noise, and its SNR. With no voice to stand out from it, it has no pitch."""
        random = self._sounds.random
        if alone or random.random() < HUM:
            sound = one_of(random, self._toneless if alone else self._hums)
            return fft.rfft(excerpt_of(sound, length, random)), random.uniform(6, 30)
        return self._sounds.noise(length), random.uniform(*SNR_RANGE)

    def draw(self, frames: int) -> NDArray:
        random = self._sounds.random
        wanted = round(seconds_of(frames) * RATE)
        length = fft.next_fast_len(wanted // 2 + _MARGIN, real=True) * 2
        bins = length // 2 + 1
        made, alone = random.random() < SYNTHETIC, random.random() < NO_VOICE
        spectrum, f0 = synthetic(random, length) if made else self._talkers.draw(length)
        f0 = f0[_MARGIN + RATE // 80 :: HOP][:frames] * (not alone)
        curve = signals.colour(random, random.normal(0, 1.5), random.uniform(0, 4))
        spectrum = spectrum * signals.response(curve, bins)
        if random.random() < ROOM:
            spectrum = spectrum * signals.room(random, length)[0]
        limit = np.ones(bins, np.float32)
        if random.random() < TELEPHONE and not (made and f0.max() < 300 and random.random() < 0.5):
            limit = signals.response(signals.band_limit(log_uniform(random, 120, 450), 3400), bins)
            limit **= random.uniform(1, 3)

        def render(sound: Spectrum) -> Signal:
            signal = fft.irfft((sound * limit)[: length // 4 + 1], length // 2)
            return signal[_MARGIN // 2 :][: wanted // 2]

        heard = render(spectrum)
        level = active_level(heard, _LOW_RATE)
        if alone or random.random() >= (2 * CLEAN if made else CLEAN):
            noise, snr = self._noise(length, alone or not (f0 != 0).any())
            heard = heard * (not alone) + level * 10 ** (-snr / 20) * signals.unit(render(noise))
        heard = heard * (32767 * log_uniform(random, 0.03, 1) / (np.abs(heard).max() + 1e-12))
        if random.random() < MUTED:
            count = int(random.uniform(0, 0.4) * frames)
            start = int(random.integers(frames - count)) * (random.random() < 0.5)
            heard[
                (start * HOP + RATE // 160) // 2 * bool(start) : (start + count + 1) * HOP // 2
            ] = 0
            f0[start : start + count] = 0
        extractor = _EXTRACTORS[random.random() < ONLINE]
        return np.column_stack([extractor.compute(np.rint(heard).astype(np.int16), _LOW_RATE), f0])
