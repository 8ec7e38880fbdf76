"""How far masked audio is from the clean speech, by compressed spectra with their phases."""

from __future__ import annotations

import torch
from torch import Tensor

from training.mask.batches import HOP

POWER = 0.4  # of a magnitude
PHASE_SHARE = 0.4
LOST_SPEECH_WEIGHT = 3  # a recogniser minds that more than noise that is left
NOISE_LEFT = 0.05  # in the target; to take out more gains nothing
FLOOR = 1e-5
SMALL_LOSS = 1e-3
_SIZE = 512
_WINDOW = torch.hann_window(_SIZE)


def _compressed(audio: Tensor, levels: Tensor) -> tuple[Tensor, Tensor]:
    frames = audio.unfold(1, _SIZE, _SIZE // 2)
    ticks = (torch.arange(frames.shape[1]) + 1) * _SIZE // 2 // HOP
    scales = (_WINDOW / _WINDOW.norm()).to(audio.device) / levels[:, ticks, None]
    spectra = torch.fft.rfft(frames * scales)
    parts = torch.stack([spectra.real, spectra.imag])
    power = parts.square().sum(0) + FLOOR
    gains = (power.log() * (POWER - 1) / 2).exp()
    return power.sqrt() * gains, parts * gains


def spectral_loss(masked: Tensor, noisy: Tensor, clean: Tensor, levels: Tensor) -> Tensor:
    """Return the mean over the streams of the root of each one's squared error.

    `levels` are the talker's at each tick, as (streams, ticks).
    """
    sizes, parts = _compressed(masked.lerp(noisy, NOISE_LEFT), levels)
    clean_sizes, clean_parts = _compressed(clean.lerp(noisy, NOISE_LEFT), levels)
    lost = clean_sizes - sizes
    errors = (1 - PHASE_SHARE) * lost.square() + LOST_SPEECH_WEIGHT * lost.relu().square()
    errors = errors + PHASE_SHARE * (parts - clean_parts).square().sum(0)
    return (errors.mean((1, 2)) + SMALL_LOSS).sqrt().mean()
