"""Directories of examples: a file `<frames>.npy` for each length, which holds a float16 array of
(examples, frames, columns)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import trange

from kaldi_voicing import InputError

Lengths = Mapping[int, float]  # frames in an example, and the share of all frames that those have


def seconds_of(frames: int) -> float:
    return 0.015 + 0.01 * frames


def write_examples(
    directory: Path, hours: float, lengths: Lengths, columns: int, draw: Callable[[int], NDArray]
) -> None:
    """`draw` makes an example of so many frames."""
    for frames, share in lengths.items():
        count = max(round(hours * 360_000 * share / frames), 2)
        group = np.empty((count, frames, columns), np.float16)
        for n in trange(count, desc=f"{frames} frames", disable=None):
            group[n] = draw(frames)
        np.save(directory / f"{frames}.npy", group)


def read_examples(directory: Path, lengths: Lengths, columns: int) -> list[NDArray]:
    """Return the examples of each length. They stay on the disk."""
    groups = []
    for frames in lengths:
        path = directory / f"{frames}.npy"
        try:
            group = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError):
            raise InputError(f"{path}: is damaged, or not from make_examples") from None
        if group.shape[1:] != (frames, columns) or len(group) < 2:
            raise InputError(f"{path}: has the shape {group.shape}; run make_examples again")
        groups.append(group)
    return groups
