"""Costs for faults that the other losses hardly mind."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, softplus

# Energies are over their usual values in speech.
PAUSE_LEVEL = 0.005
PAUSE_MARGIN = 8  # ticks
PAUSE_WEIGHT = 0.3
FAINT_LEVEL = 0.02
FAINT_WEIGHT = 2
VOICE_LEVEL = 0.05
VOICE_SHARE = 0.99


def left_in_pauses(gains: Tensor, noisy: Tensor, clean: Tensor) -> Tensor:
    """Faint noise does no harm there, but a softer talker may follow. A tick has one gain."""
    heard, said = (
        max_pool1d(energies.mean(-1).T, 2 * PAUSE_MARGIN + 1, 1, PAUSE_MARGIN).T
        for energies in (noisy, clean)
    )
    weights = torch.where(heard < FAINT_LEVEL, FAINT_WEIGHT, PAUSE_WEIGHT) * (said < PAUSE_LEVEL)
    return (gains * weights).mean()


def lost_in_quiet(logits: Tensor, noisy: Tensor, clean: Tensor) -> Tensor:
    """A held note is much like a hum. To keep the hum is the smaller fault."""
    is_quiet = (noisy - clean).abs().sum(-1) < (1 - VOICE_SHARE) * clean.sum(-1)
    is_voice = is_quiet[..., None] & (clean > VOICE_LEVEL) & (clean > 0.9 * noisy)
    return (softplus(-logits).mean(2) * is_voice).mean()
