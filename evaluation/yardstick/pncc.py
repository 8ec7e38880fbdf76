"""Write power-normalized cepstral coefficients, a peer of our features, as a Kaldi archive.

The method and the constants are those of Kim and Stern (IEEE/ACM TASLP 24, 2016). The frames are
Kaldi's, and the running mean power starts from the utterance's own mean.
"""

from __future__ import annotations

import argparse
import functools
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct, rfft
from scipy.signal import lfilter

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import TableWriter, read_audio_table
from training.common.arguments import run

Array = NDArray[np.float64]

CHANNELS = 40
LOWEST_HZ = 200
CEPSTRA = 13
MEDIUM_TIME = 2  # M
LAMBDA_A, LAMBDA_B = 0.999, 0.5
EXCITATION = 2  # c
LAMBDA_T, MU_T = 0.85, 0.2
SMOOTHING = 4  # N
LAMBDA_MU = 0.999
EXPONENT = 1 / 15
# Kaldi floors variances at 0.001, which is above those of the deltas at their natural scale.
SCALE = 100
BATCH = 64
_TINY = 1e-10


@functools.cache
def gammatone_weights(rate: int, size: int) -> Array:
    """Return |H|² of fourth-order gammatones, evenly spaced in ERBs, each with unit area."""
    corner = 9.26449 * 24.7
    centres = np.geomspace(LOWEST_HZ + corner, min(rate / 2, 8000) + corner, CHANNELS + 1)[:-1]
    widths = 1.019 * centres / 9.26449
    offsets = np.fft.rfftfreq(size, 1 / rate)[:, None] - (centres - corner)
    response = (1 + (offsets / widths) ** 2) ** -2.0
    squared = np.where(response < 0.005, 0, response) ** 2
    return squared / squared.sum(axis=0)


def short_time_power(samples: Array, rate: int) -> Array:
    """Return P, by frame and channel."""
    length = rate // 40
    emphasised = lfilter([1, -0.97], 1, samples).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(emphasised, length)[:: rate // 100]
    size = 2 << (length - 1).bit_length()
    spectra = rfft(frames * np.hamming(length).astype(np.float32), size)
    return np.abs(spectra) ** 2 @ gammatone_weights(rate, size) + _TINY


def _moving_mean(values: Array, reach: int) -> Array:
    """Average along the first axis, over those neighbours that exist."""
    padded = np.pad(values, ((reach, reach), (0, 0)))
    sums = sum(padded[shift : shift + len(values)] for shift in range(2 * reach + 1))
    counts = np.convolve(np.ones(len(values)), np.ones(2 * reach + 1))[reach:-reach]
    return sums / counts[:, None]


def asymmetric_filter(values: Array) -> Array:
    """Follow the lower envelope along the first axis: rise slowly and fall fast."""
    envelope = np.empty_like(values)
    level = 0.9 * values[0]
    for time, value in enumerate(values):
        memory = np.where(value >= level, LAMBDA_A, LAMBDA_B)
        level = envelope[time] = value + memory * (level - value)
    return envelope


def temporal_masking(values: Array) -> Array:
    """Suppress what falls faster than a decaying peak, along the first axis."""
    masked = np.empty_like(values)
    peak = np.zeros_like(values[0])
    for time, value in enumerate(values):
        masked[time] = np.where(value >= LAMBDA_T * peak, value, MU_T * peak)
        peak = np.maximum(LAMBDA_T * peak, value)
    return masked


def suppress_noise(medium: Array) -> Array:
    """Return R, from the medium-time power Q."""
    lower = asymmetric_filter(medium)
    rectified = np.maximum(medium - lower, 0)
    floor = asymmetric_filter(rectified)
    excited = np.maximum(temporal_masking(rectified), floor)
    return np.where(medium >= EXCITATION * lower, excited, floor)


def _cepstra(weighted: Array) -> NDArray[np.float32]:
    mean = weighted.mean(axis=1)
    running, _ = lfilter([1 - LAMBDA_MU], [1, -LAMBDA_MU], mean, zi=[LAMBDA_MU * mean.mean()])
    compressed = (weighted / (running[:, None] + _TINY)) ** EXPONENT
    return (SCALE * dct(compressed, norm="ortho")[:, :CEPSTRA]).astype(np.float32)


def pncc(powers: Sequence[Array]) -> list[NDArray[np.float32]]:
    """Return the cepstra of several utterances' short-time powers, whose recursions run at once."""
    medium = np.ones((max(map(len, powers)), len(powers), CHANNELS))
    for row, power in enumerate(powers):
        medium[: len(power), row] = _moving_mean(power, MEDIUM_TIME)
    gains = suppress_noise(medium) / medium
    return [
        _cepstra(power * _moving_mean(gains[: len(power), row].T, SMOOTHING).T)
        for row, power in enumerate(powers)
    ]


def main() -> None:
    """Read a wav.scp and write an archive."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wav_scp")
    parser.add_argument("archive")
    args = parser.parse_args()
    recordings = iter(read_audio_table(f"scp:{args.wav_scp}"))
    with TableWriter(f"ark:{args.archive}") as writer:
        while True:
            powers = {}
            for key, audio in itertools.islice(recordings, BATCH):
                samples, rate = audio.read(0).astype(np.float64), int(audio.sample_rate)
                if len(samples) < rate // 40:
                    raise InputError(f"{args.wav_scp}: {key} is shorter than a frame")
                powers[key] = short_time_power(samples, rate)
            if not powers:
                return
            for key, cepstra in zip(powers, pncc(list(powers.values())), strict=True):
                writer.write(key, cepstra)


if __name__ == "__main__":
    run(main)
