"""Masked audio in PyTorch, at 16 kHz. Spectra are (frames, streams, frequencies)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from scipy.signal import resample_poly
from torch import Tensor

from training.common.signals import RATE, Signal
from training.mask.batches import BANDS, DELAY, Piece

HOP = RATE // 100
_SIZE = 3 * HOP
_FIRST_SAMPLE = RATE // 80 - _SIZE // 2  # of the frame around tick 0
_WINDOW = torch.sin(torch.pi * (torch.arange(_SIZE) + 0.5) / _SIZE)
HERTZ = np.fft.rfftfreq(_SIZE, 1 / RATE)


def _spread() -> Tensor:
    """Return the matrix from the bands to a frame's frequencies, as the core has it."""
    low, high = np.log1p(np.array([20, 4000]) / 700)
    places = 24 * (np.log1p(HERTZ / 700) - low) / (high - low)
    rows = [np.interp(places, np.arange(BANDS), row) for row in np.eye(BANDS)]
    return torch.tensor(np.array(rows), dtype=torch.float32)


SPREAD = _spread()


def first_sample(piece: Piece, margin: int = 0) -> int:
    """Return where `audio_under` starts, at the stream's own rate."""
    return (_FIRST_SAMPLE + (piece.first - DELAY - margin) * HOP) * piece.stream.rate // RATE


def _cut(piece: Piece, signal: Signal, margin: int) -> Signal:
    up, start = RATE // piece.stream.rate, first_sample(piece, margin)
    length = (len(piece.inputs) + 2 + 2 * margin) * HOP // up
    part = np.pad(signal[max(start, 0) : start + length], (max(-start, 0), 0))
    return np.asarray(resample_poly(part, up, 1), np.float32)


def audio_under(pieces: Sequence[Piece], field: str, margin: int = 0) -> Tensor:
    """Return the `noisy` or `clean` samples that the frames of each piece's outputs cover, and
    `margin` more hops at each end. Full scale is 1."""
    parts = [_cut(piece, getattr(piece.stream, field), margin) for piece in pieces]
    return torch.from_numpy(np.stack(parts)) / 32768


def analyse(audio: Tensor) -> Tensor:
    """Return the spectra of (streams, samples)."""
    return torch.fft.rfft(audio.unfold(1, _SIZE, HOP).transpose(0, 1) * _WINDOW)


def synthesise(spectra: Tensor) -> Tensor:
    """Undo `analyse`, but for the two hops at each end."""
    early, centre, late = (torch.fft.irfft(spectra) * _WINDOW).chunk(3, -1)
    return (early[2:] + centre[1:-1] + late[:-2]).transpose(0, 1).flatten(1) / 1.5


def gains_of(amplitudes: Tensor) -> Tensor:
    """Return each frequency's gain from those of the bands."""
    return (amplitudes.square() @ SPREAD + 1e-12).sqrt()


def masked_audio(noisy: Tensor, amplitudes: Tensor) -> Tensor:
    """Do what the core does with a mask of bands alone."""
    return synthesise(analyse(noisy) * gains_of(amplitudes))
