"""Score one system on one task: train, tune on dev, decode, and count the errors."""

from __future__ import annotations

import functools
import subprocess
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from evaluation.datadir import read_map, write_map
from evaluation.yardstick.bench import Bench, Decoder
from evaluation.yardstick.conditions import CLEAN
from evaluation.yardstick.kaldi import ROOT
from evaluation.yardstick.results import Outcome, Trial
from evaluation.yardstick.sets import Copy
from evaluation.yardstick.systems import System
from evaluation.yardstick.tasks import Task
from evaluation.yardstick.tuning import Axis, Setting, tune

MIX = Axis("input mixed back", (0, 0.1, 0.2, 0.3, 0.45, 0.6), 0.2)


@functools.cache
def _commit() -> str:
    """Name the checkout's commit, with a + if code or weights have changed since."""

    def git(*words: str) -> str:
        done = subprocess.run(["git", "-C", str(ROOT), *words], capture_output=True, text=True)
        return done.stdout.strip()

    code = "csrc", "kaldi_voicing", "evaluation", ":!evaluation/results"
    try:
        return git("rev-parse", "--short", "HEAD") + "+" * bool(
            git("diff", "--stat", "HEAD", "--", *code)
        )
    except OSError:
        return ""


def word_errors(reference: str, hypothesis: str) -> int:
    """Return the fewest substitutions, deletions and insertions that make one text the other."""
    heard = np.array(hypothesis.split(), dtype=object)
    steps = np.arange(len(heard) + 1)
    cost = steps
    for word in reference.split():
        best = cost + 1
        best[1:] = np.minimum(best[1:], cost[:-1] + (heard != word))
        cost = np.minimum.accumulate(best - steps) + steps
    return int(cost[-1])


def _errors(
    bench: Bench, task: Task, decoder: Decoder, setting: Setting, copies: Sequence[Copy]
) -> list[int]:
    """Count each copy's errors. One that the decoder gave up on has lost all its words."""

    def build(directory: Path) -> None:
        write_map(directory / "text", decoder.decode(setting))

    inputs = decoder.inputs, sorted(setting.items())
    heard = read_map(bench.cache.entry("hypotheses/words", inputs, build) / "text")
    pairs = ((decoder.reference(copy), heard.get(copy.key, "")) for copy in copies)
    return [word_errors(*map(task.scored, pair)) for pair in pairs]


def score(bench: Bench, task: Task, system: System, split: str) -> Outcome:
    """Return the errors on a split, with the weights that are best on clean and noisy dev data.

    Models that are left alone keep the weights of the features that they were trained on.
    """
    owner = system if system.voicing_mask else replace(system, command=system.training_command)
    decoder = task.recogniser.decoder(bench, task.corpus, owner, "dev")
    dev = bench.audio(task.corpus, "dev").copies
    counted = [copy for copy in dev if copy.condition == CLEAN or copy.condition.in_noise]
    setting = tune(decoder.axes, lambda tried: sum(_errors(bench, task, decoder, tried, counted)))
    chosen = dict(setting)
    if system.mixes_back:

        def errors_with(mix: Setting) -> int:
            view = bench.through(system.audio_command, mix[MIX.name])
            decoder = task.recogniser.decoder(view, task.corpus, system, "dev")
            return sum(_errors(view, task, decoder, setting, counted))

        chosen |= tune([MIX], errors_with, patience=1)
    if system.audio_command:
        bench = bench.through(system.audio_command, chosen.get(MIX.name, 0))
    if split != "dev" or owner != system or system.audio_command:
        decoder = task.recogniser.decoder(bench, task.corpus, system, split)

    copies = [c for c in bench.audio(task.corpus, split).copies if c.utterance.part == task.part]
    copies.sort(key=lambda copy: (copy.condition.kind, copy.condition.snr or 0))
    talkers = sorted({copy.utterance.talker for copy in copies})
    trials = tuple(
        Trial(
            talkers.index(c.utterance.talker),
            c.source,
            c.condition,
            len(task.scored(decoder.reference(c)).split()),
        )
        for c in copies
    )
    errors = tuple(_errors(bench, task, decoder, setting, copies))
    command = (system.audio_command or system.command).replace(f"{ROOT}/", "")
    return Outcome(trials, errors, chosen, command, _commit())
