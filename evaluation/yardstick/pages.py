"""Fill the tables of a Markdown page from result files.

A table stands between `<!-- yardstick KIND TASKS COLUMN... -->` and `<!-- end -->`. Its rows are
the TASKS, which have commas between them.

| KIND | a COLUMN | its cells |
| --- | --- | --- |
| errors | a system | errors in %, clean / in noise |
| changes | system:baseline | the change in noise, or with `:clean` after that, on clean speech |
| conditions | one system:baseline | the change in each condition |
| against | a system; the first is the baseline | its errors in noise, and the others' changes |
| real | system:baseline | the change in each condition of real use; the conditions are the rows |

`<!-- yardstick paper NAME -->` starts one of the papers' tables.
"""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Callable, Collection
from pathlib import Path

from evaluation.yardstick.catalogue import TASKS
from evaluation.yardstick.intervals import change, error_rate
from evaluation.yardstick.papers.table import paper_table
from evaluation.yardstick.report import (
    in_noise,
    of_kind,
    pairs,
    rates,
    selections,
    stream_against_alone,
    table,
)
from evaluation.yardstick.results import Result, read_result
from evaluation.yardstick.tasks import GROUPS
from kaldi_voicing.errors import InputError

_TABLE = re.compile(r"(<!-- yardstick (\w+) (\S+) ?([^>]*?) -->\n).*?(<!-- end -->)", re.DOTALL)
_KINDS = ("errors", "changes", "conditions", "against", "real")
_OWN = "stream against alone, both masked"

Columns = list[tuple[str, dict[str, str]]]  # each one's title, and its cell for each task


class _Results:
    """The systems' results on the tasks of one table."""

    def __init__(self, read: Callable[[str], Result], tasks: Collection[str]) -> None:
        self._read, self._tasks = read, tasks

    def read(self, name: str) -> Result:
        result = self._read(name)
        kept = {task: each for task, each in result.outcomes.items() if task in self._tasks}
        return dataclasses.replace(result, outcomes=kept)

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

    def real(self, *comparisons: str) -> str:
        """Return a table with a row for each condition, and a column for each task and system."""
        titles: list[str] = []
        rows: dict[str, dict[int, str]] = {}
        for names in comparisons:
            ours, theirs = map(self.read, names.split(":"))
            for task, both in pairs(ours, theirs).items():
                changes = {name: change(*both, each) for name, each in selections(both[0]).items()}
                for name, moved in (changes | {_OWN: stream_against_alone(both[0])}).items():
                    cell = f"**{moved}**" if moved.worse else str(moved)
                    rows.setdefault(name, {})[len(titles)] = cell
                titles.append(f"{ours.title} on " * (len(comparisons) > 1) + TASKS[task].title)
        order = sorted(rows, key=lambda name: (name == _OWN, name != "clean"))
        body = [[name, *(rows[name].get(n, "") for n in range(len(titles)))] for name in order]
        return table(["", *titles], body)


def fill_tables(page: str, directory: Path) -> str:
    """Return the page with each table made anew from the results in `directory`."""
    read = functools.cache(functools.partial(read_result, directory))

    def make(found: re.Match[str]) -> str:
        start, kind, listed, names, end = found.groups()
        if kind == "paper":
            return f"{start}\n{paper_table(listed, read)}\n\n{end}"
        tasks = [task for word in listed.split(",") for task in GROUPS.get(word, (word,))]
        if kind not in _KINDS or not TASKS.keys() >= set(tasks):
            raise InputError(f"{start.strip()}: has an unknown kind of table, or an unknown task")
        results = _Results(read, tasks)
        if kind == "real":
            return f"{start}\n{results.real(*names.split())}\n\n{end}"
        if kind == "against":
            columns = results.against(*names.split())
        else:
            columns = [column for name in names.split() for column in getattr(results, kind)(name)]
        rows = [[TASKS[t].title, *(cells.get(t, "") for _, cells in columns)] for t in tasks]
        return f"{start}\n{table(['', *(title for title, _ in columns)], rows)}\n\n{end}"

    return _TABLE.sub(make, page)
