"""How far masked audio is from the clean speech, by compressed spectra with their phases."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from training.common.signals import RATE
from training.mask.batches import Piece
from training.mask.spectra import first_sample

POWER = 0.4  # of a magnitude
PHASE_SHARE = 0.4
LOST_SPEECH_WEIGHT = 0.3  # a recogniser minds that more than noise that is left
NOISE_LEFT = 0.05  # in the target; to take out more gains nothing
FLOOR = 1e-5
SMALL_LOSS = 1e-3
_SIZE = 512
_WINDOW = torch.hann_window(_SIZE)


def _scene_levels(piece: Piece, samples: int) -> np.ndarray:
    """Return the level of the talker at each half frame of a piece's masked audio."""
    stream = piece.stream
    places = first_sample(piece, -2) + np.arange(0, samples, _SIZE // 2) * stream.rate // RATE
    scenes = np.searchsorted(stream.scenes[1:], places, "right")
    edges, levels = [*stream.scenes, len(stream.clean)], np.zeros(len(places), np.float32)
    for scene in np.unique(scenes):
        clean, noisy = (x[edges[scene] : edges[scene + 1]] for x in (stream.clean, stream.noisy))
        power = (2 * clean @ clean + 0.02 * noisy @ noisy) / max(len(clean), 1)
        levels[scenes == scene] = np.sqrt(power + 1) / 32768
    return levels


def _compressed(audio: Tensor, levels: Tensor) -> tuple[Tensor, Tensor]:
    frames = audio.unfold(1, _SIZE, _SIZE // 2)
    scales = _WINDOW / _WINDOW.norm() / levels[:, 1 : frames.shape[1] + 1, None]
    spectra = torch.fft.rfft(frames * scales)
    parts = torch.stack([spectra.real, spectra.imag])
    power = parts.square().sum(0) + FLOOR
    gains = (power.log() * (POWER - 1) / 2).exp()
    return power.sqrt() * gains, parts * gains


def spectral_loss(pieces: Sequence[Piece], masked: Tensor, noisy: Tensor, clean: Tensor) -> Tensor:
    """Return the mean over the pieces of the root of each one's squared error."""
    levels = torch.from_numpy(np.stack([_scene_levels(p, masked.shape[1]) for p in pieces]))
    sizes, parts = _compressed(masked.lerp(noisy, NOISE_LEFT), levels)
    clean_sizes, clean_parts = _compressed(clean.lerp(noisy, NOISE_LEFT), levels)
    lost = clean_sizes - sizes
    errors = (1 - PHASE_SHARE) * lost.square() + LOST_SPEECH_WEIGHT * lost.relu().square()
    errors = errors + PHASE_SHARE * (parts - clean_parts).square().sum(0)
    return (errors.mean((1, 2)) + SMALL_LOSS).sqrt().mean()
