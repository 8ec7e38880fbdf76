"""Our pitch trackers and their peers behind one signature. Each returns times, and F0 or 0."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np


def ours(samples: np.ndarray, rate: int, feature: str = "pitch", **options: Any) -> Any:
    extractor = _extractor(feature, **options)
    values = extractor.compute(samples, rate)[:, 0]
    return extractor.frame_times(len(values), rate), values


def kaldi(samples: np.ndarray, rate: int, threshold: float = 0.7, **options: float) -> Any:
    """Kaldi's tracker, as `kaldi-pitch-raw`. It calls no frame unvoiced, so its NCCF must."""
    extractor = _extractor("kaldi-pitch-raw", **{f"kaldi_pitch_{k}": v for k, v in options.items()})
    nccf, f0 = extractor.compute(samples, rate).T
    return extractor.frame_times(len(f0), rate), f0 * (nccf > threshold)


@functools.cache
def _extractor(feature: str, **options: Any) -> Any:
    import kaldi_voicing

    return kaldi_voicing.Extractor(feature, **options)


def praat(samples: np.ndarray, rate: int, **options: float) -> Any:
    import parselmouth

    pitch = parselmouth.Sound(samples / 32768.0, rate).to_pitch_ac(time_step=0.01, **options)
    return pitch.xs(), pitch.selected_array["frequency"]


def rapt(samples: np.ndarray, rate: int, **options: float) -> Any:
    """pysptk's own range ends at 240 Hz, so this starts from that of RAPT's author."""
    import pysptk

    options = {"min": 50, "max": 500} | options
    f0 = pysptk.rapt(samples.astype(np.float32), rate, rate // 100, **options)
    return 0.01 * np.arange(len(f0)), f0


def swift(samples: np.ndarray, rate: int, threshold: float = 0.5, **options: float) -> Any:
    found = _swift_model().detect(samples / np.float32(32768), rate, **options)
    return found.timestamps, found.pitch_hz * (found.confidence >= threshold)


@functools.cache
def _swift_model() -> Any:
    import swift_f0

    return swift_f0.SwiftF0(threads=1)
