"""F0 frame error on FDA beside Praat and RAPT, and SIFT by the measures of its paper.

Usage: python -m benchmarks.pitch_accuracy <fda-directory>
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import fda, trackers
from kaldi_voicing import compute

DELAYS = [-0.005, 0, 0.0025, 0.005, 0.0075, 0.01, 0.015]
PEERS: dict[str, tuple[Callable[..., Any], dict[str, list[float]]]] = {
    "Praat": (
        trackers.praat,
        {
            "voicing_threshold": [0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6],
            "silence_threshold": [0.01, 0.03, 0.06, 0.1, 0.15],
            "octave_cost": [0.01, 0.03, 0.06, 0.1],
            "octave_jump_cost": [0.2, 0.35, 0.6, 1],
            "voiced_unvoiced_cost": [0.07, 0.14, 0.25, 0.4],
            "delay": DELAYS,
        },
    ),
    "RAPT": (trackers.rapt, {"voice_bias": [-0.2, 0, 0.1, 0.2, 0.3, 0.4, 0.6], "delay": DELAYS}),
}


def tune(
    tracker: Callable[..., Any], axes: dict[str, list[float]], dev: Sequence[fda.Utterance]
) -> dict[str, float]:
    """Search one option at a time, twice over, for the least error on `dev`."""
    best: dict[str, float] = {}
    for name in [*axes, *axes]:
        trials = [best | {name: value} for value in axes[name]]
        best = min(trials, key=lambda trial: fda.frame_error(dev, partial(tracker, **trial)))
    return best


def main(directory: Path) -> None:
    clean, noisy = fda.load(directory), fda.load(directory, snr=5)
    dev = [u for u in clean + fda.load(directory, snr=5, seed=1) if u.part == "dev"]
    sift = partial(trackers.ours, pitch_method="sift")
    systems: dict[str, fda.Tracker] = {"ours, default": trackers.ours, "ours, SIFT": sift}
    systems["ours, `--online`"] = partial(trackers.ours, online=True)
    for name, (tracker, axes) in PEERS.items():
        setting = tune(tracker, axes, dev)
        print(f"{name} tuned on dev: {setting}")
        systems[f"{name}, default"] = tracker
        systems[f"{name}, tuned"] = partial(tracker, **setting)

    print(
        "\n| tracker | test, clean | test, 5 dB | all, clean | all, 5 dB |\n" + "| --- " * 5 + "|"
    )
    sets = [*([u for u in corpus if u.part == "test"] for corpus in (clean, noisy)), clean, noisy]
    for name, system in systems.items():
        print(f"| {name} |", *(f"{fda.frame_error(corpus, system):.1f} |" for corpus in sets))

    print("\n| SIFT | voiced in error | unvoiced in error | high gross | low gross | AMD, Hz |")
    print("| --- " * 6 + "|")
    for speaker, tracks in fda.aligned(clean, sift).items():
        print(f"| {fda.SPEAKERS[speaker]} |", *(f"{x:.1f} |" for x in fda.table_1(*tracks)))

    print("\n| `voiced` | voiced frames found | false alarms |\n" + "| --- " * 3 + "|")
    voiced = partial(trackers.ours, feature="voiced")
    for speaker, (true, ours) in fda.aligned(clean, voiced).items():
        shares = (100 * ours[frames].mean() for frames in (true > 0, true == 0))
        print(f"| {fda.SPEAKERS[speaker]} |", *(f"{x:.1f} |" for x in shares))
    white = np.random.default_rng(0).normal(0, 1000, 60 * 16000)
    print(f"\nVoiced channels in white noise: {100 * compute(white, 16000, 'mask').mean():.1f}%")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
