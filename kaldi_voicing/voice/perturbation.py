"""Jitter and shimmer: how each cycle's period, or amplitude, differs from its neighbours'."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_voicing.voice.cycles import Cycles

LEAST_CYCLES = 10  # behind a figure
DB_PER_NEPER = 20 / np.log(10)

# As in csrc/stages/voice/perturbation.h.
_PERIOD_FACTOR = 1.3  # neighbours that differ by more are not compared, as in Praat
_AMPLITUDE_FACTOR = 1.6
_LEAST_KEPT = 0.02  # of the variance

_NOISE_REACH = 25  # cycles on each side, over which the noise's part is judged


class _Series(NamedTuple):
    """A value for each cycle. Only runs of values that are `joined` to the one before are compared.

    Noise moves each cycle's mark, and its amplitude, independently of the others'. `noise` is the
    variance of that, and `noise_kernel` how it reaches the values.
    """

    values: np.ndarray
    joined: np.ndarray
    noise: np.ndarray
    noise_kernel: tuple[float, ...]


def _periods(cycles: Cycles) -> _Series:
    steps = np.abs(np.diff(np.log(cycles.period), prepend=np.inf))
    joined = (cycles.follows > 0) & (steps <= np.log(_PERIOD_FACTOR))
    return _Series(cycles.period, joined, cycles.period_noise**2 / 2, (1, -1))


def _log_amplitudes(cycles: Cycles) -> _Series:
    """Each run starts from a level of its own."""
    steps = np.r_[0, cycles.change[:-1]] / DB_PER_NEPER
    joined = _periods(cycles).joined & (np.abs(steps) <= np.log(_AMPLITUDE_FACTOR))
    noise = (cycles.change_noise / DB_PER_NEPER) ** 2 / 2
    return _Series(np.cumsum(steps * joined), joined, noise, (1,))


def _runs(series: _Series, span: int) -> np.ndarray:
    """Return the places of each `span` values in a row."""
    breaks = np.cumsum(~series.joined)
    (starts,) = np.nonzero(breaks[span - 1 :] == breaks[: 1 - span])
    return starts[:, None] + np.arange(span)


def _nearby(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, np.ones(2 * _NOISE_REACH + 1))[_NOISE_REACH:-_NOISE_REACH]


def _mean_size(
    series: _Series, runs: np.ndarray, values: np.ndarray, weights: np.ndarray | None = None
) -> float | None:
    """Return the mean absolute difference within runs of two; or else that of a run's middle from
    its mean. The share of its variance that the noise explains is taken out."""
    if len(runs) < LEAST_CYCLES:
        return None
    span = runs.shape[1]
    kernel = np.array([-1.0, 1]) if span == 2 else np.eye(span)[span // 2] - 1 / span
    sizes = np.abs(values @ kernel)
    gain = np.square(np.convolve(kernel, series.noise_kernel)).sum()
    by_chance = np.sqrt(2 / np.pi * gain * series.noise[runs].mean(axis=1))
    kept = 1 - (_nearby(by_chance) / (_nearby(sizes) + 1e-30)) ** 2
    return float(np.average(sizes * np.sqrt(kept.clip(_LEAST_KEPT)), weights=weights))


def jitter(cycles: Cycles, span: int) -> float | None:
    """Return the perturbation of the period over `span` cycles, in ms."""
    runs = _runs(series := _periods(cycles), span)
    return _mean_size(series, runs, series.values[runs])


def shimmer(cycles: Cycles, span: int) -> float | None:
    """Return the perturbation of the amplitude over `span` cycles, over the mean amplitude."""
    runs = _runs(series := _log_amplitudes(cycles), span)
    shares = np.exp(series.values[runs] - series.values[runs[:, :1]])
    shares /= shares.mean(axis=1, keepdims=True)
    return _mean_size(series, runs, shares, cycles.amplitude[runs].mean(axis=1) + 1e-30)


def log_shimmer(cycles: Cycles) -> float | None:
    """Return the mean absolute difference between the natural logs of neighbouring amplitudes."""
    runs = _runs(series := _log_amplitudes(cycles), 2)
    return _mean_size(series, runs, series.values[runs])
