"""The codebook of pitch regions: a versioned text file in Kaldi's notation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.models.own_files import load, read_header, save, start_file
from kaldi_voicing.formats.models.scanner import Path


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


def parse_pitch_regions(data: bytes) -> PitchRegions:
    reader = read_header(data, "PitchRegions")
    reader.token("<Centres>")
    centres = reader.vector()
    reader.token("<Priors>")
    priors = reader.vector()
    reader.token("</PitchRegions>")
    reader.end()
    return PitchRegions(centres, priors)


def read_pitch_regions(path: Path) -> PitchRegions:
    """Read what est-pitch-regions wrote."""
    return load(path, parse_pitch_regions)


def write_pitch_regions(path: Path, regions: PitchRegions) -> None:
    """Write a codebook, as text."""
    writer = start_file("PitchRegions", binary=False)
    writer.token("<Centres>")
    writer.array(regions.centres)
    writer.token("<Priors>")
    writer.array(regions.priors)
    save(path, writer, "PitchRegions")
