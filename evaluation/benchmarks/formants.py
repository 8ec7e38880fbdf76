"""Our formants beside Praat's: on vowels whose formants are known, and on aligned speech."""

from __future__ import annotations

import argparse
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import parselmouth
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from evaluation.benchmarks import hillenbrand
from evaluation.benchmarks.timing import print_table
from kaldi_voicing import Extractor
from kaldi_voicing.formats import read_audio_table
from kaldi_voicing.formats.labels.files import read_labels
from kaldi_voicing.formats.labels.tiers import Losses, timed

# Praat's best for each group on the dev vowels.
CEILINGS = {"men": 5000, "women": 6000, "children": 6500}
MONOPHTHONGS = ("IY", "IH", "EH", "AE", "AA", "AO", "AH", "UW", "ER")
_LEAST_SECONDS = 0.06

Meter = Callable[[np.ndarray, float, np.ndarray], np.ndarray]  # F1 to F3 at some times, or NaN


def ours(samples: np.ndarray, rate: float, times: np.ndarray) -> np.ndarray:
    extractor = _extractor()
    rows = extractor.compute(samples, rate)[:, :3]
    nearest = np.abs(extractor.frame_times(len(rows), rate)[:, None] - times).argmin(axis=0)
    return np.where(rows[nearest] > 0, rows[nearest], np.nan)


@functools.cache
def _extractor() -> Extractor:
    return Extractor("formants")


def praats(ceiling: float, samples: np.ndarray, rate: float, times: np.ndarray) -> np.ndarray:
    found = parselmouth.Sound(samples / 32768, rate).to_formant_burg(maximum_formant=ceiling)
    return np.array([[found.get_value_at_time(n, time) for n in (1, 2, 3)] for time in times])


def on_known_vowels(path: Path, split: str) -> None:
    """A missing formant counts as 100% off. The first tenth of a vowel has no room for a window."""
    errors: dict[str, list[list[np.ndarray]]] = {}
    for group, samples, times, truth in hillenbrand.vowels(path, split):
        meters: Sequence[Meter] = ours, functools.partial(praats, CEILINGS[group])
        found = (meter(samples, hillenbrand.RATE, times[1:]) for meter in meters)
        both = [np.nan_to_num(np.abs(each / truth[1:] - 1), nan=1).mean(axis=0) for each in found]
        for name in group, "all":
            errors.setdefault(name, []).append(both)
    rows = []
    for name in *CEILINGS, "all":
        means = 100 * np.mean(errors[name], axis=0)
        rows.append([name, len(errors[name]), *(f"{x:.1f}" for m in means for x in (*m, m.mean()))])
    head = [f"{who}, {what}" for who in ("ours", "Praat") for what in ("F1", "F2", "F3", "mean")]
    print_table(["error, %", "vowels", *head], rows)


class Recording(NamedTuple):
    talker: str
    samples: np.ndarray
    rate: float
    vowels: list[str]
    times: np.ndarray  # five in the middle half of each vowel


def aligned_recordings(audio: str, grids: str) -> Iterator[Recording]:
    """Each talker has a folder. Phones are in the ARPAbet."""
    annotations = read_labels(f"textgrid:{grids}", Losses())
    for key, sound in read_audio_table(audio):
        labels = timed(annotations[key.replace("/", "_")].tiers["phones"], "this")
        kept = [x for x in labels if x[2] in MONOPHTHONGS and x[1] - x[0] >= _LEAST_SECONDS]
        if kept:
            times = [np.linspace(float(a), float(b), 9)[2:7] for a, b, _ in kept]
            yield Recording(
                key.split("/")[0],
                sound.read(),
                sound.sample_rate,
                [x[2] for x in kept],
                np.concatenate(times),
            )


def vowels_right(recordings: Sequence[Recording], meter_of: Callable[[str], Meter]) -> np.ndarray:
    """Tell for each vowel whether its F1 and F2, normalised by talker (Lobanov, 1971), give its
    name to a linear classifier of the other talkers' vowels."""
    talkers = np.array([each.talker for each in recordings for _ in each.vowels])
    names = np.array([name for each in recordings for name in each.vowels])
    tracks = np.concatenate([meter_of(r.talker)(r.samples, r.rate, r.times) for r in recordings])
    values = np.log(np.median(np.nan_to_num(tracks[:, :2], nan=1000).reshape(-1, 5, 2), axis=1))
    for own in (talkers == talker for talker in set(talkers)):
        values[own] = (values[own] - values[own].mean(axis=0)) / values[own].std(axis=0)
    guesses = cross_val_predict(
        LinearDiscriminantAnalysis(), values, names, groups=talkers, cv=LeaveOneGroupOut()
    )
    return np.asarray(guesses == names)


def on_speech(audio: str, grids: str) -> None:
    """As in AN4, a woman's folder starts with f."""
    recordings = list(aligned_recordings(audio, grids))
    rows = [["ours", vowels_right(recordings, lambda _: ours)]]
    for men, women in (5000, 5500), (4500, 5000), (5000, 6000):
        meters = {
            is_woman: functools.partial(praats, (men, women)[is_woman])
            for is_woman in (False, True)
        }
        right = vowels_right(recordings, lambda talker: meters[talker[0] == "f"])  # noqa: B023
        rows.append([f"Praat, ceilings {men} and {women} Hz", right])
    print_table(
        [f"{len(rows[0][1])} vowels", "named rightly, %"],
        ([n, f"{100 * sum(x) / len(x):.1f}"] for n, x in rows),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m evaluation.benchmarks.formants", description=__doc__
    )
    parser.add_argument("--hillenbrand", type=Path, help="its bigdata.dat")
    parser.add_argument("--split", choices=("dev", "test"), default="dev")
    parser.add_argument("--aligned", nargs=2, metavar=("AUDIO", "TEXTGRIDS"), help="two folders")
    args = parser.parse_args()
    if args.hillenbrand:
        on_known_vowels(args.hillenbrand, args.split)
    if args.aligned:
        on_speech(*args.aligned)


if __name__ == "__main__":
    main()
