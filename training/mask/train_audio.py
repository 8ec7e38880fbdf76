"""Train the networks by which mask 2's default output makes audio, and add them to its weights.

The masked features stay as they are. If they were trained with --no-voicing, so is the audio. The
directories are those of training.mask.train. If it is stopped, the same command goes on.
"""

from __future__ import annotations

from training.common import needs_torch  # noqa: F401

# isort: split
import argparse
import copy
from itertools import islice
from pathlib import Path

import torch

from evaluation.datadir import run
from training.common import fitting
from training.common.arguments import between, make_parser
from training.mask import spectra
from training.mask.audio_loss import spectral_loss
from training.mask.batches import ENERGY_INPUTS, batches, stacked
from training.mask.bins import BinNetwork
from training.mask.whisper_loss import Judge, most_worth_hearing
from training.mask.regularizers import left_in_pauses, lost_in_quiet
from training.mask.network import Network
from training.mask.progress import Progress, add_arguments
from training.mask.weights import AudioNetworks, read_weights, write_with_audio

TICKS, STREAMS = 160, 24  # of a batch
JUDGED_TICKS, JUDGED_STREAMS, HEARD_STREAMS = 320, 12, 3
SPECTRAL_WEIGHT = 10
VOICE_WEIGHT = 0.5
PAUSE_WEIGHT = 0.7


def _arguments() -> argparse.Namespace:
    parser = make_parser("training.mask.train_audio", __doc__)
    add_arguments(parser, steps=5000, learning_rate=0.0015)
    add = parser.add_argument
    add("--kept", type=between(0, 1), default=0.2, help="share of the input that is mixed back")
    add("start_from", type=Path, help="weights of mask 2; any audio networks there are trained on")
    add("weights", type=Path, help="file to write")
    return parser.parse_args()


@torch.no_grad()
def _first_guess(network: Network) -> AudioNetworks:
    """Start from the `clean-trained` output, whose logits are of powers and not of amplitudes."""
    bands = copy.deepcopy(network)
    bands.copy_second_output()
    for values in bands.last.parameters():
        logits, context = values.chunk(2)
        logits *= 0.65
        context *= 0.05
    bands.last.bias.chunk(2)[0].add_(1)
    return AudioNetworks(bands, BinNetwork(), 0)


def _keep_control(audio: AudioNetworks) -> None:
    """Where the bands have no voicing inputs, undo what the bins have learned from theirs."""
    if audio.bands.shape.inputs <= ENERGY_INPUTS:
        audio.bins.forget_voicing()


def _train(args: argparse.Namespace, audio: AudioNetworks, judge: Judge | None) -> Progress:
    progress = Progress(args, audio, audio.bins.shared_by_bins())
    mixers = progress.mixers()
    ticks, streams = (JUDGED_TICKS, JUDGED_STREAMS) if judge else (TICKS, STREAMS)
    state, sums = audio.bands.start(streams), audio.bins.start(streams)
    for pieces, going_on in islice(batches(mixers, ticks, streams), progress.steps_left()):
        _keep_control(audio)
        with torch.autocast("cpu", enabled=args.bfloat16):
            outputs = audio.bands(stacked(pieces, "inputs"), state, going_on)
        noisy, clean = (spectra.audio_under(pieces, field, 1) for field in ("noisy", "clean"))
        sums *= going_on[:, None]
        masked = spectra.synthesise(audio.bins(spectra.analyse(noisy), outputs, sums))
        noisy, clean = (x[:, 3 * spectra.HOP : -3 * spectra.HOP] for x in (noisy, clean))
        energies = stacked(pieces, "noisy"), stacked(pieces, "clean")
        losses = [
            spectral_loss(pieces, masked, noisy, clean),
            lost_in_quiet(outputs[:, :, :1], *energies),
            left_in_pauses(outputs[:, :, 0].sigmoid(), *energies),
        ]
        if judge:
            heard = most_worth_hearing(energies[1], HEARD_STREAMS, mixers.random)
            used = masked[heard].lerp(noisy[heard], audio.kept)
            losses += judge.losses(used, clean[heard], args.decoder_weight > 0)
        weights = SPECTRAL_WEIGHT, VOICE_WEIGHT, PAUSE_WEIGHT
        progress.descend(losses, (*weights, args.encoder_weight, args.decoder_weight))
    _keep_control(audio)
    return progress


def main() -> None:
    args = _arguments()
    fitting.prepare(args)
    weights = read_weights(args.start_from)
    audio = weights.audio or _first_guess(weights.network)
    audio.kept = args.kept
    progress = _train(args, audio, Judge(args.judge, args.bfloat16) if args.judge else None)
    write_with_audio(args.weights, weights, audio)
    progress.path.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
