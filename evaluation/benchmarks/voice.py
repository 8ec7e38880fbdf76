"""The voice report beside Praat's: on vowels and sentences whose truth is known, and on speech."""

from __future__ import annotations

import argparse
import importlib.util
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import parselmouth
import soundfile
from scipy.signal import resample_poly

from evaluation.benchmarks import fda
from evaluation.benchmarks.praat_report import praat_report
from evaluation.benchmarks.resynthesis import resynthesise
from evaluation.benchmarks.timing import print_table, race, tool
from evaluation.benchmarks.vowels import LEVELS, PITCHES, Vowel, local_percent, vowels, with_noise
from kaldi_voicing import voice_report

Figures = Mapping[str, float | None]
Meter = Callable[[np.ndarray, int], Figures]

JITTER, SHIMMER, HNR = "jitter_local_percent", "shimmer_local_percent", "hnr_db"
SEEDS = {"dev": (1,), "test": (2, 3)}
# The signal-to-noise ratio in dB, and the tilt of the noise.
NOISES = {
    "none": (60, 0),
    "white, 20 dB": (20, 0),
    "white, 10 dB": (10, 0),
    "pink, 20 dB": (20, 0.5),
    "pink, 10 dB": (10, 0.5),
}
SEXES = {"M": "men", "F": "women"}


def _praat(samples: np.ndarray, rate: int, floor: float = 75, cpps: bool = False) -> Figures:
    return praat_report(parselmouth.Sound(samples / 32768, rate), floor, cpps)


def _low_praat(samples: np.ndarray, rate: int) -> Figures:
    return _praat(samples, rate, floor=60)


def _opensmile() -> Meter:
    import opensmile

    smile = opensmile.Smile("ComParE_2016", opensmile.FeatureLevel.LowLevelDescriptors)

    def measure(samples: np.ndarray, rate: int) -> Figures:
        frames = smile.process_signal(samples / 32768, rate)
        voiced = frames[frames["F0final_sma"] > 0].mean()
        return {JITTER: 100 * voiced["jitterLocal_sma"], SHIMMER: 100 * voiced["shimmerLocal_sma"]}

    return measure


def _column(reports: Sequence[Figures], name: str) -> np.ndarray:
    return np.array([report.get(name) for report in reports], float)


def _error(found: np.ndarray, truth: np.ndarray | float) -> str:
    """Return the mean absolute error, and how many figures are missing."""
    missing = int(np.isnan(found).sum())
    return f"{np.nanmean(abs(found - truth)):.2f}" + f" ({missing} empty)" * bool(missing)


def _truth(vowel: Vowel) -> Figures:
    return {JITTER: local_percent(np.diff(vowel.times)), SHIMMER: local_percent(vowel.amplitudes)}


def on_vowels(seeds: Sequence[int]) -> None:
    meters: dict[str, Meter] = {"ours": voice_report, "Praat": _low_praat}
    if importlib.util.find_spec("opensmile"):
        meters["openSMILE"] = _opensmile()
    clean = [vowel for seed in seeds for vowel in vowels(seed)]
    truths, found = [_truth(vowel) for vowel in clean], {}
    for noise, (snr, tilt) in NOISES.items():
        noisy = [with_noise(vowel, snr, tilt, n) for n, vowel in enumerate(clean)]
        found[noise] = [[meter(v.samples, v.rate) for v in noisy] for meter in meters.values()]
    for name in JITTER, SHIMMER:
        truth = _column(truths, name)
        rows = ([n, *(_error(_column(each, name), truth) for each in found[n])] for n in NOISES)
        print_table([f"error of {name}, in noise:", *meters], rows)
        order = np.argsort(truth[: len(LEVELS)])
        means = _column(found["none"][0], name).reshape(len(seeds), len(PITCHES), -1).mean(0)
        head = [f"ours at F0, for {name} of", *(f"{x:.1f}" for x in truth[order])]
        print_table(head, ([f0, *row[order]] for f0, row in zip(PITCHES, means, strict=True)))
    steady, of_noise = [vowel for seed in seeds for vowel in vowels(seed, steady=True)][::2], []
    for snr in 5, 10, 20, 30, 40:
        noisy = [with_noise(vowel, snr, 0, n) for n, vowel in enumerate(steady)]
        reports = ([m(v.samples, v.rate) for v in noisy] for m in (voice_report, _low_praat))
        of_noise.append([snr, *(_error(_column(each, HNR), snr) for each in reports)])
    print_table([f"error of {HNR}, at", "ours", "Praat"], of_noise)


def _sentences(corpus: Path, split: str) -> Iterator[tuple[str, Path]]:
    """Yield the sex and the file of each talker's first two sentences of 4 to 9 s."""
    lines = (line.split("|") for line in (corpus / "SPEAKERS.TXT").read_text().splitlines())
    sexes = {fields[0].strip(): fields[1].strip() for fields in lines if len(fields) > 1}
    for talker in sorted((corpus / f"{split}-clean").iterdir()):
        files = [f for f in sorted(talker.glob("*/*.flac")) if 4 < soundfile.info(f).duration < 9]
        yield from ((sexes[talker.name], file) for file in files[:2])


def _correlation(a: np.ndarray, b: np.ndarray) -> str:
    return f"{np.corrcoef(a, b)[0, 1]:.2f}"


def on_speech(sexes: np.ndarray, speech: Sequence[np.ndarray]) -> None:
    """Praat is also set beside itself, with its pitch floor at 60 Hz in place of 75."""
    ours = [voice_report(x, 16000) for x in speech]
    theirs = [_praat(x, 16000, cpps=True) for x in speech]
    again = [_low_praat(x, 16000) for x in speech]
    rows = []
    for name in (name for name in ours[0] if name in theirs[0]):
        a, b, c = (_column(each, name) for each in (ours, theirs, again))
        pairs = (_correlation(x[sexes == sex], b[sexes == sex]) for x in (a, c) for sex in SEXES)
        rows.append([name, f"{np.median(a / b):.2f}", *(p.replace("nan", "") for p in pairs)])
    head = [f"{who} with Praat, {sex}" for who in ("ours", "Praat") for sex in SEXES.values()]
    print_table(["", "ours over Praat's", *head], rows)


def _against_truth(
    title: str,
    groups: np.ndarray,
    audio: Sequence[tuple[np.ndarray, int]],
    truths: Sequence[Figures],
) -> None:
    found = [[meter(*each) for each in audio] for meter in (voice_report, _praat)]
    rows, names = [], list(dict.fromkeys(groups))
    for name in truths[0]:
        truth, columns = _column(truths, name), [_column(each, name) for each in found]
        errors = (_error(x[groups == g], truth[groups == g]) for g in names for x in columns)
        rows.append([name, *errors])
    print_table([title, *(f"{who}, {g}" for g in names for who in ("ours", "Praat"))], rows)


def on_resynthesis(sexes: np.ndarray, speech: Sequence[np.ndarray]) -> None:
    made = [resynthesise(samples, seed) for seed, samples in enumerate(speech)]
    groups = np.array([SEXES[sex] for sex in sexes])
    _against_truth("error, remade", groups, [(x, 16000) for x, _ in made], [t for _, t in made])


def on_laryngograph(directory: Path, split: str) -> None:
    corpus = [utterance for utterance in fda.load(directory) if utterance.part == split]
    truths = [
        {
            "voiced_percent": 100 * len(f0) / len(u.f0),
            "f0_sd_hz": f0.std(),
            "f0_min_hz": f0.min(),
            "f0_max_hz": f0.max(),
            "f0_range_hz": np.ptp(f0),
        }
        for u in corpus
        for f0 in [u.f0[u.f0 > 0]]
    ]
    groups = np.array([fda.SPEAKERS[u.speaker] for u in corpus])
    _against_truth("error, laryngograph", groups, [(u.samples, u.rate) for u in corpus], truths)


def at_two_rates(directory: Path, split: str) -> None:
    """FDA is at 20 kHz, so the copy at 44.1 kHz has sound that the one at 16 kHz lacks."""
    corpus = [utterance for utterance in fda.load(directory) if utterance.part == split]
    low, high = (
        [voice_report(resample_poly(u.samples, rate, u.rate).round(), rate) for u in corpus]
        for rate in (16000, 44100)
    )
    rows = []
    for name in low[0]:
        apart = 100 * abs(_column(low, name) / _column(high, name) - 1)
        rows.append([name, f"{np.median(apart):.1f}", f"{apart.max():.1f}", np.sum(apart > 5)])
    print_table(["16 against 44.1 kHz, %", "median", "most", f"over 5, of {len(corpus)}"], rows)


def speed(files: Sequence[Path]) -> None:
    praat = [sys.executable, str(Path(__file__).with_name("praat_report.py")), "wav.scp", "p.csv"]
    commands = {
        "ours": tool("compute-voice-report", "scp:wav.scp", "ours.csv"),
        "Praat": praat,
        "Praat, with no CPPS": [*praat, "--no-cpps"],
    }
    with tempfile.TemporaryDirectory() as folder:
        lines = (f"{file.stem} {file.resolve()}\n" for file in files)
        (Path(folder) / "wav.scp").write_text("".join(lines))
        costs = race(commands, Path(folder), 1)
    rows = ([name, c.seconds, c.seconds / costs["ours"].seconds] for name, c in costs.items())
    print_table(["whole process", "seconds", "× ours"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m evaluation.benchmarks.voice", description=__doc__
    )
    parser.add_argument("data", type=Path, help="holds LibriSpeech and fda")
    parser.add_argument("--split", choices=SEEDS, default="dev")
    sections = "vowels", "speech", "remade", "laryngograph", "rates", "speed"
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    args = parser.parse_args()
    names, files = zip(*_sentences(args.data / "LibriSpeech", args.split), strict=True)
    sexes, speech = np.array(names), [soundfile.read(file, dtype="int16")[0] for file in files]
    runs = (
        lambda: on_vowels(SEEDS[args.split]),
        lambda: on_speech(sexes, speech),
        lambda: on_resynthesis(sexes, speech),
        lambda: on_laryngograph(args.data / "fda", args.split),
        lambda: at_two_rates(args.data / "fda", args.split),
        lambda: speed(files),
    )
    for name in args.only:
        runs[sections.index(name)]()


if __name__ == "__main__":
    main()
