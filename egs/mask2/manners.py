"""A loss for what the judge hardly minds: faint noise in a pause, and the level of a held note."""

from __future__ import annotations

from torch import Tensor
from torch.nn.functional import max_pool1d

# Energies are over their usual values in speech.
PAUSE_LEVEL = 0.005
PAUSE_MARGIN = 8  # ticks
PAUSE_WEIGHT = 0.3
VOICE_LEVEL = 0.05
VOICE_SHARE = 0.97
VOICE_WEIGHT = 1.5


def manners_loss(amplitudes: Tensor, noisy: Tensor, clean: Tensor) -> Tensor:
    """Count what is kept where nobody talks, and what is lost where the voice is all there is."""
    nearby = max_pool1d(clean.mean(-1).T, 2 * PAUSE_MARGIN + 1, 1, PAUSE_MARGIN).T
    kept = amplitudes.mean(-1) * (nearby < PAUSE_LEVEL)
    is_voice = (clean > VOICE_LEVEL) & (clean > VOICE_SHARE * noisy) & (noisy > VOICE_SHARE * clean)
    return PAUSE_WEIGHT * kept.mean() + VOICE_WEIGHT * ((1 - amplitudes).square() * is_voice).mean()
