"""Masked audio in PyTorch, at 16 kHz. Spectra are (frames, streams, frequencies)."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from training.common.signals import RATE
from training.mask.batches import BANDS, HOP

_SIZE = 3 * HOP
_WINDOW = torch.sin(torch.pi * (torch.arange(_SIZE) + 0.5) / _SIZE)
HERTZ = np.fft.rfftfreq(_SIZE, 1 / RATE)


def _spread() -> Tensor:
    """Return the matrix from the bands to a frame's frequencies, as the core has it."""
    low, high = np.log1p(np.array([20, 4000]) / 700)
    places = 24 * (np.log1p(HERTZ / 700) - low) / (high - low)
    rows = [np.interp(places, np.arange(BANDS), row) for row in np.eye(BANDS)]
    return torch.tensor(np.array(rows), dtype=torch.float32)


SPREAD = _spread()


def analyse(audio: Tensor) -> Tensor:
    """Return the spectra of (streams, samples)."""
    return torch.fft.rfft(audio.unfold(1, _SIZE, HOP).transpose(0, 1) * _WINDOW.to(audio.device))


def synthesise(spectra: Tensor) -> Tensor:
    """Undo `analyse`, but for the two hops at each end."""
    early, centre, late = (torch.fft.irfft(spectra) * _WINDOW.to(spectra.device)).chunk(3, -1)
    return (early[2:] + centre[1:-1] + late[:-2]).transpose(0, 1).flatten(1) / 1.5


def gains_of(amplitudes: Tensor) -> Tensor:
    """Return each frequency's gain from those of the bands."""
    return (amplitudes.square() @ SPREAD.to(amplitudes.device) + 1e-12).sqrt()


def whole_gains(after: Tensor, before: Tensor) -> Tensor:
    """Return the gain from each spectrum to what a filter made of it, or 1 if that is less."""
    left, given = (torch.view_as_real(x).square().sum((-2, -1)) for x in (after, before))
    return (left / (torch.maximum(left, given) + 1e-12) + 1e-4).sqrt()
