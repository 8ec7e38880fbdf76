"""One table of docs/research/paper-experiments.md, from result files."""

from __future__ import annotations

from collections.abc import Callable

from evaluation.yardstick.intervals import change
from evaluation.yardstick.papers.rows import ROWS, TABLES, Row
from evaluation.yardstick.report import in_noise, of_kind, rates, table
from evaluation.yardstick.results import Outcome, Result
from kaldi_voicing.errors import InputError

_HEADER = ("#", "system", "errors", "against", "change", "worse in", "paper")
_NUMBERS = {row.run: str(number) for number, row in enumerate(ROWS, 1)}


def _comparison(row: Row, ours: Outcome, theirs: Outcome) -> list[str]:
    if ours.trials != theirs.trials:
        raise InputError(f"{row.run} and {row.against}: have other utterances in each")
    moved = change(ours, theirs, in_noise)
    kinds = sorted({trial.condition.kind for trial in ours.trials})
    worse = [kind for kind in kinds if change(ours, theirs, of_kind(kind)).worse]
    text = f"**{moved}**" if moved.worse else str(moved)
    return [_NUMBERS[row.against], text, "all" if worse == kinds else ", ".join(worse)]


def paper_table(name: str, read: Callable[[str], Result]) -> str:
    """Return a table as Markdown. It has the last column only if a paper's figure is in it."""

    def outcome(run: str) -> Outcome:
        task, system = run.split("/")
        if task not in read(system).outcomes:
            raise InputError(f"{system}.json: has no task {task}; run the papers' table {name}")
        return read(system).outcomes[task]

    if name not in TABLES:
        raise InputError(f"{name}: is none of the papers' tables, {', '.join(TABLES)}")
    width = len(_HEADER) - all(not row.paper for row in TABLES[name])
    lines = []
    for row in TABLES[name]:
        ours = outcome(row.run)
        against = _comparison(row, ours, outcome(row.against)) if row.against else ["", "", ""]
        lines.append([_NUMBERS[row.run], row.title, rates(ours), *against, row.paper][:width])
    return table(_HEADER[:width], lines)
