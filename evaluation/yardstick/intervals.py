"""Error rates, and paired bootstrap intervals for the change from one system to another."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evaluation.yardstick.conditions import Condition
from evaluation.yardstick.results import Outcome

Selection = Callable[[Condition], bool]
RESAMPLES = 4000
ENOUGH_TALKERS = 15


class Change(NamedTuple):
    """The change in the number of errors, in % of the baseline's, with its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def worse(self) -> bool:
        """Whether the whole interval says more errors."""
        return self.low > 0

    def __str__(self) -> str:
        value, low, high = (f"{round(x):+d}" if math.isfinite(x) else "+∞" for x in self)
        return f"{value} [{low}, {high}]".replace("+0", "0").replace("-", "−")


def _rows(outcome: Outcome, select: Selection) -> list[int]:
    return [row for row, trial in enumerate(outcome.trials) if select(trial.condition)]


def error_rate(outcome: Outcome, select: Selection) -> float:
    """Return the errors per 100 words in some conditions."""
    rows = _rows(outcome, select)
    words = sum(outcome.trials[row].words for row in rows)
    return 100 * sum(outcome.errors[row] for row in rows) / words


def change(outcome: Outcome, baseline: Outcome, select: Selection) -> Change:
    """Compare two outcomes of the same trials in some conditions.

    Talkers are drawn whole if those conditions have enough of them. Otherwise clean utterances
    are drawn with all their copies, and the interval holds for these talkers alone.
    """
    rows = _rows(outcome, select)
    units = [outcome.trials[row].talker for row in rows]
    if len(set(units)) < ENOUGH_TALKERS:
        units = [outcome.trials[row].source for row in rows]
    index = np.unique(units, return_inverse=True)[1]
    ours, theirs = (np.bincount(index, np.take(o.errors, rows)) for o in (outcome, baseline))
    draws = np.random.default_rng(0).integers(len(ours), size=(RESAMPLES, len(ours)))
    # The first row is the set as it is.
    draws = np.vstack([np.arange(len(ours)), draws])
    rise, base = (ours - theirs)[draws].sum(axis=1), theirs[draws].sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        percent = np.where(rise == 0, 0, 100 * rise / base)
    low, high = np.percentile(percent[1:], [2.5, 97.5], method="nearest")
    return Change(float(percent[0]), float(low), float(high))
