"""The speech and the noises that examples are drawn from."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from training.common import noises, signals
from training.common.arguments import between
from training.common.recordings import BLOCK, Utterance, read_noises, read_utterances
from training.common.signals import RATE, Random, Signal, Spectrum, log_uniform, one_of

BABBLE = 0.42  # of the noises that are not recorded
_MADE_PER_HOUR = 30  # of the babbles, and of the synthetic noises


class Sounds:
    """A directory of speech is drawn as often as the root of its length says, and each directory of
    noise equally often."""

    def __init__(
        self,
        speech: Sequence[Sequence[Utterance]],
        recorded: Sequence[Sequence[Signal]],
        share: float,
        made: int,
        random: Random,
    ) -> None:
        """Make `made` synthetic noises, and as many babbles, to draw from besides the recorded
        noises, which get this `share` of the draws."""
        self.speech, self.random = speech, random
        roots = np.sqrt([sum(len(utterance.active) for utterance in corpus) for corpus in speech])
        self.shares = roots / roots.sum()
        self.white = signals.white(random, 1 << 20)
        kinds = noises.SYNTHETIC
        self.noises = {
            "babble": [[noises.babble(random, speech) for _ in range(made)]],
            "synthetic": [[kinds[n % len(kinds)](random) for n in range(made)]],
            "recorded": recorded,
        }
        self.noise_shares = [(1 - share) * BABBLE, (1 - share) * (1 - BABBLE), share]

    def utterance(self) -> Utterance:
        """Return one of the recordings of speech."""
        corpus = self.speech[self.random.choice(len(self.speech), p=self.shares)]
        return one_of(self.random, corpus)

    def noise(self, length: int) -> Spectrum:
        """Return the spectrum of one to three noises, each at some speed and of some colour."""
        random = self.random
        total = np.zeros(length // 2 + 1, np.complex64)
        for part in range(random.choice([1, 2, 3], p=[0.55, 0.35, 0.1])):
            kind = random.choice(list(self.noises), p=self.noise_shares)
            group = one_of(random, self.noises[kind])
            spread = 1.2 if kind == "babble" else 1.5
            size = signals.source_length(length, log_uniform(random, 1 / spread, spread))
            excerpt = excerpt_of(one_of(random, group), size, random)
            if kind == "recorded" and random.random() < 0.3:
                excerpt = excerpt[::-1]
            curve = signals.colour(random, random.normal(0, 2), random.uniform(0, 5))
            spectrum = signals.stretched_spectrum(excerpt, length)
            spectrum *= signals.response(curve, len(total))
            level = 10 ** (-random.uniform(0, 15) / 20) if part else 1
            total += spectrum * np.float32(level / (np.linalg.norm(spectrum) + 1e-12))
        return total


def excerpt_of(noise: Signal, length: int, random: Random) -> Signal:
    """Return any stretch of a noise, which loops if it is too short."""
    if len(noise) < length:
        noise = np.tile(noise, length // len(noise) + 2)
    return noise[random.integers(len(noise) - length + 1) :][:length]


def active_level(signal: Signal, rate: int) -> float:
    """Return the root mean square of the blocks within 25 dB of the loudest."""
    block = BLOCK * rate // RATE
    powers = np.square(signal[: len(signal) // block * block]).reshape(-1, block).mean(axis=1)
    return float(np.sqrt(powers[powers >= powers.max() / 316].mean()))


def add_arguments(parser: argparse.ArgumentParser, hours: float, megabytes: int) -> None:
    """Declare the command line of a make_examples."""
    add = parser.add_argument
    add("--speech", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--noise", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--hours", type=between(0.001, 1000), default=hours, help=f"at {megabytes} MB an hour")
    add("--recorded", type=between(0, 1), default=0.28, help="share of the noises from --noise")
    add("--min-range", type=between(0, 100), default=30, help="dB from speech down to its pauses")
    add("--seed", type=between(0, 2**32, int), default=0, help="of every random choice")
    add("out", type=Path, help="directory for the examples")


def read_sounds(args: argparse.Namespace) -> Sounds:
    """Read the directories of that command line."""
    args.out.mkdir(parents=True, exist_ok=True)
    recorded = [read_noises(directory) for directory in args.noise]
    speech = [read_utterances(directory, args.min_range) for directory in args.speech]
    counts = [*map(len, speech), *map(len, recorded)]
    for directory, kept in zip(args.speech + args.noise, counts, strict=True):
        print(f"{directory}: using {kept} recordings", flush=True)
    made = min(max(round(_MADE_PER_HOUR * args.hours), 12), 2400)
    return Sounds(speech, recorded, args.recorded, made, np.random.default_rng(args.seed))
