"""Clean utterances, and the directory in which the corpora and noises are found."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evaluation.datadir import read_recording
from kaldi_voicing.errors import InputError
from kaldi_voicing.noise.mixing import resample

Samples = NDArray[np.float64]

_BLOCK_SECONDS = 0.01
_BELOW_PEAK_DB = 30
_ABOVE_FLOOR_DB = 10
_LONGEST_GAP_BLOCKS = 15


@dataclasses.dataclass(frozen=True)
class Sources:
    """The directory that holds each corpus, or a link to it, under its own name."""

    root: Path

    def find(self, name: str) -> Path:
        """Return the path of a file or directory that must be there."""
        if not (self.root / name).exists():
            raise InputError(
                f"{self.root / name}: not found; docs/research/yardstick.md lists the data"
            )
        return (self.root / name).resolve()


def read_at(path: Path, rate: int) -> Samples:
    """Return a recording's first channel at a sample rate."""
    return resample(*read_recording(path), rate)


def trim(samples: Samples, rate: int) -> Samples:
    """Cut a recording of one word down to the loud stretch around its peak."""
    size = round(_BLOCK_SECONDS * rate)
    if len(samples) < size:
        return samples
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    level = 10 * np.log10(blocks.var(axis=1) + 1e-3)
    floor = float(np.percentile(level, 10))
    threshold = min(max(level.max() - _BELOW_PEAK_DB, floor + _ABOVE_FLOOR_DB), level.max() - 15)
    loud = np.flatnonzero(level >= threshold)
    stretches = np.split(loud, np.flatnonzero(np.diff(loud) > _LONGEST_GAP_BLOCKS) + 1)
    word = max(stretches, key=lambda stretch: np.sum(10 ** (level[stretch] / 10)))
    return samples[word[0] * size : (word[-1] + 1) * size]


@dataclasses.dataclass(frozen=True)
class Utterance:
    """Recordings that are played one after the other, and their words.

    The utterances of one `group` share their noise, their CMN and their fMLLR transform. `part`
    names a share of the corpus that is reported apart.
    """

    files: tuple[Path, ...]
    text: str
    talker: str
    group: str
    part: str = ""
    trimmed: bool = False

    def read(self, rate: int) -> Samples:
        """Return the samples, on the int16 scale."""
        pieces = [read_at(path, rate) for path in self.files]
        return np.concatenate([trim(x, rate) for x in pieces] if self.trimmed else pieces)

    def identity(self) -> object:
        """Return what tells this utterance from another, wherever the corpus is kept."""
        files = [(path.name, path.stat().st_size) for path in self.files]
        return files, self.text, self.talker, self.group, self.part, self.trimmed
