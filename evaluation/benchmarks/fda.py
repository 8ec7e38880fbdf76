"""The FDA corpus: speech with a laryngograph's F0, and the error measures of a pitch track."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

SPEAKERS = {"rl": "man", "sb": "woman"}
LAST_DEV_SENTENCE = 19  # settings are chosen on sentences up to this one; the rest are the test

Tracker = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]  # -> times, F0


class Utterance(NamedTuple):
    speaker: str
    part: str
    samples: np.ndarray
    rate: int
    f0: np.ndarray
    step: float = 0.015  # seconds between the values of f0


def load(directory: Path, snr: float | None = None, seed: int = 0) -> list[Utterance]:
    """Read the corpus, with white noise `snr` dB below each utterance's mean power."""
    random, corpus = np.random.default_rng(seed), []
    for path in sorted(directory.glob("*.flac")):
        samples, rate = soundfile.read(path)
        samples = samples * 32768
        if snr is not None:
            samples += random.normal(0, samples.std() / 10 ** (snr / 20), len(samples))
        part = "dev" if int(path.stem[2:]) <= LAST_DEV_SENTENCE else "test"
        f0 = np.loadtxt(path.with_suffix(".f0ref"))
        corpus.append(Utterance(path.stem[:2], part, samples.astype(np.float32), rate, f0))
    return corpus


def aligned(corpus: Iterable[Utterance], tracker: Tracker) -> dict[str, np.ndarray]:
    """Return, per speaker, the reference and the tracker's frame nearest to each of its times."""
    pairs: dict[str, list[np.ndarray]] = {}
    for utterance in corpus:
        times, f0 = tracker(utterance.samples, utterance.rate)
        nearest = np.searchsorted(
            (times[1:] + times[:-1]) / 2, utterance.step * np.arange(len(utterance.f0))
        )
        pairs.setdefault(utterance.speaker, []).append(np.stack([utterance.f0, f0[nearest]]))
    return {speaker: np.hstack(parts) for speaker, parts in pairs.items()}


def frame_error(corpus: Iterable[Utterance], tracker: Tracker) -> float:
    """Return the F0 frame error in %: wrong voicing, or F0 off by over 20%; mean of speakers."""
    tracks = aligned(corpus, tracker).values()
    return 100 * float(np.mean([np.mean(abs(ours - true) > 0.2 * true) for true, ours in tracks]))


def table_1(true: np.ndarray, ours: np.ndarray) -> list[float]:
    """Return Magimai-Doss's measures: voiced and unvoiced in error, high and low gross error (all
    in %), and the absolute mean deviation in Hz of the frames with no gross error."""
    both = (true > 0) & (ours > 0)
    ratio = ours[both] / true[both]
    shares = [ours[true > 0] == 0, ours[true == 0] > 0, ratio > 1.2, ratio < 0.8]
    deviation = abs(ours - true)[both][abs(ratio - 1) <= 0.2].mean()
    return [*(100 * share.mean() for share in shares), deviation]
