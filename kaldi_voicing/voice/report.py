"""One row of figures for a recording."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from kaldi_voicing.core.options import CoreOptions, declared_by
from kaldi_voicing.errors import OptionError
from kaldi_voicing.features.extractor import Extractor, cached_extractor
from kaldi_voicing.features.samples import on_any_scale, one_channel
from kaldi_voicing.voice.analysis import FEATURES, Analysis, Frames, analyse
from kaldi_voicing.voice.cycles import Cycles
from kaldi_voicing.voice.perturbation import (
    DB_PER_NEPER,
    LEAST_CYCLES,
    jitter,
    log_shimmer,
    shimmer,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Report = dict[str, float | int | None]

COLUMNS = (
    *("duration_s", "voiced_percent"),
    *("f0_median_hz", "f0_sd_hz", "f0_min_hz", "f0_max_hz", "f0_range_hz"),
    *("jitter_local_percent", "jitter_absolute_us", "jitter_rap_percent", "jitter_ppq5_percent"),
    *("shimmer_local_percent", "shimmer_local_db"),
    *("shimmer_apq3_percent", "shimmer_apq5_percent", "shimmer_apq11_percent"),
    *("hnr_db", "cpps_db", "voice_breaks", "cycles"),
    *("cpps_voiced_db", "f0_sd_semitones", "intensity_db", "h1_h2_db"),
    *("f1_median_hz", "f2_median_hz", "f3_median_hz"),
)
BREAK_SECONDS = 1.25 / 75  # a longer gap between two marks is a break, as at Praat's default floor

_LEAST_FRAMES = 2  # that are voiced


@declared_by("F0's probabilities", "F0's choice")
class VoiceReportOptions(CoreOptions):
    """The range of F0, and the learned tracker's part in finding it."""


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else float(value * factor)


def _of_voiced_frames(frames: Frames) -> Report:
    voiced = Frames(*(values[frames.f0 > 0].astype(float) for values in frames))
    f0, formants = voiced.f0, (voiced.f1, voiced.f2, voiced.f3)
    figures = np.median(f0), f0.std(), f0.min(), f0.max(), np.ptp(f0)
    return {
        **dict(zip(COLUMNS[2:7], map(float, figures), strict=True)),
        "cpps_voiced_db": float(voiced.cpp.mean()),
        "f0_sd_semitones": float(12 * np.log2(f0).std()),
        "h1_h2_db": float(np.median(voiced.h1_h2)),
        **{
            f"f{n}_median_hz": float(np.median(x[x > 0]))
            for n, x in enumerate(formants, 1)
            if x.any()
        },
    }


def _of_cycles(cycles: Cycles) -> Report:
    percent, absolute = 100 / float(cycles.period.mean()), jitter(cycles, 2)
    shares = np.convolve(np.pad(cycles.noise_share, 1, "edge"), np.ones(3) / 3, "valid")
    hnr = 10 * np.log10(np.maximum(1 / shares - 1, 0.1))
    gaps = np.diff(cycles.time) - cycles.period[:-1] / 1000
    return {
        "jitter_local_percent": _times(absolute, percent),
        "jitter_absolute_us": _times(absolute, 1000),
        "jitter_rap_percent": _times(jitter(cycles, 3), percent),
        "jitter_ppq5_percent": _times(jitter(cycles, 5), percent),
        "shimmer_local_percent": _times(shimmer(cycles, 2), 100),
        "shimmer_local_db": _times(log_shimmer(cycles), DB_PER_NEPER),
        **{f"shimmer_apq{n}_percent": _times(shimmer(cycles, n), 100) for n in (3, 5, 11)},
        "hnr_db": float(np.average(hnr, weights=cycles.period)),
        "voice_breaks": int(np.sum(gaps > np.maximum(BREAK_SECONDS, 1.25e-3 * cycles.period[1:]))),
    }


def report_of(analysis: Analysis) -> Report:
    """Return the figures of a recording, or of a part of one."""
    frames, cycles, duration = analysis
    report: Report = dict.fromkeys(COLUMNS) | {"duration_s": duration, "cycles": len(cycles.time)}
    if len(frames.time):
        report["voiced_percent"] = 100 * float(np.mean(frames.f0 > 0))
    if np.count_nonzero(frames.f0) >= _LEAST_FRAMES:
        report |= _of_voiced_frames(frames)
    if len(cycles.time) >= LEAST_CYCLES:
        report |= _of_cycles(cycles)
    if frames.cpp.any():
        report["cpps_db"] = float(frames.cpp[frames.cpp > 0].mean(dtype=float))
        report["intensity_db"] = 10 * float(
            np.log10(np.mean(10 ** (frames.intensity / 10.0), dtype=float))
        )
    return report


def report_extractor(options: VoiceReportOptions | None = None, **overrides: Any) -> Extractor:
    """Return the extractor for `analyse`. Threads may share it."""
    chosen = vars(options or VoiceReportOptions())
    if unread := overrides.keys() - chosen.keys():
        raise OptionError(f"a report has no option {min(unread)!r}; it takes {', '.join(chosen)}")
    return cached_extractor(FEATURES, None, chosen | overrides)


def voice_report(
    samples: ArrayLike,
    sample_rate: float,
    options: VoiceReportOptions | None = None,
    *,
    unit_scale: bool | None = None,
    **overrides: Any,
) -> Report:
    """Return the figures of one recording, as compute-voice-report does.

    Parameters
    ----------
    samples, sample_rate, unit_scale
        As for `compute`. Only the intensity depends on the recording's gain.
    options, **overrides
        A `VoiceReportOptions`, and any of its fields by name, such as ``f0_min=70``.

    Returns
    -------
    The figures by the names of the tool's columns, which carry their units. One that has too few
    cycles behind it is None. docs/voice.md defines them.
    """
    extractor, given = report_extractor(options, **overrides), one_channel(samples)
    if unit_scale is None:
        unit_scale = given.dtype.kind == "f" and np.abs(given).max(initial=0) <= 2
    return report_of(
        analyse(extractor, [on_any_scale(given, unit_scale)], sample_rate, "the audio")
    )
