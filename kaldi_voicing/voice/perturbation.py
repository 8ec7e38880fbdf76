"""Jitter and shimmer: how each cycle's period, or amplitude, differs from its neighbours'."""

from __future__ import annotations

import numpy as np

from kaldi_voicing.voice.cycles import Cycles

LEAST_CYCLES = 10  # behind a figure
DB_PER_NEPER = 20 / np.log(10)

# Neighbours that differ by more are not compared, as in Praat and csrc/stages/voice/perturbation.h.
_PERIOD_FACTOR = 1.3
_AMPLITUDE_FACTOR = 1.6


def _joined(cycles: Cycles) -> np.ndarray:
    """Tell for each cycle whether it is compared with the one before."""
    steps = np.abs(np.diff(np.log(cycles.period), prepend=np.inf))
    is_next = np.diff(cycles.time, prepend=-np.inf) < 1.5e-3 * cycles.period
    return np.asarray((cycles.follows > 0) & is_next & (steps <= np.log(_PERIOD_FACTOR)))


def _runs(joined: np.ndarray, span: int) -> np.ndarray:
    """Return the places of each `span` cycles in a row."""
    breaks = np.cumsum(~joined)
    (starts,) = np.nonzero(breaks[span - 1 :] == breaks[: 1 - span])
    return starts[:, None] + np.arange(span)


def _log_amplitudes(cycles: Cycles, span: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the runs, and their cycles' levels from the first one's."""
    steps = np.r_[0, cycles.change[:-1]] / DB_PER_NEPER
    runs = _runs(_joined(cycles) & (np.abs(steps) <= np.log(_AMPLITUDE_FACTOR)), span)
    return runs, np.cumsum(steps[runs], axis=1) - steps[runs[:, :1]]


def _mean_size(values: np.ndarray, weights: np.ndarray | None = None) -> float | None:
    """Return the mean absolute difference within runs of two; or else that of a run's middle from
    its mean."""
    count, span = values.shape
    kernel = np.array([-1.0, 1]) if span == 2 else np.eye(span)[span // 2] - 1 / span
    return (
        None
        if count < LEAST_CYCLES
        else float(np.average(np.abs(values @ kernel), weights=weights))
    )


def jitter(cycles: Cycles, span: int) -> float | None:
    """Return the perturbation of the period over `span` cycles, in ms."""
    return _mean_size(cycles.period[_runs(_joined(cycles), span)])


def shimmer(cycles: Cycles, span: int) -> float | None:
    """Return the perturbation of the amplitude over `span` cycles, over the mean amplitude."""
    runs, levels = _log_amplitudes(cycles, span)
    shares = np.exp(levels) / np.exp(levels).mean(axis=1, keepdims=True)
    return _mean_size(shares, cycles.amplitude[runs].mean(axis=1) + 1e-30)


def log_shimmer(cycles: Cycles) -> float | None:
    """Return the mean absolute difference between the natural logs of neighbouring amplitudes."""
    return _mean_size(_log_amplitudes(cycles, 2)[1])
