"""The codebook of pitch regions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_voicing.errors import InputError


@dataclass(frozen=True, eq=False)
class PitchRegions:
    """Each region's centre and share of the training frames. Region 0 is unvoiced, at 0."""

    centres: np.ndarray
    priors: np.ndarray

    def __post_init__(self) -> None:
        centres, priors = self.centres, self.priors
        if len(centres) < 2 or centres[0] != 0 or (centres[1:] <= centres[:-1]).any():
            raise InputError("there must be two or more centres, rising from 0")
        if priors.shape != centres.shape or not ((priors >= 0) & (priors <= 1)).all():
            raise InputError("each region needs a prior between 0 and 1")
        if abs(priors.sum() - 1) > 1e-3:
            raise InputError("the priors do not sum to 1")
