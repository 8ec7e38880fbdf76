#!/usr/bin/env python3
"""Train a speech mask on the examples of make_examples.py, and write it for --mask-weights."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
sys.path.insert(0, str(Path(__file__).resolve().parent / "local"))

try:
    import torch
except ImportError:
    sys.exit("ERROR (train.py) needs PyTorch: pip install 'kaldi-voicing[mask]'")

from arguments import between
from datadir import run
from examples import BANDS, ENERGY_INPUTS, INPUTS, read_examples
from loss import mask_loss
from network import Network, Shape
from optimiser import Soap
from weights import read_weights, write_weights

from kaldi_voicing import InputError

BATCH_FRAMES = 6400
HELD_OUT_BATCHES = 8  # of each length, or a tenth of the examples if that is less
WARM_UP_STEPS = 30
FALLING_SHARE = 0.7  # of the steps, over which the learning rate falls to 0
WEIGHT_DECAY = 0.02
REPORTS = 10


def loss_of(network: Network, examples: NDArray) -> torch.Tensor:
    batch = torch.from_numpy(np.array(examples)).transpose(0, 1).contiguous().float()
    return mask_loss(network(batch), batch.numpy())


def train(network: Network, groups: Sequence[NDArray], steps: int, rate: float, seed: int) -> None:
    """Each step takes examples of one length. The first of each length are only measured."""
    random, optimiser = np.random.default_rng(seed), Soap(network.parameters(), WEIGHT_DECAY)
    sizes = [BATCH_FRAMES // group.shape[1] for group in groups]
    held = [min(HELD_OUT_BATCHES * n, len(g) // 10 + 1) for g, n in zip(groups, sizes, strict=True)]
    shares = np.array([group.size for group in groups]) / sum(group.size for group in groups)
    recent = []
    for step in range(1, steps + 1):
        which = random.choice(len(groups), p=shares)
        chosen = random.integers(held[which], len(groups[which]), sizes[which])
        loss = loss_of(network, groups[which][chosen])
        if not loss.isfinite():
            raise InputError(f"the loss is not finite at step {step}; lower --learning-rate")
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        falling = (steps + 1 - step) / (FALLING_SHARE * steps)
        optimiser.step(rate * min(step / WARM_UP_STEPS, 1, falling))
        recent.append(loss.item())
        if step * REPORTS // steps > (step - 1) * REPORTS // steps:
            with torch.no_grad():
                losses = [loss_of(network, g[:n]) for g, n in zip(groups, held, strict=True)]
            print(f"step {step}: loss {np.mean(recent):.4f}, held out {shares @ losses:.4f}")
            recent.clear()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add, start = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    start("--no-voicing", action="store_true", help="leave out the voicing inputs")
    start("--start-from", type=Path, help="weights to go on from, in place of random ones")
    add("--steps", type=between(0, 10**8, int), default=14000, help=f"of {BATCH_FRAMES} frames")
    add("--learning-rate", type=between(0, 1), default=0.006, help="at its highest")
    add("--exponent", type=between(0.01, 4), default=1, help="that the core raises the gains to")
    add("--threads", type=between(1, 256, int), default=1, help="the bytes depend on it")
    add("--seed", type=between(0, 2**32, int), default=0, help="of the first weights and batches")
    add("examples", type=Path, help="directory from make_examples.py")
    add("weights", type=Path, help="file to write")
    args = parser.parse_args()

    groups = read_examples(args.examples)
    if not args.weights.parent.is_dir() or args.weights.is_dir():
        raise InputError(f"{args.weights}: must be a file in a directory that exists")
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    if args.start_from:
        network = read_weights(args.start_from)
    else:
        network = Network(Shape(ENERGY_INPUTS if args.no_voicing else INPUTS), BANDS)
    train(network, groups, args.steps, args.learning_rate, args.seed)
    write_weights(args.weights, network, args.exponent)


if __name__ == "__main__":
    run(main)
