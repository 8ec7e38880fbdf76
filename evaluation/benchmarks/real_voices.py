"""The voice report beside Praat's, on held vowels of healthy speakers and of patients."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import parselmouth
import soundfile
import soxr
from scipy.stats import mannwhitneyu, spearmanr

from evaluation.benchmarks.praat_report import praat_report
from evaluation.benchmarks.timing import print_table
from kaldi_voicing import voice_report

# The healthy files of each dev set, and those of the patients, who have ALS.
ALS_SETS = {
    "Troparion": ("Troparion/SPA2019/Control/*.wav", "Troparion/SPA2019/Pathology/*.wav"),
    "Minsk /a/": ("Minsk2020_ALS_database/HC/*_a.wav", "Minsk2020_ALS_database/ALS/*_a.wav"),
    "Minsk /i/": ("Minsk2020_ALS_database/HC/*_i.wav", "Minsk2020_ALS_database/ALS/*_i.wav"),
}
JITTER, SHIMMER, VOICED, F0 = (
    "jitter_local_percent",
    "shimmer_local_percent",
    "voiced_percent",
    "f0_median_hz",
)
RISES_IN_DISORDER = {"f0_sd_hz": 1, JITTER: 1, SHIMMER: 1, "hnr_db": -1, "cpps_db": -1}

Change = Callable[[np.ndarray, int], np.ndarray]


class Vowel(NamedTuple):
    set: str
    is_disordered: bool
    samples: np.ndarray
    rate: int


def _files(data: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(data.glob(pattern))):
        raise SystemExit(f"{data} has no {pattern}")
    return paths


def _als_vowels(data: Path) -> Iterator[Vowel]:
    for name, patterns in ALS_SETS.items():
        for is_disordered, pattern in zip((False, True), patterns, strict=True):
            for path in _files(data, pattern):
                samples, rate = soundfile.read(path, always_2d=True)
                yield Vowel(name, is_disordered, samples[:, 0], rate)


def _clinic_vowels(data: Path) -> Iterator[Vowel]:
    """PhysioNet's VOICED has a header for each record, and its samples as text."""
    for path in _files(data, "voiced/voice*.hea"):
        header, samples = path.read_text(), np.loadtxt(path.with_suffix(".txt"))
        yield Vowel("VOICED", "<diagnoses>: healthy" not in header, samples, int(header.split()[2]))


def _softer(samples: np.ndarray, rate: int) -> np.ndarray:
    """The level falls over half a second, in the middle."""
    return np.asarray(
        samples
        * 10
        ** (-0.6 * np.clip(2 * (np.arange(len(samples)) - len(samples) / 2) / rate + 0.5, 0, 1))
    )


def _in_a_room(samples: np.ndarray, rate: int, seconds: int = 1) -> np.ndarray:
    tone = np.random.default_rng(0).normal(0, samples.std() / 300, (2, seconds * rate))
    return np.r_[tone[0], samples, tone[1]]


def _with_hum(mains: float) -> Change:
    def change(samples: np.ndarray, rate: int) -> np.ndarray:
        padded = _in_a_room(samples, rate, 5)
        hum = sum(
            np.sin(2 * np.pi * mains * h * np.arange(len(padded)) / rate) / h for h in range(1, 8)
        )
        return np.asarray(padded + hum / np.std(hum) * 10 ** (-45 / 20))

    return change


CUTS: dict[str, Change] = {
    "a second of room on each side": _in_a_room,
    "a constant offset": lambda samples, _: samples + 0.05,
    "3 ms trimmed": lambda samples, rate: samples[3 * rate // 1000 :],
}


def measured(
    vowels: Sequence[Vowel], change: Change | None = None, cpps: bool = False
) -> dict[str, np.ndarray]:
    """Return each figure with a row for us and a row for Praat."""
    both = []
    for *_, samples, rate in vowels:
        heard = change(samples, rate) if change else samples
        both.append(
            (
                voice_report(heard, rate),
                praat_report(parselmouth.Sound(heard, rate), cpps=cpps),
            )
        )
    return {
        name: np.array([[each[name] for each in pair] for pair in both], float).T
        for name in both[0][1]
    }


def _separation(vowels: Sequence[Vowel]) -> None:
    plain = measured(vowels, cpps=True)
    sets, is_ill = (np.array([vowel[n] for vowel in vowels]) for n in (0, 1))
    names, rows = list(dict.fromkeys(sets)), []
    for name, sign in RISES_IN_DISORDER.items():
        rows.append([name])
        for own in (sets == each for each in names):
            ill, well = (sign * plain[name][:, own & (is_ill == x)] for x in (True, False))
            areas = mannwhitneyu(ill, well, axis=1).statistic / ill.shape[1] / well.shape[1]
            rows[-1].append(
                f"{areas[0]:.3f} / {areas[1]:.3f} ({spearmanr(*plain[name][:, own])[0]:.2f})"
            )
    print_table(["AUC, ours / Praat's (rank correlation)", *names], rows)
    ratios = ([name, f"{np.median(np.divide(*plain[name])):.2f}"] for name in RISES_IN_DISORDER)
    print_table(["", "ours over Praat's"], ratios)
    counts = (plain["voice_breaks"][:, ~is_ill] > 0).sum(axis=1).tolist()
    print_table(
        [f"of {np.sum(~is_ill)} healthy vowels", "ours", "Praat"], [["with a voice break", *counts]]
    )


def _steadiness(vowels: Sequence[Vowel]) -> None:
    """This is at 16 kHz, since Praat's time grows with the square of the rate."""
    vowels = [
        v._replace(samples=soxr.resample(v.samples, v.rate, 16000), rate=16000) for v in vowels
    ]
    plain = measured(vowels)
    lost = plain[VOICED] - measured(vowels, _softer)[VOICED] > 10
    rows = [["second half 12 dB softer: 10 points less voicing", *lost.sum(axis=1).tolist()]]
    for mains in 50, 60:
        moved = ~(np.abs(measured(vowels, _with_hum(mains))[F0] / plain[F0] - 1) < 0.05)
        rows.append(
            [
                f"{mains} Hz hum at −45 dB, long pauses: median F0 5% off",
                *moved.sum(axis=1).tolist(),
            ]
        )
    print_table([f"of {len(vowels)} vowels", "ours", "Praat"], rows)
    rows = []
    for title, change in CUTS.items():
        found = measured(vowels, change)
        shifts = (
            100 * np.percentile(np.abs(found[name] / plain[name] - 1), rank, axis=1)
            for rank in (50, 90)
            for name in (JITTER, SHIMMER)
        )
        rows.append([title, *(f"{a:.1f} / {b:.1f}" for a, b in shifts)])
    head = "jitter, median", "shimmer, median", "jitter, 90th percentile", "shimmer, 90th"
    print_table(["change in %, ours / Praat's", *head], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m evaluation.benchmarks.real_voices", description=__doc__
    )
    parser.add_argument(
        "data", type=Path, help="holds Troparion and Minsk2020_ALS_database (dev), or voiced (test)"
    )
    parser.add_argument("--split", choices=["dev", "test"], default="dev")
    args = parser.parse_args()
    vowels = list((_als_vowels if args.split == "dev" else _clinic_vowels)(args.data))
    _separation(vowels)
    _steadiness(vowels)


if __name__ == "__main__":
    main()
