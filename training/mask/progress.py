"""The command line that mask 2's two trainings share, and the file from which a run goes on."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch

from training.common import fitting
from training.common.arguments import between
from training.common.optimiser import Soap
from training.common.recordings import read_noises, read_utterances
from training.mask.streams import Mixers
from training.mask.tracks import Studio
from kaldi_voicing import InputError

SAVE_EVERY = 100


def add_arguments(parser: argparse.ArgumentParser, steps: int, learning_rate: float) -> None:
    """Declare all but the files of weights."""
    add = parser.add_argument
    add("--speech", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--noise", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--min-range", type=between(0, 100), default=35, help="dB from speech down to its pauses")
    add("--judge", help="a multilingual Whisper, such as openai/whisper-tiny; much slower")
    add("--encoder-weight", type=between(0, 100), default=1, help="of the judge's encoder")
    add("--decoder-weight", type=between(0, 100), default=1, help="of the judge's decoder")
    add("--steps", type=between(0, 10**8, int), default=steps, help="(default: %(default)s)")
    add("--learning-rate", type=between(0, 1), default=learning_rate, help="at its highest")
    add("--bfloat16", action="store_true", help="much faster on a processor that has it")
    add("--threads", type=between(1, 256, int), default=1, help="the bytes depend on it")
    add("--seed", type=between(0, 2**32, int), default=0, help="of every random choice")


class Progress:
    """A run of training. What it needs to go on is in a file beside its output."""

    def __init__(
        self, args: argparse.Namespace, network: torch.nn.Module, quick: Iterable[torch.Tensor] = ()
    ) -> None:
        self.path = args.weights.with_name(args.weights.name + ".progress")
        self._command = repr(sorted((vars(args) | {"threads": 0}).items()))
        self._args, self._network = args, network
        self._optimiser = Soap(network.parameters(), fitting.WEIGHT_DECAY, quick)
        self._recent: list[list[float]] = []
        if self.path.exists():
            self._load()

    def _load(self) -> None:
        try:
            command, steps, values, moments = torch.load(self.path, weights_only=True)
        except Exception:
            raise InputError(f"{self.path}: is damaged; remove it to start again") from None
        if command != self._command:
            raise InputError(f"{self.path}: is from another command; remove it to start again")
        self._network.load_state_dict(values)
        self._optimiser.steps = steps
        for ours, saved in zip(self._optimiser.state(), moments, strict=True):
            ours.update(saved)
        print(f"going on from step {steps}", flush=True)

    def _save(self) -> None:
        state = self._optimiser.steps, self._network.state_dict(), self._optimiser.state()
        torch.save((self._command, *state), part := self.path.with_suffix(".part"))
        part.replace(self.path)

    def mixers(self) -> Mixers:
        """Read the audio. A run that goes on draws other streams than it did."""
        args = self._args
        random = np.random.default_rng([args.seed, self._optimiser.steps, args.judge is not None])
        speech = [read_utterances(directory, args.min_range) for directory in args.speech]
        return Mixers(Studio(speech, [read_noises(directory) for directory in args.noise], random))

    def steps_left(self) -> int:
        return self._args.steps - self._optimiser.steps

    def descend(self, losses: list[torch.Tensor], weights: tuple[float, ...]) -> None:
        """Take a step down the weighted sum of the losses."""
        total = sum(weight * loss for weight, loss in zip(weights, losses, strict=False))
        fitting.descend(total, self._network, self._optimiser, self._args)
        self._recent.append([loss.item() for loss in losses])
        if (step := self._optimiser.steps) % SAVE_EVERY == 0:
            self._save()
            means = np.mean(self._recent, axis=0)
            print(f"step {step}: loss", *(f"{x:.4f}" for x in means), flush=True)
            self._recent.clear()
