"""Our pitch tracker and its peers behind one signature: 10 ms frames, 60 to 400 Hz."""

from __future__ import annotations

from typing import Any

import numpy as np


def ours(samples: np.ndarray, rate: int, feature: str = "pitch", **options: Any) -> Any:
    import kaldi_voicing

    extractor = kaldi_voicing.Extractor(feature, **options)
    values = extractor.compute(samples, rate)[:, 0]
    return extractor.frame_times(len(values), rate), values


def praat(samples: np.ndarray, rate: int, delay: float = 0, **options: float) -> Any:
    import parselmouth

    sound = parselmouth.Sound(samples / 32768.0, rate)
    pitch = sound.to_pitch_ac(time_step=0.01, pitch_floor=60, pitch_ceiling=400, **options)
    return pitch.xs() + delay, pitch.selected_array["frequency"]


def rapt(samples: np.ndarray, rate: int, delay: float = 0, **options: float) -> Any:
    import pysptk

    f0 = pysptk.rapt(samples.astype(np.float32), rate, rate // 100, min=60, max=400, **options)
    return 0.01 * np.arange(len(f0)) + delay, f0
