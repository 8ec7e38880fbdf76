"""Error counts, the result file that keeps them, and bootstrap intervals."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from datadir import read_map

from kaldi_voicing.errors import InputError

VERSION = 1
RESAMPLES = 4000


class Count(NamedTuple):
    """The errors of one utterance. `source` names the clean utterance that it was made from."""

    key: str
    noise: str
    snr: float
    source: str
    errors: int
    words: int


class Estimate(NamedTuple):
    """A percentage with its 95% interval."""

    value: float
    low: float
    high: float


Selection = Callable[[Count], bool]


@dataclasses.dataclass
class Result:
    """One row of the table: a system's description and its errors on the test set."""

    corpus: str
    title: str
    utterances: list[Count]
    baseline: str = ""
    peer: str = ""
    paper: str = ""
    setting: str = ""
    order: float = 50
    unit: str = "word"
    plot: bool = False

    def write(self, path: Path) -> None:
        """Write JSON. An SNR is text there, since JSON has no infinity."""
        rows = [[*row[:2], f"{row.snr:g}", *row[3:]] for row in self.utterances]
        content = {"version": VERSION, **vars(self), "utterances": rows}
        path.write_text(json.dumps(content) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, path: Path) -> Result:
        """Read what `write` wrote."""
        try:
            content = json.loads(path.read_bytes())
            if content.pop("version") != VERSION:
                raise ValueError(f"its version is not {VERSION}")
            rows = [
                Count(key, noise, float(snr), source, errors, words)
                for key, noise, snr, source, errors, words in content.pop("utterances")
            ]
            return cls(utterances=rows, **content)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: not a result file: {error}") from None


def edit_distance(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """Return the fewest substitutions, deletions and insertions between two word lists."""
    row = list(range(len(hypothesis) + 1))
    for i, word in enumerate(reference, 1):
        above, row = row, [i]
        for j, guess in enumerate(hypothesis):
            row.append(min(above[j] + (word != guess), above[j + 1] + 1, row[j] + 1))
    return row[-1]


def count_errors(data: Path, hypotheses: Mapping[str, str], unit: str = "word") -> list[Count]:
    """Score hypotheses against a data directory. A missing one counts as empty."""
    text = read_map(data / "text")
    if unknown := hypotheses.keys() - text.keys():
        raise InputError(f"{data / 'text'}: has no {min(unknown)}, which has a hypothesis")
    if not hypotheses:
        raise InputError(f"{data}: no utterance has a hypothesis")
    if (data / "utt2cond").exists():
        conditions = read_map(data / "utt2cond")
    else:
        conditions = {key: f"clean inf {key}" for key in text}
    counts = []
    for key in sorted(text):
        words = text[key].split()
        errors = edit_distance(words, hypotheses.get(key, "").split())
        size = (errors, len(words)) if unit == "word" else (min(errors, 1), 1)
        try:
            noise, snr, source = conditions[key].split()
            counts.append(Count(key, noise, float(snr), source, *size))
        except (KeyError, ValueError):
            raise InputError(f"{data / 'utt2cond'}: needs `{key} noise snr source`") from None
    return counts


def is_clean(count: Count) -> bool:
    """Select the utterances without noise."""
    return math.isinf(count.snr)


def is_noisy(count: Count) -> bool:
    """Select the SNRs that Aurora 2 averages over."""
    return 0 <= count.snr <= 20


def _bootstrap_ratio(rows: Sequence[tuple[str, int, int]]) -> Estimate | None:
    """Estimate a ratio of sums from rows (source, numerator, denominator).

    Sources are drawn whole, because the noisy copies of one utterance are not independent.
    """
    if not any(denominator for _, _, denominator in rows):
        return None
    names, index = np.unique([row[0] for row in rows], return_inverse=True)
    sums = np.zeros((len(names), 2))
    np.add.at(sums, index, [row[1:] for row in rows])
    chances = np.full(len(names), 1 / len(names))
    drawn = np.random.default_rng(0).multinomial(len(names), chances, RESAMPLES) @ sums
    low, high = np.percentile(100 * drawn[:, 0] / np.maximum(drawn[:, 1], 1), [2.5, 97.5])
    return Estimate(100 * sums[:, 0].sum() / sums[:, 1].sum(), low, high)


def error_rate(result: Result, select: Selection) -> Estimate | None:
    """Return errors per 100 words, or None if nothing is selected."""
    return _bootstrap_ratio([(c.source, c.errors, c.words) for c in result.utterances if select(c)])


def _pairs(result: Result, baseline: Result, select: Selection) -> list[tuple[Count, Count]]:
    ours, theirs = (sorted(filter(select, r.utterances)) for r in (result, baseline))
    if [(c.key, c.words) for c in ours] != [(c.key, c.words) for c in theirs]:
        raise InputError(f"{result.title!r} and {baseline.title!r} have different test sets")
    return list(zip(ours, theirs, strict=True))


def reduction(result: Result, baseline: Result, select: Selection) -> Estimate | None:
    """Return the share of the baseline's errors that is gone, by a paired bootstrap."""
    pairs = _pairs(result, baseline, select)
    return _bootstrap_ratio([(a.source, b.errors - a.errors, b.errors) for a, b in pairs])


def is_worse(result: Result, baseline: Result, select: Selection) -> bool:
    """Tell whether the 95% interval of the rise in error rate lies above zero."""
    pairs = _pairs(result, baseline, select)
    rise = _bootstrap_ratio([(a.source, a.errors - b.errors, b.words) for a, b in pairs])
    return rise is not None and rise.low > 0
