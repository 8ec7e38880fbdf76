"""The probabilities that the core makes of the network's outputs, and how wrong they are."""

from __future__ import annotations

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from training.pitch.examples import INPUTS, NAMES

# As in csrc/stages/pitch/f0_bins.h and f0_probabilities.h.
BINS, OCTAVE, LOWEST_BIN = 96, 22, 45
OUTPUTS = BINS + 16
WEIGHT_SCALE = 4
_EVIDENCE = [NAMES.index(f"f0-{kind}-0") for kind in ("correlation", "comb", "fresh-comb")]

BIN_WEIGHT = 0.35  # beside the voicing, which decides most frames' errors
_AROUND = np.arange(-1, 3)
_SPREAD = 0.6  # of a label, in bins


def scores(outputs: Tensor, inputs: Tensor) -> tuple[Tensor, Tensor]:
    """Return the log probability of each bin, and the logit of voicing."""
    weights = WEIGHT_SCALE * outputs[..., BINS + 1 : BINS + 5, None]
    kinds = [inputs[..., start : start + BINS] for start in _EVIDENCE]
    total = outputs[..., :BINS].addcmul(
        weights[..., 3, :], functional.pad(kinds[0][..., OCTAVE:], (0, OCTAVE))
    )
    for kind, evidence in enumerate(kinds):
        total = total.addcmul(WEIGHT_SCALE + weights[..., kind, :], evidence)
    logs = total.log_softmax(-1)
    return logs, total[..., 0] - logs[..., 0] - WEIGHT_SCALE * outputs[..., BINS]


def pitch_loss(outputs: Tensor, batch: NDArray) -> Tensor:
    """Return the cross-entropy of the voicing, and of the bin in frames whose F0 is known."""
    rows = batch[: len(outputs)]
    logs, voicing = scores(outputs, torch.from_numpy(rows))
    f0 = rows[..., INPUTS, None]
    place = OCTAVE * np.log2(np.maximum(f0, LOWEST_BIN) / LOWEST_BIN)
    bins = (place.astype(np.int64) + _AROUND).clip(0, BINS - 1)
    shares = np.exp(-0.5 * ((bins - place) / _SPREAD) ** 2, dtype=np.float32)
    shares *= (f0 > 0) / shares.sum(-1, keepdims=True)
    of_bins = -(logs.gather(-1, torch.from_numpy(bins)) * torch.from_numpy(shares)).sum(-1).mean()
    voiced = torch.from_numpy(f0[..., 0] != 0).float()
    return functional.binary_cross_entropy_with_logits(voicing, voiced) + BIN_WEIGHT * of_bins
