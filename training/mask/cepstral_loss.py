"""How far masked band energies are from the clean ones, as a recogniser would see it."""

from __future__ import annotations

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from training.mask.batches import BANDS

POWER = 0.15  # between the logarithm and the loudness, so that deep pauses count for less
FLOOR = 1e-4  # of a band's usual energy in speech
DELTA_FRAMES = 3
DELTA_WEIGHT = 0.5
SMALL_LOSS = 0.01

# A model divides each cepstrum by its deviation, which is greatest for the first few, and it has no
# use for the last ones.
_LIFTER = np.interp(np.arange(BANDS), [0, 5, 15, 22], [0.4, 1.2, 1.4, 0.6])
_CEPSTRA = torch.tensor(fft.dct(np.eye(BANDS), norm="ortho") * _LIFTER, dtype=torch.float32)


def _compressed(energies: Tensor) -> Tensor:
    return ((energies + FLOOR).log() * POWER).exp() / POWER


def cepstral_loss(masked: Tensor, clean: Tensor) -> Tensor:
    """Return the mean over a batch's examples of the root of each one's squared error.

    The energies are over their usual values in speech. With the root, nearly clean examples count
    beside those that no mask could restore.
    """
    errors = (_compressed(masked) - _compressed(clean)) @ _CEPSTRA.to(clean.device)
    deltas = errors[DELTA_FRAMES:] - errors[:-DELTA_FRAMES]
    squares = errors.square().mean((0, 2)) + DELTA_WEIGHT * deltas.square().mean((0, 2))
    return (squares + SMALL_LOSS).sqrt().mean()
