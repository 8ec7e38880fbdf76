"""Draw any features of a recording, or its glottal cycles on its waveform."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from kaldi_voicing.errors import InputError
from kaldi_voicing.features import Extractor, FeatureOptions
from kaldi_voicing.plotting.voicing import draw_pitch, draw_spectrogram
from kaldi_voicing.voice.cycles import Cycles, cycles_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 10  # in a panel; more columns are drawn as a picture
_MOST_POINTS = 20_000  # of a waveform; more are drawn as its outline
_UNITS = {"cycle-jitter": "%", "shimmer": "%", "hnr": "dB", "cpp": "dB", "snr": "dB"}
_UNITS |= {"intensity": "dB", "h1-h2": "dB", "formants": "Hz", "voice-pitch": "Hz"}


def _rows(extractor: Extractor, samples: np.ndarray, rate: float) -> np.ndarray:
    rows = extractor.compute_stream([samples], rate)
    if len(rows) == 0:
        raise InputError(f"no frame fits in {len(samples) / rate:g} s of audio")
    return rows


def _panels(
    title: str, heights: list[float], start: float, seconds: float
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 0.8 + 0.8 * sum(heights)), dpi=100, layout="constrained")
    axes = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    axes[0].set_title(title, parse_math=False)
    axes[-1].set(xlabel="Time (s)", xlim=(start, start + seconds))
    return figure, axes


def draw_features(
    samples: np.ndarray,
    sample_rate: float,
    features: str | Iterable[str],
    options: FeatureOptions | None = None,
    title: str = "",
    start: float = 0.0,
) -> Figure:
    """Return a figure of the spectrogram, and a panel for each feature, with its deltas if any."""
    features = Extractor(features).features
    figure, axes = _panels(title, [2.5] + [1.8] * len(features), start, len(samples) / sample_rate)
    for panel, feature in zip(axes[1:], features, strict=True):
        extractor = Extractor(feature, options)
        rows, names = (
            _rows(extractor, samples, sample_rate),
            extractor._names_in(extractor.plan(sample_rate)),
        )
        times = start + extractor.frame_times(len(rows), sample_rate)
        if names == ["pitch"]:
            draw_pitch(panel, times, rows[:, 0])
            continue
        if len(names) > _MOST_LINES:
            half = extractor.options.frame_shift / 2000
            extent = (times[0] - half, times[-1] + half, 0.5, len(names) + 0.5)
            panel.imshow(rows.T, aspect="auto", origin="lower", extent=extent)
        else:
            panel.plot(times, rows, linewidth=1, label=names if len(names) > 1 else None)
        if 1 < len(names) <= _MOST_LINES:
            panel.legend(
                fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1.05), frameon=False
            )
        panel.set_ylabel(f"{feature}\n({_UNITS[feature]})" if feature in _UNITS else feature)
    draw_spectrogram(axes[0], samples, sample_rate, min(sample_rate / 2, 4000), start)
    figure.align_ylabels()
    return figure


def draw_formants(
    samples: np.ndarray,
    sample_rate: float,
    options: FeatureOptions | None = None,
    title: str = "",
    start: float = 0.0,
) -> Figure:
    """Return a figure of the spectrogram with F1 to F3 of the voiced frames on it, and of F0."""
    extractor = Extractor("voice-pitch,formants", options, delta_order=0)
    rows = _rows(extractor, samples, sample_rate)
    times = start + extractor.frame_times(len(rows), sample_rate)
    figure, (spectrum, pitch) = _panels(title, [5, 1.8], start, len(samples) / sample_rate)
    draw_spectrogram(spectrum, samples, sample_rate, min(sample_rate / 2, 5000), start)
    for number, colour in enumerate(("C3", "C1", "C9"), 1):
        shown = (rows[:, 0] > 0) & (rows[:, number] > 0)
        spectrum.plot(
            times[shown], rows[shown, number], ".", color=colour, markersize=4, label=f"F{number}"
        )
    spectrum.legend(fontsize="small", loc="upper right", ncols=3)
    draw_pitch(pitch, times, rows[:, 0])
    figure.align_ylabels()
    return figure


def draw_cycles(
    samples: np.ndarray,
    sample_rate: float,
    options: FeatureOptions | None = None,
    title: str = "",
    start: float = 0.0,
    shown: slice = slice(None),
) -> Figure:
    """Return a figure of the waveform with a mark on each glottal cycle, and the cycles' lengths
    and levels. The marks are found in all the samples, and drawn for those that are `shown`."""
    extractor = Extractor("cycles", options, delta_order=0)
    rows = _rows(extractor, samples, sample_rate)
    found = cycles_in(rows, start + extractor.frame_times(len(rows), sample_rate))
    times, samples = (start + np.arange(len(samples)) / sample_rate)[shown], samples[shown]
    if len(samples) < 2:
        raise InputError("there is no audio between --start and --end")
    cycles = Cycles(*found[(times[0] <= found[:, 0]) & (found[:, 0] <= times[-1])].T)
    figure, (wave, periods, levels) = _panels(title, [4, 1.8, 1.8], times[0], times[-1] - times[0])
    if (step := len(samples) // _MOST_POINTS) > 1:
        blocks = samples[: len(samples) // step * step].reshape(-1, step)
        wave.fill_between(times[::step][: len(blocks)], blocks.min(1), blocks.max(1), color="0.2")
    else:
        wave.plot(times, samples, color="0.2", linewidth=0.7)
    wave.vlines(cycles.time, 0, 1, transform=wave.get_xaxis_transform(), color="C3", linewidth=0.6)
    wave.set_ylabel("Waveform,\nand cycle marks")
    periods.plot(cycles.time, cycles.period, ".", markersize=4)
    periods.set_ylabel("Period\n(ms)")
    levels.plot(cycles.time, cycles.change, ".", markersize=4)
    levels.set_ylabel("Change of level\nto the next (dB)")
    figure.align_ylabels()
    return figure
