"""One row of figures for a recording."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from kaldi_voicing.core.options import CoreOptions, declared_by
from kaldi_voicing.core.stream import Stream
from kaldi_voicing.errors import OptionError, naming
from kaldi_voicing.features import blocks
from kaldi_voicing.features.extractor import cached_extractor
from kaldi_voicing.features.samples import as_samples, on_any_scale
from kaldi_voicing.voice.cycles import Cycles, cycles_in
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
)
BREAK_SECONDS = 1.25 / 75  # a longer gap between two marks is a break, as at Praat's default floor

_FRAME_COLUMNS = 2  # pitch and cpp
_FIRST_PERIOD = _FRAME_COLUMNS + Cycles._fields.index("period")  # in ms
_PIECE = 1 << 20


@declared_by("F0's probabilities", "F0's choice")
class VoiceReportOptions(CoreOptions):
    """The learned tracker, which guides the search for glottal cycles."""


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else float(value * factor)


def _of_pitch(f0: np.ndarray) -> Report:
    figures = np.median(f0), f0.std(), f0.min(), f0.max(), np.ptp(f0)
    return dict(zip(COLUMNS[2:7], map(float, figures), strict=True))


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


class Reporter:
    """Makes the reports of many recordings. Threads may share one."""

    def __init__(self, options: VoiceReportOptions | None = None, **overrides: Any) -> None:
        chosen = vars(options or VoiceReportOptions())
        if unread := overrides.keys() - chosen.keys():
            raise OptionError(
                f"a report has no option {min(unread)!r}; it takes {', '.join(chosen)}"
            )
        self._extractor = cached_extractor("pitch,cpp,cycles", None, chosen | overrides)

    def report(self, chunks: Iterable[np.ndarray], rate: float, name: str = "the audio") -> Report:
        """Return the figures of one channel. Only the cycles are held, and not the audio."""
        with naming(name):
            stream, length = Stream(self._extractor.plan(rate)), 0
        frames, found = np.empty((0, _FRAME_COLUMNS), np.float32), []

        def take(rows: np.ndarray) -> None:
            times = stream.plan.frame_times(len(rows), len(frames))
            found.append(cycles_in(rows[:, _FRAME_COLUMNS:], times))
            # The cycles show where the tracker has taken the second harmonic for the first.
            rows[rows[:, 0] * rows[:, _FIRST_PERIOD] > 1500, 0] /= 2
            blocks.extend(frames, rows[:, :_FRAME_COLUMNS])

        for chunk in chunks:
            length += len(chunk)
            for start in range(0, len(chunk), _PIECE):
                take(stream.accept(as_samples(chunk[start : start + _PIECE], name)))
        take(stream.finish())
        (f0, cpp), cycles = frames.T.astype(np.float64), Cycles(*np.concatenate(found).T)
        report: Report = dict.fromkeys(COLUMNS)
        report |= {"duration_s": length / rate, "cycles": len(cycles.time)}
        if len(f0):
            report["voiced_percent"] = 100 * float(np.mean(f0 > 0))
        if len(cycles.time) >= LEAST_CYCLES and f0.any():
            report |= _of_pitch(f0[f0 > 0]) | _of_cycles(cycles)
        if cpp.any():
            report["cpps_db"] = float(cpp[cpp > 0].mean())
        return report


def voice_report(
    samples: ArrayLike,
    sample_rate: float,
    options: VoiceReportOptions | None = None,
    *,
    unit_scale: bool = False,
    **overrides: Any,
) -> Report:
    """Return F0, jitter, shimmer, HNR and CPPS of one recording, as compute-voice-report does.

    Parameters
    ----------
    samples, sample_rate, unit_scale
        As for `compute`. No figure depends on the recording's gain.
    options, **overrides
        A `VoiceReportOptions`, and any of its fields by name, such as ``f0_min=70``.

    Returns
    -------
    The figures by the names of the tool's columns, which carry their units. One that has too few
    cycles behind it is None. docs/voice.md defines them.
    """
    reporter = Reporter(options, **overrides)
    return reporter.report([on_any_scale(samples, unit_scale)], sample_rate)
