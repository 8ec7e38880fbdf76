"""Train speech mask 2 on streams that are mixed as it goes, and write it for --mask-weights.

Directories are searched at any depth for WAV, FLAC and Ogg files, of any sample rate. Babble and
synthetic noises are always added to the recorded ones. If it is stopped, the same command goes on.
"""

from __future__ import annotations

from training.common import needs_torch  # noqa: F401

# isort: split
import argparse
from itertools import islice
from pathlib import Path

import torch

from evaluation.datadir import run
from training.common import fitting
from training.common.arguments import make_parser
from training.mask.cepstral_loss import cepstral_loss
from training.mask.batches import ENERGY_INPUTS, HARMONIC_INPUTS, INPUTS, batches, stacked
from training.mask.whisper_loss import Judge, most_worth_hearing
from training.mask.regularizers import manners_loss
from training.mask.network import Network, Shape
from training.mask.progress import Progress, add_arguments
from training.mask.spectra import HOP, audio_under, masked_audio
from training.mask.weights import Strength, read_weights, write_weights
from kaldi_voicing import OptionError

# The output for recognisers that were trained in noise keeps some of its input.
GENTLE = Strength(exponent=1, kept=0.3)
PLAIN = Strength(exponent=1, kept=0)

TICKS, STREAMS = 192, 40  # of a batch
JUDGED_TICKS, JUDGED_STREAMS, HEARD_STREAMS = 384, 20, 8  # the judge hears only some


def _arguments() -> argparse.Namespace:
    parser = make_parser("training.mask.train", __doc__)
    add_arguments(parser, steps=10000, learning_rate=0.003)
    add = parser.add_argument
    add("--start-from", type=Path, help="weights to go on from, in place of random ones")
    add("--no-voicing", action="store_true", help="leave out the voicing inputs")
    add("--keep-novelty", action="store_true", help="with --no-voicing; for features, not audio")
    add("weights", type=Path, help="file to write")
    args = parser.parse_args()
    if args.no_voicing and args.start_from:
        raise OptionError("--start-from keeps its network's inputs; leave out --no-voicing")
    if args.keep_novelty and not args.no_voicing:
        raise OptionError("--keep-novelty needs --no-voicing")
    return args


def _train(args: argparse.Namespace, network: Network, judge: Judge | None) -> Progress:
    progress = Progress(args, network)
    mixers = progress.mixers()
    ticks, streams = (JUDGED_TICKS, JUDGED_STREAMS) if judge else (TICKS, STREAMS)
    state = network.start(streams)
    for pieces, going_on in islice(batches(mixers, ticks, streams), progress.steps_left()):
        inputs = stacked(pieces, "inputs")
        if args.keep_novelty:
            inputs[..., HARMONIC_INPUTS] = 0
        with torch.autocast("cpu", enabled=args.bfloat16):
            logits = network(inputs, state, going_on)
        noisy, clean = stacked(pieces, "noisy"), stacked(pieces, "clean")
        losses = [cepstral_loss(logits[:, :, 1].sigmoid() * noisy, clean)]
        if judge:
            heard = most_worth_hearing(clean, HEARD_STREAMS, mixers.random)
            before, wanted = (
                audio_under([pieces[i] for i in heard], field) for field in ("noisy", "clean")
            )
            masked = masked_audio(before, GENTLE.amplitudes(logits[:, heard, 0]))
            losses += judge.losses(masked, wanted[:, 2 * HOP : -2 * HOP], args.decoder_weight > 0)
            losses.append(manners_loss(logits, noisy, clean))
        progress.descend(losses, (1, args.encoder_weight, args.decoder_weight, 1))
    return progress


def main() -> None:
    args = _arguments()
    fitting.prepare(args)
    if args.start_from:
        network = read_weights(args.start_from).network
    else:
        bands_alone = args.no_voicing and not args.keep_novelty
        network = Network(Shape(ENERGY_INPUTS if bands_alone else INPUTS))
    judge = Judge(args.judge, args.bfloat16) if args.judge else None
    progress = _train(args, network, judge)
    if args.keep_novelty:
        network.ignore(HARMONIC_INPUTS)
    if not judge:
        network.copy_second_output()
    write_weights(args.weights, network, [GENTLE, PLAIN])
    progress.path.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
