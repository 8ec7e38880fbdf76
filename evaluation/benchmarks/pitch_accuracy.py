"""F0 frame error on FDA in eight conditions: each tracker as shipped, and tuned on the dev part.

This is also how the default of --f0-threshold is chosen.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evaluation.benchmarks import fda, pitch_conditions, trackers
from evaluation.benchmarks.timing import print_table

Sets = Mapping[str, list[fda.Utterance]]
DELAYS = (-0.005, -0.0025, 0, 0.0025, 0.005, 0.0075, 0.01, 0.015)


class System(NamedTuple):
    track: Callable[..., Any]
    axes: Mapping[str, tuple[float, ...]]


SYSTEMS = {
    "ours": System(trackers.ours, {"f0_threshold": (0.4, 0.5, 0.6, 0.8, 0.9)}),
    "ours-online": System(partial(trackers.ours, online=True), {}),
    "nccf": System(
        partial(trackers.ours, pitch_method="nccf"),
        {
            "pitch_max_f0": (600,),
            "pitch_threshold": (0.3, 0.5, 0.6),
            "pitch_floor_cost": (0.03, 0.06),
        },
    ),
    "nccf-online": System(partial(trackers.ours, pitch_method="nccf", online=True), {}),
    "SwiftF0": System(
        trackers.swift, {"fmin": (65,), "fmax": (800,), "threshold": (0.3, 0.4, 0.6, 0.7)}
    ),
    "Praat": System(
        trackers.praat,
        {
            "silence_threshold": (0.06, 0.1, 0.15, 0.2),
            "voicing_threshold": (0.35, 0.4, 0.5, 0.55),
            "octave_cost": (0.03, 0.06),
            "octave_jump_cost": (0.2, 0.6),
            "voiced_unvoiced_cost": (0.25, 0.4),
            "pitch_floor": (65,),
        },
    ),
    "RAPT": System(
        trackers.rapt, {"min": (65,), "max": (600,), "voice_bias": (-0.3, -0.15, 0.15, 0.3)}
    ),
    "Kaldi": System(
        trackers.kaldi, {"min_f0": (65,), "max_f0": (600,), "threshold": (0.5, 0.6, 0.8, 0.9)}
    ),
}


def errors(sets: Sets, track: fda.Tracker, delays: tuple[float, ...]) -> np.ndarray:
    """Return the error at each delay of the tracker's times (rows), in each condition."""
    columns = []
    for corpus in sets.values():
        tracks = {id(u.samples): track(u.samples, u.rate) for u in corpus}

        def known(samples: np.ndarray, _: int, delay: float, tracks: Any = tracks) -> Any:
            return tracks[id(samples)][0] + delay, tracks[id(samples)][1]

        columns.append([fda.frame_error(corpus, partial(known, delay=d)) for d in delays])
    return np.transpose(columns)


def tune(system: System, dev: Sets) -> tuple[dict[str, float], float]:
    """Search one option at a time for the least mean error. Return the setting, and its delay."""

    def trial(setting: dict[str, float]) -> tuple[float, float, dict[str, float]]:
        means = errors(dev, partial(system.track, **setting), DELAYS).mean(axis=1)
        return means.min(), DELAYS[means.argmin()], setting

    best = trial({})
    for name, values in system.axes.items():
        best = min([best, *(trial(best[2] | {name: v}) for v in values)], key=lambda t: t[0])
    return best[2], best[1]


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m evaluation.benchmarks.pitch_accuracy", description=__doc__
    )
    parser.add_argument("data", type=Path, help="the data of docs/research/yardstick.md, and fda")
    parser.add_argument("--only", nargs="+", choices=SYSTEMS, default=SYSTEMS)
    parser.add_argument("--part", choices=("dev", "test"), default="test", help="that is reported")
    args = parser.parse_args()
    dev = pitch_conditions.load(args.data, "dev")
    sets = dev if args.part == "dev" else pitch_conditions.load(args.data, "test")
    rows = []
    for name in args.only:
        system = SYSTEMS[name]
        settings: dict[str, tuple[dict[str, float], float]] = {name: ({}, 0)}
        if system.axes:
            settings[f"{name}, tuned"] = setting, delay = tune(system, dev)
            print(f"{name} tuned on dev: {setting}, times moved by {1000 * delay:g} ms", flush=True)
        for title, (setting, delay) in settings.items():
            (found,) = errors(sets, partial(system.track, **setting), (delay,))
            rows.append([title, *(f"{error:.1f}" for error in (*found, found.mean()))])
    print_table(["tracker", *sets, "mean"], rows)


if __name__ == "__main__":
    main()
