"""A small time-delay network from filter banks to the states of an HMM. It needs PyTorch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

Frames = NDArray[np.float32]

# Taps and dilation of each hidden layer.
LAYERS = ((5, 1), (3, 2), (3, 3), (3, 3))
CONTEXT = sum(taps // 2 * dilation for taps, dilation in LAYERS)
CHUNK = 100
CHUNKS_PER_STEP = 16
PEAK_RATE = 0.004
_NO_TARGET = -1


def _network(columns: int, width: int, pdfs: int) -> torch.nn.Sequential:
    layers: list[torch.nn.Module] = [torch.nn.BatchNorm1d(columns, affine=False)]
    for taps, dilation in LAYERS:
        convolution = torch.nn.Conv1d(columns, width, taps, dilation=dilation)
        layers += [convolution, torch.nn.ReLU(), torch.nn.BatchNorm1d(width)]
        columns = width
    return torch.nn.Sequential(*layers, torch.nn.Conv1d(width, pdfs, 1))


def _with_context(frames: Frames) -> Frames:
    return np.pad(frames, ((CONTEXT, CONTEXT), (0, 0)), "edge")


def train(
    examples: Sequence[tuple[Frames, NDArray[np.int64]]],
    pdfs: int,
    width: int,
    epochs: int,
    path: Path,
) -> None:
    """Learn each frame's pdf by cross-entropy, and write the weights and the pdfs' priors."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    frames = torch.from_numpy(np.concatenate([_with_context(x) for x, _ in examples]))
    labels = np.concatenate([np.pad(y, CONTEXT, constant_values=_NO_TARGET) for _, y in examples])
    targets = torch.from_numpy(labels)
    network = _network(frames.shape[1], width, pdfs)
    span = CHUNK + 2 * CONTEXT
    steps = epochs * len(frames) // (CHUNK * CHUNKS_PER_STEP)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, PEAK_RATE, steps, pct_start=0.15)
    for _ in range(steps):
        rows = torch.randint(len(frames) - span, (CHUNKS_PER_STEP, 1)) + torch.arange(span)
        loss = torch.nn.functional.cross_entropy(
            network(frames[rows].transpose(1, 2)),
            targets[rows[:, CONTEXT:-CONTEXT]],
            ignore_index=_NO_TARGET,
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    counts = np.bincount(labels[labels != _NO_TARGET], minlength=pdfs) + 1
    weights = {name: value.numpy() for name, value in network.state_dict().items()}
    np.savez(path, log_priors=np.log(counts / counts.sum()).astype(np.float32), **weights)


def likelihoods(
    path: Path, utterances: Iterable[tuple[str, Frames]]
) -> Iterator[tuple[str, Frames]]:
    """Yield each utterance's log posteriors less the log priors."""
    torch.set_num_threads(1)
    with np.load(path) as stored:
        weights = {name: torch.from_numpy(stored[name]) for name in stored}
    log_priors = weights.pop("log_priors")
    width, columns, _ = weights["1.weight"].shape
    network = _network(columns, width, len(log_priors)).eval().requires_grad_(False)
    network.load_state_dict(weights)
    for key, frames in utterances:
        outputs = network(torch.from_numpy(_with_context(frames)).T[None])[0].T
        yield key, (outputs.log_softmax(dim=1) - log_priors).contiguous().numpy()
