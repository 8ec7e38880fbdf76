"""Training examples: the core's inputs for a noisy signal, and the band energies of its speech.

A directory of examples has a file `<frames>.npy` for each length. Its float16 array is (examples,
frames, columns); the columns are the inputs, the log of the peak over its last value, and for each
band the log of the clean energy over the noisy.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from mixtures import Mixture
from numpy.typing import NDArray

from kaldi_voicing import Extractor, InputError

_EXTRACTOR = Extractor("speech-mask-inputs")
INPUTS = _EXTRACTOR.column_names.index("peak")
ENERGY_INPUTS = _EXTRACTOR.column_names.index("comb-lag")
BANDS = _EXTRACTOR.column_names.index("band-contrast-0")
COLUMNS = INPUTS + 1 + BANDS

# Frames in an example, and the share of all frames that such examples have.
LENGTHS = {64: 0.14, 160: 0.26, 320: 0.4, 800: 0.2}


def seconds_of(frames: int) -> float:
    return 0.015 + 0.01 * frames


def log_energies(rows: NDArray) -> NDArray:
    """Undo the scaling of the core's level inputs."""
    return 3 * rows[..., :BANDS] - 5 + rows[..., INPUTS, None]


def make_example(mixture: Mixture) -> NDArray:
    noisy = _EXTRACTOR.compute(mixture.noisy.astype(np.int16), mixture.rate)
    clean = _EXTRACTOR.compute(mixture.clean.astype(np.int16), mixture.rate)
    shares = log_energies(clean) - log_energies(noisy)
    noisy[:, INPUTS] -= noisy[-1, INPUTS]
    return np.hstack([noisy, shares])


def read_examples(directory: Path) -> list[NDArray]:
    """Return the examples of each length. They stay on the disk."""
    groups = []
    for frames in LENGTHS:
        path = directory / f"{frames}.npy"
        try:
            group = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError):
            raise InputError(f"{path}: is damaged, or not from make_examples.py") from None
        if group.shape[1:] != (frames, COLUMNS) or len(group) < 2:
            raise InputError(f"{path}: has the shape {group.shape}; run make_examples.py again")
        groups.append(group)
    return groups
