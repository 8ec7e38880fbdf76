#!/usr/bin/env python3
"""Train or run the networks of hybrid.sh, with scikit-learn (the `hybrid` extra).

A network sees nine frames and has one hidden layer, as wide as --parameters allows.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "common"))

from datadir import run

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import TableWriter, read_table, write_matrix

CONTEXT = 4
HELD_OUT = 10  # Every tenth string decides when training stops.
PATIENCE = 2
UNSEEN = -30.0  # The logit of a pdf that a network never saw.


def splice(features: np.ndarray) -> np.ndarray:
    """Return each frame with its neighbours."""
    rows = np.arange(len(features))[:, None] + np.arange(-CONTEXT, CONTEXT + 1)
    return features[np.clip(rows, 0, len(features) - 1)].reshape(len(features), -1)


def load_frames(args: argparse.Namespace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the inputs and pdfs of the frames that this network sees, and which are held out."""
    alignments = dict(read_table(args.pdfs, "int-vector"))
    labels = dict(read_table(args.labels, "int-vector")) if args.labels else None
    parts = []
    for number, (key, features) in enumerate(read_table(args.feats)):
        if key in alignments:
            pdfs = alignments[key]
            seen = np.full(len(pdfs), True)
            if labels is not None:
                seen = (labels[key] == args.region) | (pdfs == args.silence_pdf)
            held_out = np.full(seen.sum(), number % HELD_OUT == 0)
            parts.append((splice(features)[seen], pdfs[seen], held_out))
    inputs, pdfs, held_out = map(np.concatenate, zip(*parts, strict=True))
    return inputs, pdfs, held_out


def train(args: argparse.Namespace) -> None:
    try:
        from sklearn.neural_network import MLPClassifier
    except ImportError:
        raise InputError("this stage needs scikit-learn: install kaldi-voicing[hybrid]") from None

    inputs, pdfs, held_out = load_frames(args)
    mean, scale = inputs.mean(axis=0), inputs.std(axis=0)
    inputs -= mean
    inputs /= scale
    counts = np.bincount(pdfs[~held_out], minlength=args.num_pdfs)
    checked = held_out & (counts[pdfs] > 0)
    check_inputs, check_pdfs = inputs[checked], pdfs[checked]
    inputs, pdfs, classes = inputs[~held_out], pdfs[~held_out], np.flatnonzero(counts)
    hidden = round((args.parameters - args.num_pdfs) / (len(mean) + 1 + args.num_pdfs))
    network = MLPClassifier(
        (hidden,), alpha=args.l2, batch_size=256, random_state=np.random.RandomState(args.seed)
    )

    losses: list[float] = []
    while len(losses) < args.max_epochs and len(losses) - np.argmin([*losses, np.inf]) <= PATIENCE:
        network.partial_fit(inputs, pdfs, classes=classes)
        posteriors = network.predict_proba(check_inputs)
        right = posteriors[np.arange(len(check_pdfs)), np.searchsorted(classes, check_pdfs)]
        losses.append(float(-np.log(np.maximum(right, 1e-10)).mean()))
        if losses[-1] == min(losses):
            (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
            output = np.zeros((hidden, args.num_pdfs), np.float32)
            output_bias = np.full(args.num_pdfs, UNSEEN, np.float32)
            output[:, classes], output_bias[classes] = second, second_bias
            layers = first / scale[:, None], first_bias - (mean / scale) @ first
            np.savez(args.network, *layers, output, output_bias, counts)
    write_matrix(str(args.network.with_suffix(".counts")), counts, "vector", binary=False)
    size = (len(mean) + 1) * hidden + (hidden + 1) * args.num_pdfs
    print(
        f"{args.network}: {size} parameters, {len(pdfs)} frames, held-out cross-entropy "
        f"{min(losses):.3f} after {np.argmin(losses) + 1} epochs"
    )


def forward(args: argparse.Namespace) -> None:
    with np.load(args.network) as arrays:
        first, first_bias, second, second_bias, counts = arrays.values()
    log_priors = np.log(np.maximum(counts / counts.sum(), 1e-5)) if args.divide_by_priors else 0
    with TableWriter(args.output) as writer:
        for key, features in read_table(args.feats):
            logits = np.maximum(splice(features) @ first + first_bias, 0) @ second + second_bias
            logits -= logits.max(axis=1, keepdims=True)
            logits -= np.log(np.exp(logits).sum(axis=1, keepdims=True))
            writer.write(key, logits - log_priors)


def randomise(args: argparse.Namespace) -> None:
    rng = np.random.default_rng(args.seed)
    with TableWriter(args.output) as writer:
        for key, pitch in read_table(args.pitch):
            writer.write(key, rng.uniform(args.low, args.high, pitch.shape) * (pitch > 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)

    command = commands.add_parser("train", help="write <network> (.npz) and its pdf counts")
    command.set_defaults(action=train)
    command.add_argument("--parameters", type=int, required=True)
    command.add_argument("--num-pdfs", type=int, required=True)
    command.add_argument("--labels", help="rspecifier of pitch regions; train on one region only")
    command.add_argument("--region", type=int)
    command.add_argument("--silence-pdf", type=int, default=0, help="seen in every region")
    command.add_argument("--l2", type=float, default=0.03)
    command.add_argument("--max-epochs", type=int, default=20)
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("feats", help="rspecifier")
    command.add_argument("pdfs", help="rspecifier")
    command.add_argument("network", type=Path)

    command = commands.add_parser("forward", help="write log-posteriors")
    command.set_defaults(action=forward)
    command.add_argument("--divide-by-priors", action="store_true")
    command.add_argument("network", type=Path)
    command.add_argument("feats", help="rspecifier")
    command.add_argument("output", help="wspecifier")

    command = commands.add_parser("randomise", help="give each voiced frame a random pitch")
    command.set_defaults(action=randomise)
    command.add_argument("--low", type=float, default=60 / 400)
    command.add_argument("--high", type=float, default=1.0)
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("pitch", help="rspecifier of norm-pitch")
    command.add_argument("output", help="wspecifier")

    args = parser.parse_args()
    args.action(args)


if __name__ == "__main__":
    run(main)
