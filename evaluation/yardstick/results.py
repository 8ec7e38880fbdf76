"""Error counts, and the small JSON files that keep them.

`<system>.json` has a system's errors on each utterance of each task. What those utterances are is
the same for all systems, and stands once in `sets/`.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from evaluation.yardstick.cache import digest, locked
from evaluation.yardstick.conditions import Condition
from evaluation.yardstick.tuning import Setting
from kaldi_voicing.errors import InputError

VERSION = 1


class Trial(NamedTuple):
    """An utterance in a condition: the numbers of its talker and its clean source, and its size."""

    talker: int
    source: int
    condition: Condition
    words: int


@dataclasses.dataclass(frozen=True)
class Outcome:
    """One system's word errors in each trial of one task, and the weights that dev data chose.

    `command` is the front end's, as typed in the checkout that ran it, and `commit` is that
    checkout's.
    """

    trials: tuple[Trial, ...]
    errors: tuple[int, ...]
    setting: Setting
    command: str = ""
    commit: str = ""


@dataclasses.dataclass(frozen=True)
class Result:
    """One system's outcomes on dev or on test, by task."""

    name: str
    title: str
    outcomes: Mapping[str, Outcome]


def _write(path: Path, entries: Mapping[str, object]) -> None:
    """Write an object with one entry to a line, so that a change is a small diff."""
    lines = (f"{json.dumps(k)}:{json.dumps(v, separators=(',', ':'))}" for k, v in entries.items())
    scratch = path.with_suffix(".part")
    scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    scratch.replace(path)


def _write_trials(directory: Path, trials: tuple[Trial, ...]) -> str:
    runs: dict[str, list[list[int]]] = {}
    for trial in trials:
        label = " ".join(str(field) for field in trial.condition if field is not None)
        runs.setdefault(label, []).append([trial.talker, trial.source, trial.words])
    name = digest(runs)
    _write(directory / "sets" / f"{name}.json", runs)
    return name


def _read_trials(path: Path) -> tuple[Trial, ...]:
    trials = []
    for label, rows in json.loads(path.read_bytes()).items():
        kind, _, snr = label.partition(" ")
        condition = Condition(kind, int(snr) if snr else None)
        trials += [Trial(int(t), int(s), condition, int(words)) for t, s, words in rows]
    return tuple(trials)


def _read_outcome(directory: Path, task: str, entry: Mapping[str, Any]) -> Outcome:
    trials = _read_trials(directory / "sets" / f"{entry['set']}.json")
    if len(trials) != len(entry["errors"]):
        raise ValueError(f"{task} has {len(entry['errors'])} counts for {len(trials)} utterances")
    origin = (str(entry.get(name, "")) for name in ("command", "commit"))
    return Outcome(trials, tuple(map(int, entry["errors"])), dict(entry["setting"]), *origin)


def read_result(directory: Path, name: str) -> Result:
    """Read what `write_result` wrote."""
    path = directory / f"{name}.json"
    if not path.is_file():
        raise InputError(f"{path}: not found; score the system {name} first")
    try:
        content = dict(json.loads(path.read_bytes()))
        if content.pop("version") != VERSION:
            raise ValueError(f"its version is not {VERSION}")
        title = str(content.pop("title"))
        outcomes = {task: _read_outcome(directory, task, entry) for task, entry in content.items()}
    except KeyError as error:
        raise InputError(f"{path}: not a result file: it has no key {error}") from None
    except (ValueError, TypeError, AttributeError, OSError) as error:
        raise InputError(f"{path}: not a result file: {error}") from None
    return Result(name, title, outcomes)


def write_result(directory: Path, result: Result) -> None:
    """Write a result whose trials are grouped by condition, and keep its other tasks."""
    (directory / "sets").mkdir(parents=True, exist_ok=True)
    path = directory / f"{result.name}.json"
    with locked(directory):
        earlier = read_result(directory, result.name).outcomes if path.exists() else {}
        content: dict[str, object] = {"version": VERSION, "title": result.title}
        for task, outcome in sorted({**earlier, **result.outcomes}.items()):
            name = _write_trials(directory, outcome.trials)
            content[task] = {
                "command": outcome.command,
                "commit": outcome.commit,
                "set": name,
                "setting": outcome.setting,
                "errors": outcome.errors,
            }
        _write(path, content)
