"""One system against a baseline, in every condition of every task, as Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from evaluation.yardstick.catalogue import TASKS
from evaluation.yardstick.conditions import APART, Condition
from evaluation.yardstick.intervals import Change, Selection, change, error_rate
from evaluation.yardstick.results import Outcome, Result
from kaldi_voicing.errors import InputError


def in_noise(condition: Condition) -> bool:
    """Select what the mean in noise is taken over."""
    return condition.in_noise


def anywhere(_condition: Condition) -> bool:
    """Select all."""
    return True


def of_kind(kind: str) -> Selection:
    """Select clean speech, the room, babble or one noise."""
    return lambda condition: condition.kind == kind


def at_snr(snr: int) -> Selection:
    """Select the noises at one SNR."""
    return lambda condition: condition.in_noise and condition.snr == snr


def rates(outcome: Outcome) -> str:
    """Return the errors in %, clean / in noise."""
    return " / ".join(f"{error_rate(outcome, s):.1f}" for s in (of_kind("clean"), in_noise))


def selections(outcome: Outcome) -> dict[str, Selection]:
    """Name the conditions that are reported, of those that a task has."""
    conditions = {trial.condition for trial in outcome.trials}
    noisy = sorted(filter(in_noise, conditions))
    snrs = sorted({c.snr for c in noisy if c.snr is not None}, reverse=True)
    named = {
        "clean": of_kind("clean"),
        "in noise": in_noise,
        **{f"{snr} dB": at_snr(snr) for snr in snrs},
        **{c.kind: of_kind(c.kind) for c in noisy},
        **{kind: of_kind(kind) for kind in ("room", *APART, "whispered", "held")},
    }
    return {name: select for name, select in named.items() if any(map(select, conditions))}


def stream_against_alone(outcome: Outcome) -> Change:
    """Compare the utterances within a stream with the same ones alone."""

    def part(kind: str) -> Outcome:
        rows = [row for row, trial in enumerate(outcome.trials) if trial.condition.kind == kind]
        return Outcome(
            tuple(outcome.trials[r] for r in rows), tuple(outcome.errors[r] for r in rows), {}
        )

    return change(part("stream"), part("alone"), anywhere)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def pairs(result: Result, baseline: Result) -> dict[str, tuple[Outcome, Outcome]]:
    """Return the outcomes of the tasks that both systems have, in the order of `TASKS`."""
    shared = [task for task in TASKS if task in result.outcomes and task in baseline.outcomes]
    for task in shared:
        if result.outcomes[task].trials != baseline.outcomes[task].trials:
            raise InputError(
                f"{result.name}.json and {baseline.name}.json: {task} has other utterances in each"
            )
    return {task: (result.outcomes[task], baseline.outcomes[task]) for task in shared}


def report(result: Result, baseline: Result) -> str:
    """Return a table for each task, then the task that gains least and all that is worse."""
    both = pairs(result, baseline)
    if not both:
        raise InputError(f"{result.name}.json and {baseline.name}.json: have no task in common")
    sections, worse, gains = [], [], {}
    for task, (ours, theirs) in both.items():
        rows = []
        for name, select in selections(ours).items():
            moved = change(ours, theirs, select)
            errors = (f"{error_rate(outcome, select):.1f}" for outcome in (theirs, ours))
            rows.append([name, *errors, f"{moved}{' worse' if moved.worse else ''}"])
            worse += [f"{task} ({name})"] if moved.worse else []
        if "stream" in selections(ours):
            rows.append(["stream against alone", "", "", str(stream_against_alone(ours))])
        gains[task] = change(ours, theirs, selections(ours).get("in noise", anywhere))
        weights = ", ".join(f"{name} {value:g}" for name, value in ours.setting.items())
        header = "word errors, %", baseline.name, result.name, "change, % [95% interval]"
        title = f"{TASKS[task].title} ({weights})".removesuffix(" ()")
        sections.append(f"## {title}\n\n{table(header, rows)}")
    worst = max(gains, key=lambda task: gains[task].value)
    summary = [
        "## Change in noise, %\n",
        table(["task", "change"], ([task, str(moved)] for task, moved in gains.items())),
        f"\nWorst corpus: {worst}, {gains[worst]}",
        f"Significantly worse: {', '.join(worse) or 'nothing'}",
    ]
    return "\n\n".join([*sections, "\n".join(summary)])
