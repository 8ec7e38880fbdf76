"""Train a speech mask on streams that are mixed as it goes, and write it for --mask-weights.

Directories are searched at any depth for WAV, FLAC, Ogg and MP3 files, of any sample rate. Babble
and synthetic noises are always added to the recorded ones. The weights are written every 100 steps.
If it is stopped, the same command goes on; on another machine, give those weights to --start-from.
"""

from __future__ import annotations

from training.common import needs_torch  # noqa: F401

# isort: split
import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from kaldi_voicing import OptionError
from training.common import fitting
from training.common.arguments import between, make_parser, run
from training.common.network import in_bfloat16
from training.common.optimiser import Soap
from training.common.recordings import read_noises, read_utterances
from training.mask import spectra
from training.mask.batches import HOP, INPUTS, Piece, batches
from training.mask.bins import BinShape
from training.mask.cepstral_loss import cepstral_loss
from training.mask.checkpoint import Checkpoint
from training.mask.network import Network
from training.mask.regularizers import left_in_pauses, lost_in_quiet
from training.mask.spectral_loss import spectral_loss
from training.mask.tracks import Studio
from training.mask.trunk import AUDIO, FEATURES, Shape
from training.mask.weights import read_weights, write_weights
from training.mask.whisper_loss import WhisperLoss, most_worth_hearing

TICKS, STREAMS, WHISPER_STREAMS = 320, 12, 3  # of a batch; Whisper hears only some streams
SAVE_EVERY = 100
WEIGHTS = {"cepstra": 2, "spectra": 10, "quiet": 0.5, "pauses": 4, "encoder": 2, "decoder": 2.5}


def _arguments() -> argparse.Namespace:
    parser = make_parser("training.mask.train", __doc__)
    add, count = parser.add_argument, between(0, 10**8, int)
    add("--speech", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--noise", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--min-range", type=between(0, 100), default=35, help="dB from speech down to its pauses")
    add("--start-from", type=Path, help="weights to go on from, in place of random ones")
    add("--no-voicing", action="store_true", help="train a control, on the inputs of energy alone")
    add("--steps", type=count, default=30000, help=f"of {TICKS * STREAMS / 100:g} s of audio")
    add("--whisper-steps", type=count, default=10000, help="the last ones have the Whisper loss")
    add("--whisper", default="openai/whisper-tiny", help="a multilingual Whisper for that loss")
    add("--kept", type=between(0, 1), default=0.2, help="share of the input that is mixed back")
    add("--learning-rate", type=between(0, 1), default=0.0015, help="at its highest")
    add("--bfloat16", action="store_true", help="much faster on a processor that has it")
    add("--threads", type=between(1, 256, int), default=1, help="the bytes depend on it")
    add("--seed", type=between(0, 2**32, int), default=0, help="of every random choice")
    add("weights", type=Path, help="file to write")
    args = parser.parse_args()
    if args.no_voicing and args.start_from:
        raise OptionError("a control must not start from weights that have learned from voicing")
    if args.start_from and args.start_from.resolve() == args.weights.resolve():
        raise OptionError(f"{args.weights}: is also --start-from, and would be replaced")
    return args


class Losses:
    """Runs the network over batches, each of which goes on from the last."""

    def __init__(self, network: Network, streams: int, bfloat16: bool) -> None:
        self._network, self._bfloat16 = network, bfloat16
        self._state, self._sums = network.trunk.start(streams), network.bins.start(streams)

    def of(
        self, batch: Piece, whisper: WhisperLoss | None, random: np.random.Generator
    ) -> dict[str, Tensor]:
        """Return each of `WEIGHTS`; Whisper's only if it is given."""
        network, device = self._network, self._sums.device
        *rows, level, noisy_audio, clean_audio, going_on = (
            torch.from_numpy(x).to(device) for x in batch
        )
        inputs, noisy, clean = (x.transpose(0, 1).contiguous() for x in rows)
        with in_bfloat16(device, self._bfloat16):
            heads = network.trunk(inputs, self._state, going_on)
        self._sums *= going_on[:, None]
        analysed = spectra.analyse(noisy_audio)
        filtered = network.bins(analysed, heads, self._sums, self._bfloat16)
        of_bands = heads[:, :, AUDIO].sigmoid().mean(-1)
        gains = (of_bands + spectra.whole_gains(filtered, analysed[1:-1])) / 2
        masked = spectra.synthesise(filtered)
        noisy_audio, clean_audio = (x[:, 3 * HOP : -3 * HOP] for x in (noisy_audio, clean_audio))
        losses = {
            "cepstra": cepstral_loss(heads[:, :, FEATURES].sigmoid() * noisy, clean),
            "spectra": spectral_loss(masked, noisy_audio, clean_audio, level),
            "quiet": lost_in_quiet(heads[:, :, [AUDIO, FEATURES]], noisy, clean),
            "pauses": left_in_pauses(gains, noisy, clean),
        }
        if whisper:
            heard = most_worth_hearing(clean, WHISPER_STREAMS, random)
            used = masked[heard].lerp(noisy_audio[heard], network.kept)
            losses["encoder"], losses["decoder"] = whisper.losses(used, clean_audio[heard])
        return losses


def _first_network(args: argparse.Namespace) -> Network:
    if not args.start_from:
        return Network(Shape(INPUTS), BinShape(), args.kept)
    network = read_weights(args.start_from)
    network.kept = args.kept
    if network.bins.shape < BinShape():
        network.grow_bins(BinShape())
    return network


def main() -> None:
    args = _arguments()
    fitting.prepare(args)
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    network = _first_network(args).to(device)
    whisper = WhisperLoss(args.whisper, device, args.bfloat16) if args.whisper_steps else None
    optimiser = Soap(network.parameters(), fitting.WEIGHT_DECAY, network.bins.shared_by_bins())
    command = repr(sorted((vars(args) | {"threads": 0}).items()))
    checkpoint = Checkpoint(args.weights, command, network, optimiser)
    checkpoint.load(device)

    random = np.random.default_rng([args.seed, optimiser.steps])  # a run that goes on hears anew
    speech = [read_utterances(directory, args.min_range) for directory in args.speech]
    studio = Studio(speech, [read_noises(directory) for directory in args.noise], random)
    mixed = batches(studio, TICKS, STREAMS, in_processes=device.type != "cpu")
    losses, recent = Losses(network, STREAMS, args.bfloat16), dict.fromkeys(WEIGHTS, 0.0)
    while True:
        if args.no_voicing:
            network.forget_voicing()
        if optimiser.steps == args.steps:
            break
        if optimiser.steps % SAVE_EVERY == 0 and any(recent.values()):
            checkpoint.save()
            write_weights(args.weights, network)
            means = (f"{name} {total / SAVE_EVERY:.4f}" for name, total in recent.items() if total)
            print(f"step {optimiser.steps}:", ", ".join(means), flush=True)
            recent = dict.fromkeys(WEIGHTS, 0.0)
        is_late = args.steps - optimiser.steps <= args.whisper_steps
        found = losses.of(next(mixed), whisper if is_late else None, random)
        total = sum(WEIGHTS[name] * loss for name, loss in found.items())
        fitting.descend(total, network, optimiser, args)
        recent |= {name: recent[name] + loss.item() for name, loss in found.items()}
    write_weights(args.weights, network)
    checkpoint.path.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
