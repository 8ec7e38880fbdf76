"""Add noise to speech at a signal-to-noise ratio measured on active speech."""

from __future__ import annotations

import dataclasses
import math
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.option import check_options, option

__all__ = ["MixOptions", "Mixture", "active_power", "mix_noise", "resample"]

# The constants of ITU-T P.56, method B.
_ENVELOPE_SECONDS = 0.03
_HANGOVER_SECONDS = 0.2
_MARGIN_DB = 15.9

_STEP_SECONDS = 0.001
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


def _signal(samples: ArrayLike, name: str) -> NDArray[np.float64]:
    signal = np.asarray(samples, dtype=np.float64)
    if signal.ndim != 1:
        raise InputError(f"the {name} must have one channel, but has shape {signal.shape}")
    if not np.isfinite(signal).all():
        raise InputError(f"the {name} has samples that are not finite")
    return signal


def active_power(samples: ArrayLike, sample_rate: float) -> float:
    """Return the mean square of speech over the time when it is active, or 0 for silence.

    This is method B of ITU-T P.56, after the mean is removed: speech is active while its
    envelope is, or was within the last 200 ms, above a threshold 15.9 dB below the result.
    """
    signal = _signal(samples, "speech")
    if signal.size == 0 or np.ptp(signal) == 0:
        return 0.0
    signal = signal - signal.mean()
    step = max(1, round(_STEP_SECONDS * sample_rate))
    seconds = step / sample_rate
    rectified = np.add.reduceat(np.abs(signal), np.arange(0, signal.size, step))

    # The response of two one-pole smoothers in a row.
    time = np.arange(1, 12 * _ENVELOPE_SECONDS / seconds + 2) * seconds
    response = time * np.exp(-time / _ENVELOPE_SECONDS)
    envelope = np.convolve(rectified, response / (step * response.sum()))[: rectified.size]
    hangover = round(_HANGOVER_SECONDS / seconds)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(envelope, (hangover, 0)), hangover + 1
    )

    # With the n-th highest value as the threshold, n steps are active.
    thresholds = np.sort(windows.max(axis=1))[::-1]
    powers = (signal @ signal) / np.minimum(step * np.arange(1, thresholds.size + 1), signal.size)
    active = np.flatnonzero(thresholds**2 * 10 ** (_MARGIN_DB / 10) >= powers)
    return float(powers[active[-1] if active.size else -1])


def resample(samples: ArrayLike, from_rate: int, to_rate: int) -> NDArray[np.float64]:
    """Return a noise recording at the sample rate of the speech."""
    signal = _signal(samples, "noise")
    if from_rate == to_rate:
        return signal
    from scipy.signal import resample_poly

    return np.asarray(resample_poly(signal, to_rate, from_rate))


def mix_noise(
    speech: ArrayLike,
    noise: ArrayLike,
    sample_rate: float,
    options: MixOptions | None = None,
    *,
    key: str = "",
) -> Mixture:
    """Add `noise` to `speech`. Both have the rate `sample_rate` and the int16 scale.

    The excerpt of the noise depends on the seed and on `key` alone, so splitting a table into
    jobs changes nothing. The SNR is `active_power` of the speech over the variance of that
    excerpt. A sum that would clip is scaled down as a whole, which keeps the SNR.
    """
    options = options or MixOptions()
    signal = _signal(speech, "speech")
    power = active_power(signal, sample_rate)
    if power == 0:
        raise InputError("the speech is silent, so it has no SNR")
    noise = np.atleast_1d(noise)
    stretch = noise[round(options.noise_start * len(noise)) : round(options.noise_end * len(noise))]
    if len(stretch) == 0:
        raise InputError("the stretch of noise to use is empty")

    random = np.random.default_rng([options.seed, zlib.crc32(key.encode(errors="surrogateescape"))])
    spare = len(stretch) - signal.size
    start = random.integers(spare + 1 if spare >= 0 else len(stretch))
    excerpt = _signal(stretch[(start + np.arange(signal.size)) % len(stretch)], "noise")
    if np.ptp(excerpt) == 0:
        raise InputError("the noise is silent where it was to be used")
    excerpt = excerpt - excerpt.mean()

    noisy = signal + excerpt * math.sqrt(power / excerpt.var() / 10 ** (options.snr / 10))
    gain = min(1.0, _FULL_SCALE / float(max(np.abs(noisy).max(), np.abs(signal).max())))
    return Mixture(
        np.rint(gain * noisy).astype(np.int16), np.rint(gain * signal).astype(np.int16), gain
    )
