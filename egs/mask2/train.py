"""Train speech mask 2 on streams that are mixed as it goes, and write it for --mask-weights.

Directories are searched at any depth for WAV, FLAC and Ogg files, of any sample rate. Babble and
synthetic noises are always added to the recorded ones. If it is stopped, the same command goes on.
"""

from __future__ import annotations

from egs.learning import needs_torch  # noqa: F401

# isort: split
import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from egs.common.datadir import run
from egs.learning import training
from egs.learning.arguments import between, make_parser
from egs.learning.optimiser import Soap
from egs.learning.recordings import read_noises, read_utterances
from egs.mask.loss import cepstral_loss
from egs.mask2.batches import ENERGY_INPUTS, INPUTS, Piece, column
from egs.mask2.judge import Judge
from egs.mask2.manners import manners_loss
from egs.mask2.network import Network, Shape
from egs.mask2.streams import Mixers
from egs.mask2.tracks import Studio
from egs.mask2.weights import Strength, read_weights, write_weights
from kaldi_voicing import InputError, OptionError

# The output for recognisers that were trained in noise keeps some of its input.
GENTLE = Strength(exponent=1, kept=0.3)
PLAIN = Strength(exponent=1, kept=0)

TICKS, STREAMS = 192, 40  # of a batch
JUDGED_TICKS, JUDGED_STREAMS, HEARD_STREAMS = 384, 20, 8  # the judge hears only some
SAVE_EVERY = 100


def _arguments() -> argparse.Namespace:
    parser = make_parser("egs.mask2.train", __doc__)
    add = parser.add_argument
    add("--speech", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--noise", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--min-range", type=between(0, 100), default=35, help="dB from speech down to its pauses")
    add("--start-from", type=Path, help="weights to go on from, in place of random ones")
    add("--no-voicing", action="store_true", help="leave out the voicing inputs")
    add("--judge", help="a multilingual Whisper, such as openai/whisper-tiny; six times as slow")
    add("--encoder-weight", type=between(0, 100), default=1, help="of the judge's encoder")
    add("--decoder-weight", type=between(0, 100), default=1, help="of the judge's decoder")
    add("--steps", type=between(0, 10**8, int), default=10000, help=f"of {TICKS * STREAMS} frames")
    add("--learning-rate", type=between(0, 1), default=0.003, help="at its highest")
    add("--bfloat16", action="store_true", help="much faster on a processor that has it")
    add("--threads", type=between(1, 256, int), default=1, help="the bytes depend on it")
    add("--seed", type=between(0, 2**32, int), default=0, help="of every random choice")
    add("weights", type=Path, help="file to write")
    args = parser.parse_args()
    if args.no_voicing and args.start_from:
        raise OptionError("--start-from keeps its network's inputs; leave out --no-voicing")
    return args


class Progress:
    """What a run needs to go on, in a file beside its output."""

    def __init__(self, args: argparse.Namespace, network: Network, optimiser: Soap) -> None:
        self.path = args.weights.with_name(args.weights.name + ".progress")
        self._command = repr(sorted((vars(args) | {"threads": 0}).items()))
        self._network, self._optimiser = network, optimiser

    def load(self) -> None:
        if not self.path.exists():
            return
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

    def save(self) -> None:
        state = self._optimiser.steps, self._network.state_dict(), self._optimiser.state()
        torch.save((self._command, *state), part := self.path.with_suffix(".part"))
        part.replace(self.path)


def _stacked(pieces: Sequence[Piece], field: str) -> Tensor:
    return torch.from_numpy(np.stack([getattr(piece, field) for piece in pieces], axis=1))


def _most_worth_hearing(clean: Tensor, random: np.random.Generator) -> list[int]:
    """Choose streams for the judge: those with much speech more often."""
    chances = (clean.mean(-1) > 0.03).double().mean(0).numpy() ** 2 + 0.01
    return list(random.choice(len(chances), HEARD_STREAMS, False, chances / chances.sum()))


def _train(args: argparse.Namespace, network: Network, judge: Judge | None) -> Progress:
    optimiser = Soap(network.parameters(), training.WEIGHT_DECAY)
    progress = Progress(args, network, optimiser)
    progress.load()
    random = np.random.default_rng([args.seed, optimiser.steps, judge is not None])
    speech = [read_utterances(directory, args.min_range) for directory in args.speech]
    mixers = Mixers(Studio(speech, [read_noises(directory) for directory in args.noise], random))
    ticks, streams = (JUDGED_TICKS, JUDGED_STREAMS) if judge else (TICKS, STREAMS)
    columns = [column(mixers, ticks) for _ in range(streams)]
    state, recent = network.start(streams), []
    for step in range(optimiser.steps + 1, args.steps + 1):
        pieces = [next(each) for each in columns]
        going_on = torch.tensor([float(piece.first > 0) for piece in pieces])
        with torch.autocast("cpu", enabled=args.bfloat16):
            logits = network(_stacked(pieces, "inputs"), state, going_on)
        noisy, clean = _stacked(pieces, "noisy"), _stacked(pieces, "clean")
        losses = [cepstral_loss(logits[:, :, 1].sigmoid() * noisy, clean)]
        total = losses[0]
        if judge:
            heard = _most_worth_hearing(clean, random)
            amplitudes = GENTLE.amplitudes(logits[:, heard, 0])
            losses += judge.losses([pieces[i] for i in heard], amplitudes, args.decoder_weight > 0)
            losses.append(manners_loss(logits, noisy, clean))
            weights = 1, args.encoder_weight, args.decoder_weight, 1
            total = sum(weight * loss for weight, loss in zip(weights, losses, strict=True))
        training.descend(total, network, optimiser, args)
        recent.append([loss.item() for loss in losses])
        if step % SAVE_EVERY == 0:
            progress.save()
            print(f"step {step}: loss", *(f"{x:.4f}" for x in np.mean(recent, axis=0)), flush=True)
            recent.clear()
    return progress


def main() -> None:
    args = _arguments()
    training.prepare(args)
    if args.start_from:
        network = read_weights(args.start_from)[0]
    else:
        network = Network(Shape(ENERGY_INPUTS if args.no_voicing else INPUTS))
    kind = torch.bfloat16 if args.bfloat16 else torch.float32
    judge = Judge(args.judge, kind) if args.judge else None
    progress = _train(args, network, judge)
    if not judge:
        network.copy_second_output()
    write_weights(args.weights, network, [GENTLE, PLAIN])
    progress.path.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
