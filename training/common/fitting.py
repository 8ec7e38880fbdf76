"""Fit a network to a directory's examples. It needs PyTorch."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from kaldi_voicing import InputError
from training.common.arguments import between
from training.common.network import Network
from training.common.optimiser import Soap

Loss = Callable[[torch.Tensor, NDArray], torch.Tensor]  # of the outputs, and the batch

BATCH_FRAMES = 6400
HELD_OUT_BATCHES = 8  # of each length, or a tenth of the examples if that is less
WARM_UP_STEPS = 30
FALLING_SHARE = 0.7  # of the steps, over which the learning rate falls to 0
WEIGHT_DECAY = 0.02
REPORTS = 10


def _loss_of(network: Network, measure: Loss, examples: NDArray) -> torch.Tensor:
    batch = torch.from_numpy(np.array(examples)).transpose(0, 1).contiguous().float()
    return measure(network(batch), batch.numpy())


def descend(
    loss: torch.Tensor, network: torch.nn.Module, optimiser: Soap, args: argparse.Namespace
) -> None:
    """Take the next of `args.steps` steps. The learning rate rises, holds, and falls to 0."""
    step = optimiser.steps + 1
    if not loss.isfinite():
        raise InputError(f"the loss is not finite at step {step}; lower --learning-rate")
    loss.backward()
    torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
    falling = (args.steps + 1 - step) / (FALLING_SHARE * args.steps)
    optimiser.step(args.learning_rate * min(step / WARM_UP_STEPS, 1, falling))


def train(
    network: Network, measure: Loss, groups: Sequence[NDArray], args: argparse.Namespace
) -> None:
    """Each step takes examples of one length. The first of each length are only measured."""
    steps, seed = args.steps, args.seed
    random, optimiser = np.random.default_rng(seed), Soap(network.parameters(), WEIGHT_DECAY)
    sizes = [BATCH_FRAMES // group.shape[1] for group in groups]
    held = [min(HELD_OUT_BATCHES * n, len(g) // 10 + 1) for g, n in zip(groups, sizes, strict=True)]
    shares = np.array([group.size for group in groups]) / sum(group.size for group in groups)
    recent = []
    for step in range(1, steps + 1):
        which = random.choice(len(groups), p=shares)
        chosen = random.integers(held[which], len(groups[which]), sizes[which])
        loss = _loss_of(network, measure, groups[which][chosen])
        descend(loss, network, optimiser, args)
        recent.append(loss.item())
        if step * REPORTS // steps > (step - 1) * REPORTS // steps:
            with torch.no_grad():
                losses = [
                    _loss_of(network, measure, g[:n]) for g, n in zip(groups, held, strict=True)
                ]
            print(f"step {step}: loss {np.mean(recent):.4f}, held out {shares @ losses:.4f}")
            recent.clear()


def add_arguments(parser: argparse.ArgumentParser, steps: int) -> None:
    """Declare the command line of a train."""
    add = parser.add_argument
    add("--start-from", type=Path, help="weights to go on from, in place of random ones")
    add("--steps", type=between(0, 10**8, int), default=steps, help=f"of {BATCH_FRAMES} frames")
    add("--learning-rate", type=between(0, 1), default=0.006, help="at its highest")
    add("--threads", type=between(1, 256, int), default=1, help="the bytes depend on it")
    add("--seed", type=between(0, 2**32, int), default=0, help="of the first weights and batches")
    add("examples", type=Path, help="directory from make_examples")
    add("weights", type=Path, help="file to write")


def prepare(args: argparse.Namespace) -> None:
    """Check the output before the long run, and seed PyTorch."""
    if not args.weights.parent.is_dir() or args.weights.is_dir():
        raise InputError(f"{args.weights}: must be a file in a directory that exists")
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
