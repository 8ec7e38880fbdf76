"""A real sentence with its voice replaced by pulses whose times and amplitudes are known.

The intonation, the loudness, the moving formants and the unvoiced sounds are the sentence's own.
"""

from __future__ import annotations

import numpy as np
import parselmouth
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_toeplitz
from scipy.ndimage import gaussian_filter1d, median_filter

RATE = 16000
_ORDER, _WINDOW, _RESPONSE = 18, 480, 1024
_STEP = 0.005  # of the pitch track, in seconds
_SHORTEST_RUN = 12  # of its frames
_EMPHASIS = 0.95


def _response(around: np.ndarray, delay: float) -> np.ndarray:
    """Return what a pulse, that many samples late, makes of this envelope. Its energy is 1."""
    frame = (around[1:] - _EMPHASIS * around[:-1]) * np.hanning(_WINDOW)
    lags = np.correlate(frame, frame, "full")[_WINDOW - 1 :][: _ORDER + 1]
    lags[0] = 1.0001 * lags[0] + 1e-6
    inverse = np.r_[1, -solve_toeplitz(lags[:-1], lags[1:])] * 0.985 ** np.arange(_ORDER + 1)
    turns = np.fft.rfftfreq(_RESPONSE)
    spectrum = 1 / np.fft.rfft(np.convolve(inverse, [1, -_EMPHASIS]), _RESPONSE)
    spectrum *= (turns < 0.47) * turns / (turns - 0.004j) * np.exp(-2j * np.pi * turns * delay)
    response = np.fft.irfft(spectrum)
    return np.asarray(response / np.linalg.norm(response))


def _voiced_runs(samples: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the times and the smoothed F0 of each. The track is Praat's, less its wild frames."""
    pitch = parselmouth.Sound(samples, RATE).to_pitch_ac(_STEP)
    times, f0 = pitch.xs(), pitch.selected_array["frequency"]
    middle = np.median(f0[f0 > 0])
    edges = np.flatnonzero(np.diff(np.r_[0, (f0 > 0.6 * middle) & (f0 < 1.8 * middle), 0]))
    return [
        (times[a:b], gaussian_filter1d(median_filter(f0[a:b], 5), 2))
        for a, b in edges.reshape(-1, 2)
        if b - a >= _SHORTEST_RUN
    ]


def _perturbation(runs: list[np.ndarray], factor: float, span: int) -> float:
    """Return the mean absolute difference between neighbours, or of the middle of `span` values
    from their mean. Neighbours over `factor` apart are not compared."""
    windows = np.concatenate([sliding_window_view(run, span) for run in runs if len(run) >= span])
    near = windows[(abs(np.diff(np.log(windows))) <= np.log(factor)).all(axis=1)]
    return float(abs(near[:, span // 2] - (near[:, 0] if span == 2 else near.mean(axis=1))).mean())


def _truth(periods: list[np.ndarray], amplitudes: list[np.ndarray]) -> dict[str, float]:
    period, amplitude = np.concatenate(periods).mean(), np.concatenate(amplitudes).mean()
    steps = abs(np.concatenate([np.diff(np.log10(run)) for run in amplitudes]))
    return {
        "jitter_absolute_us": 1e6 * _perturbation(periods, 1.3, 2) / RATE,
        **{
            f"jitter_{name}_percent": 100 * _perturbation(periods, 1.3, span) / period
            for name, span in (("local", 2), ("rap", 3), ("ppq5", 5))
        },
        "shimmer_local_db": 20 * steps[steps <= np.log10(1.6)].mean(),
        **{
            f"shimmer_{name}_percent": 100 * _perturbation(amplitudes, 1.6, span) / amplitude
            for name, span in (("local", 2), ("apq3", 3), ("apq5", 5), ("apq11", 11))
        },
    }


def resynthesise(samples: np.ndarray, seed: int) -> tuple[np.ndarray, dict[str, float]]:
    """Return the new sentence, and its true figures. The seed picks how rough the voice is."""
    random, pad = np.random.default_rng(seed), _RESPONSE
    jitter, shimmer = random.uniform(0.002, 0.02), random.uniform(0.01, 0.08)
    source = np.pad(samples.astype(np.float64), pad)
    level = np.sqrt(gaussian_filter1d(source**2, 0.012 * RATE))
    voice, unvoiced = np.zeros_like(source), np.ones_like(source)
    periods, amplitudes, runs = [], [], _voiced_runs(source)
    for times, f0 in runs:
        marks = [times[0]]
        while marks[-1] < times[-1]:
            marks.append(marks[-1] + random.normal(1, jitter) / np.interp(marks[-1], times, f0))
        places = np.array(marks) * RATE
        sizes = level[places.astype(int)] * random.normal(1, shimmer, len(places))
        sizes *= np.sqrt(RATE / np.interp(marks, times, f0))
        for place, size in zip(places, sizes, strict=True):
            at = int(place)
            response = _response(source[at - _WINDOW // 2 : at + _WINDOW // 2 + 1], 32 + place - at)
            voice[at - 32 : at - 32 + _RESPONSE] += size * response[: len(voice) - at + 32]
        unvoiced[int(places[0]) - 400 : int(places[-1]) + 400] = 0
        periods.append(np.diff(places))
        amplitudes.append(sizes)
    mixture = voice + gaussian_filter1d(unvoiced, 80) * source
    return mixture[pad:-pad], _truth(periods, amplitudes)
