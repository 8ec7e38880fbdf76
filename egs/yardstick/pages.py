"""Fill the tables of a Markdown page from result files.

A table stands between `<!-- yardstick KIND TASKS COLUMN... -->` and `<!-- end -->`. Its rows are
the TASKS, which have commas between them.

| KIND | a COLUMN | its cells |
| --- | --- | --- |
| errors | a system | errors in %, clean / in noise |
| changes | system:baseline | the change in noise, or with `:clean` after that, on clean speech |
| conditions | one system:baseline | the change in each condition |
| against | a system; the first is the baseline | its errors in noise, and the others' changes |
| real | one system:baseline | as `conditions`, with intervals, and the tasks as the columns |

`<!-- yardstick paper NAME -->` starts one of the papers' tables.
"""

from __future__ import annotations

import functools
import re
from pathlib import Path

from egs.yardstick.catalogue import TASKS
from egs.yardstick.intervals import change, error_rate
from egs.yardstick.papers.table import paper_table
from egs.yardstick.report import (
    in_noise,
    of_kind,
    pairs,
    rates,
    selections,
    stream_against_alone,
    table,
)
from egs.yardstick.results import read_result
from egs.yardstick.tasks import GROUPS
from kaldi_voicing.errors import InputError

_TABLE = re.compile(r"(<!-- yardstick (\w+) (\S+) ?([^>]*?) -->\n).*?(<!-- end -->)", re.DOTALL)
_KINDS = ("errors", "changes", "conditions", "against", "real")
_OWN = "stream against alone, both masked"

Columns = list[tuple[str, dict[str, str]]]  # each one's title, and its cell for each task


class _Results:
    def __init__(self, directory: Path) -> None:
        self.read = functools.cache(functools.partial(read_result, directory))

    def errors(self, name: str) -> Columns:
        result = self.read(name)
        return [(result.title, {task: rates(outcome) for task, outcome in result.outcomes.items()})]

    def changes(self, names: str) -> Columns:
        system, baseline, *kind = names.split(":")
        ours, theirs = self.read(system), self.read(baseline)
        select = of_kind(*kind) if kind else in_noise
        cells = {task: str(change(*both, select)) for task, both in pairs(ours, theirs).items()}
        return [(", ".join([f"{ours.title} against {theirs.title}", *kind]), cells)]

    def conditions(self, names: str) -> Columns:
        columns: dict[str, dict[str, str]] = {}
        for task, both in pairs(*map(self.read, names.split(":"))).items():
            for name, select in selections(both[0]).items():
                if not name.endswith(" dB") and name != "in noise":
                    moved = change(*both, select)
                    text = str(moved) if name == "clean" else str(moved).partition(" ")[0]
                    columns.setdefault(name, {})[task] = f"**{text}**" if moved.worse else text
        return list(columns.items())

    def against(self, baseline: str, *systems: str) -> Columns:
        theirs = self.read(baseline)
        errors = {t: f"{error_rate(each, in_noise):.1f}" for t, each in theirs.outcomes.items()}
        changes = [
            (self.read(name).title, self.changes(f"{name}:{baseline}")[0][1]) for name in systems
        ]
        return [(f"{theirs.title}: errors, %", errors), *changes]

    def real(self, names: str) -> Columns:
        columns: dict[str, dict[str, str]] = {}
        for task, both in pairs(*map(self.read, names.split(":"))).items():
            if "stream" not in selections(both[0]):
                continue
            changes = {name: change(*both, select) for name, select in selections(both[0]).items()}
            for name, moved in (changes | {_OWN: stream_against_alone(both[0])}).items():
                columns.setdefault(name, {})[task] = f"**{moved}**" if moved.worse else str(moved)
        return sorted(columns.items(), key=lambda column: (column[0] == _OWN, column[0] != "clean"))


def fill_tables(page: str, directory: Path) -> str:
    """Return the page with each table made anew from the results in `directory`."""
    results = _Results(directory)

    def make(found: re.Match[str]) -> str:
        start, kind, listed, names, end = found.groups()
        if kind == "paper":
            return f"{start}\n{paper_table(listed, results.read)}\n\n{end}"
        tasks = [task for word in listed.split(",") for task in GROUPS.get(word, (word,))]
        if kind not in _KINDS or not TASKS.keys() >= set(tasks):
            raise InputError(f"{start.strip()}: has an unknown kind of table, or an unknown task")
        if kind == "against":
            columns = results.against(*names.split())
        else:
            columns = [column for name in names.split() for column in getattr(results, kind)(name)]
        rows = [["", *(title for title, _ in columns)]]
        rows += [[TASKS[t].title, *(cells.get(t, "") for _, cells in columns)] for t in tasks]
        header, *body = zip(*rows, strict=True) if kind == "real" else rows
        return f"{start}\n{table(header, body)}\n\n{end}"

    return _TABLE.sub(make, page)
