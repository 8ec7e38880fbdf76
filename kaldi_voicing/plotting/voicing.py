"""Draw a recording's voicing features on one time axis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from kaldi_voicing.errors import InputError
from kaldi_voicing.features import Extractor, FeatureOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANGE_DB = 65
_MAX_SPECTRA = 4000  # more than the picture has pixels for


def draw_spectrogram(
    axes: Axes, samples: np.ndarray, rate: float, top: float, start: float
) -> None:
    """Draw the frequencies up to `top`."""
    size = min(round(0.032 * rate), len(samples))
    hop = max(size // 8, len(samples) // _MAX_SPECTRA, 1)
    windows = np.lib.stride_tricks.sliding_window_view(samples, size)[::hop]
    frequency, power = signal.periodogram(windows.astype(float), rate, "hann", 2 * size)
    level = 10 * np.log10(power[:, frequency <= top].T + 1e-10)
    first = start + (size - hop) / 2 / rate
    extent = (first, first + len(windows) * hop / rate, 0, min(top, rate / 2))
    axes.imshow(
        level, "Greys", aspect="auto", origin="lower", extent=extent, vmin=level.max() - _RANGE_DB
    )
    axes.set(ylabel="Spectrogram\n(Hz)", ylim=(0, top))


def draw_pitch(axes: Axes, times: np.ndarray, f0: np.ndarray) -> None:
    """Draw the voiced frames, on an axis that fits them."""
    voiced = f0[f0 > 0]
    axes.plot(times, np.where(f0 > 0, f0, np.nan), ".", markersize=3)
    limits = (0.85 * voiced.min(), 1.15 * voiced.max()) if len(voiced) else (50, 400)
    axes.set(ylabel="Pitch\n(Hz)", ylim=limits)


def draw(
    samples: np.ndarray,
    sample_rate: float,
    options: FeatureOptions | None = None,
    title: str = "",
    start: float = 0.0,
) -> Figure:
    """Return a figure of the spectrogram, mask, pitch, periodicity, jitter and pole tracks.

    `samples` is one channel on the int16 scale, and `start` the time of its first sample.
    """
    extractor = Extractor("pitch,periodicity,jitter,mask,poles", options, delta_order=0)
    chosen = extractor.options
    rows = extractor.compute_stream([samples], sample_rate)
    if len(rows) == 0:
        raise InputError(f"no frame fits in {len(samples) / sample_rate:g} s of audio")
    times = start + extractor.frame_times(len(rows), sample_rate)
    pitch, periodicity, jitter = rows[:, :3].T
    mask, poles = np.hsplit(rows[:, 3 : -chosen.alphas_poles], [chosen.mask_channels])
    top, half = chosen.analysis_frequency / 2, chosen.frame_shift / 2000

    figure = Figure(figsize=(10, 8), dpi=100, layout="constrained")
    axes = figure.subplots(6, sharex=True, height_ratios=[3, 2, 1.5, 1, 1, 2.5])
    draw_spectrogram(axes[0], samples, sample_rate, top, start)
    axes[0].set_title(title, parse_math=False)
    extent = (times[0] - half, times[-1] + half, 0.5, chosen.mask_channels + 0.5)
    axes[1].imshow(mask.T, "Blues", aspect="auto", origin="lower", extent=extent, vmin=0, vmax=1.3)
    axes[1].set(ylabel="Voiced\nmel channels", yticks=[1, chosen.mask_channels])
    draw_pitch(axes[2], times, pitch)
    axes[3].plot(times, periodicity, linewidth=1)
    axes[3].set(ylabel="Periodicity", ylim=(0, 1.05))
    axes[4].plot(times, jitter, linewidth=1)
    axes[4].set(ylabel="Jitter", ylim=(0, None))
    axes[5].plot(times, np.where(poles > 0, poles, np.nan), ".", markersize=3)
    axes[5].set(ylabel="LPC poles\n(Hz)", ylim=(0, top), xlabel="Time (s)")
    axes[5].set_xlim(start, start + len(samples) / sample_rate)
    figure.align_ylabels()
    return figure
