"""The codebook of pitch regions: a versioned text file in Kaldi's notation."""

from __future__ import annotations

from kaldi_voicing.formats.models.own_files import load, read_header, save, start_file
from kaldi_voicing.formats.models.scanner import Path
from kaldi_voicing.models import PitchRegions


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
    return load(path, "PitchRegions", parse_pitch_regions)


def write_pitch_regions(path: Path, regions: PitchRegions) -> None:
    """Write a codebook, as text."""
    writer = start_file("PitchRegions", binary=False)
    writer.token("<Centres>")
    writer.array(regions.centres)
    writer.token("<Priors>")
    writer.array(regions.priors)
    save(path, writer, "PitchRegions")
