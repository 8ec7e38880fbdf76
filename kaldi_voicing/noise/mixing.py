"""Add noise to speech at a signal-to-noise ratio measured on active speech."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.noise import signals
from kaldi_voicing.noise.signals import Samples, Signal
from kaldi_voicing.option import check_options, option

# The constants of ITU-T P.56, method B.
_ENVELOPE_SECONDS = 0.03
_HANGOVER_SECONDS = 0.2
_MARGIN_DB = 15.9

_STEP_SECONDS = 0.001
_MOST_THRESHOLDS = 1 << 19  # more are rounded to a hundredth of a dB, and counted together
_FULL_SCALE = 32767


@dataclasses.dataclass(frozen=True)
class MixOptions:
    """How loud the noise is, and which stretch of it is used."""

    snr: float = option(10.0, "Active speech level over noise level, in dB", low=-100, high=100)
    seed: int = option(0, "With the key, decides where in the noise an utterance starts", low=0)
    noise_start: float = option(
        0.0, "Start of the stretch of noise to use, as a share of its length", low=0, high=1
    )
    noise_end: float = option(
        1.0, "End of that stretch; a longer utterance loops within it", low=0, high=1
    )

    def __post_init__(self) -> None:
        check_options(self)
        if self.noise_start >= self.noise_end:
            raise OptionError(
                f"--noise-start={self.noise_start} must be below --noise-end={self.noise_end}"
            )


class Mixture(NamedTuple):
    """Noisy speech, the speech within it, and the gain (at most 1) that kept both from clipping."""

    noisy: NDArray[np.int16]
    speech: NDArray[np.int16]
    gain: float


def _mean_and_energy(signal: Signal) -> tuple[float, float]:
    """Return the mean, and the sum of squares about it, which is 0 for a constant."""
    low, high, total = math.inf, -math.inf, 0.0
    for block in signal.blocks():
        low, high, total = min(low, block.min()), max(high, block.max()), total + block.sum()
    if not low < high:
        return 0.0, 0.0
    mean = total / signal.length
    return mean, sum(float(np.square(block - mean).sum()) for block in signal.blocks())


def _held_envelope(signal: Signal, mean: float, step: int, seconds: float) -> Iterator[Samples]:
    """Yield the envelope's highest value within the hangover, at each step."""
    time = np.arange(1, 12 * _ENVELOPE_SECONDS / seconds + 2) * seconds
    response = time * np.exp(-time / _ENVELOPE_SECONDS)  # of two one-pole smoothers in a row
    hangover = round(_HANGOVER_SECONDS / seconds)
    rectified = np.zeros(memory := len(response) - 1 + hangover)
    for block in signal.blocks(signals.BLOCK // step * step):
        sums = np.add.reduceat(np.abs(block - mean), np.arange(0, block.size, step))
        rectified = np.concatenate([rectified[-memory:], sums])
        envelope = np.convolve(rectified, response / (step * response.sum()), "valid")
        yield np.lib.stride_tricks.sliding_window_view(envelope, hangover + 1).max(axis=1)


def _active_power(signal: Signal, sample_rate: float) -> float:
    mean, energy = _mean_and_energy(signal)
    if energy == 0:
        return 0.0
    step = max(1, round(_STEP_SECONDS * sample_rate))
    thresholds, counts = np.zeros(0), np.zeros(0)
    for held in _held_envelope(signal, mean, step, step / sample_rate):
        thresholds, counts = np.r_[thresholds, held], np.r_[counts, np.ones(len(held))]
        if len(thresholds) > _MOST_THRESHOLDS:
            rounded = 10 ** (np.round(2000 * np.log10(thresholds + 1e-9)) / 2000)
            thresholds, places = np.unique(rounded, return_inverse=True)
            counts = np.bincount(places, counts).astype(float)

    # With the n-th highest value as the threshold, n steps are active.
    order = np.argsort(-thresholds)
    powers = energy / np.minimum(step * np.cumsum(counts[order]), signal.length)
    active = np.flatnonzero(thresholds[order] ** 2 * 10 ** (_MARGIN_DB / 10) >= powers)
    return float(powers[active[-1] if active.size else -1])


def active_power(samples: ArrayLike, sample_rate: float) -> float:
    """Return the mean square of speech over the time when it is active, or 0 for silence.

    This is method B of ITU-T P.56, after the mean is removed: speech is active while its
    envelope is, or was within the last 200 ms, above a threshold 15.9 dB below the result.
    """
    return _active_power(signals.of_array(samples, "speech"), sample_rate)


def resample(samples: ArrayLike, from_rate: int, to_rate: int) -> Samples:
    """Return a noise recording at the sample rate of the speech."""
    signal = signals.resampled(signals.of_array(samples, "noise"), from_rate, to_rate)
    return signal.between(0, signal.length)


class Mixer:
    """Adds noise to one utterance, a block at a time. Both are at `sample_rate`, on the int16
    scale.

    The excerpt of the noise depends on the seed and on `key` alone, so splitting a table into
    jobs changes nothing. The SNR is `active_power` of the speech over the variance of that
    excerpt. A sum that would clip is scaled down as a whole, by `gain`, which keeps the SNR.
    """

    def __init__(
        self, speech: Signal, noise: Signal, sample_rate: float, options: MixOptions, key: str
    ) -> None:
        power = _active_power(speech, sample_rate)
        if power == 0:
            raise InputError("the speech is silent, so it has no SNR")
        first, end = (
            round(share * noise.length) for share in (options.noise_start, options.noise_end)
        )
        if first == end:
            raise InputError("the stretch of noise to use is empty")
        random = np.random.default_rng(
            [options.seed, zlib.crc32(key.encode(errors="surrogateescape"))]
        )
        spare = end - first - speech.length
        start = int(random.integers(spare + 1 if spare >= 0 else end - first))
        excerpt = signals.looped(noise, first, end, start, speech.length)
        self._speech, self._noise = (
            speech,
            excerpt._replace(between=functools.lru_cache(1)(excerpt.between)),
        )
        self._mean, energy = _mean_and_energy(self._noise)
        if energy == 0:
            raise InputError("the noise is silent where it was to be used")
        self._noise_gain = math.sqrt(power * speech.length / energy / 10 ** (options.snr / 10))
        self.gain = 1.0
        peak = max(np.abs(block).max() for block in itertools.chain(self.noisy(), self.speech()))
        self.gain = min(1.0, _FULL_SCALE / float(peak))

    def speech(self) -> Iterator[Samples]:
        """Yield the speech as it is within the sum."""
        return (self.gain * block for block in self._speech.blocks())

    def noisy(self) -> Iterator[Samples]:
        """Yield the sum."""
        for speech, noise in zip(self._speech.blocks(), self._noise.blocks(), strict=True):
            yield self.gain * (speech + (noise - self._mean) * self._noise_gain)


def mix_noise(
    speech: ArrayLike,
    noise: ArrayLike,
    sample_rate: float,
    options: MixOptions | None = None,
    *,
    key: str = "",
) -> Mixture:
    """Do what `Mixer` does, for arrays."""
    pair = signals.of_array(speech, "speech"), signals.of_array(np.atleast_1d(noise), "noise")
    mixer = Mixer(*pair, sample_rate, options or MixOptions(), key)
    noisy, within = (
        np.rint(np.concatenate([*blocks])).astype(np.int16)
        for blocks in (mixer.noisy(), mixer.speech())
    )
    return Mixture(noisy, within, mixer.gain)
