"""est-pitch-regions: quantise the training data's pitch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_voicing.emission import estimate_pitch_regions
from kaldi_voicing.formats.models import write_pitch_regions
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, TableOptions, Tool, log
from kaldi_voicing.tools.cli.pitch_inputs import PitchColumnOptions, read_pitch

USAGE = """
Learn the pitch regions of a system with one network per region. Region 0 is the unvoiced frames,
whose pitch must be 0. The others come from k-means, in rising order.

Usage:  est-pitch-regions [options] <pitch-rspecifier> <regions-out>
e.g.:   compute-voicing-feats --features=pitch scp:wav.scp ark:- | est-pitch-regions ark:- regions
See also: label-pitch-regions, combine-pitch-likes
"""


@dataclass(frozen=True)
class Options(PitchColumnOptions):
    num_regions: int = option(3, "Number of regions, the unvoiced one included", low=2, high=64)


tool = Tool("est-pitch-regions", USAGE, [Options, TableOptions], 2)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _body(call: Call) -> int:
    tracks = (track for _, track in read_pitch(call, call.args[0]))
    regions = estimate_pitch_regions(tracks, call.options(Options).num_regions)
    write_pitch_regions(call.args[1], regions)
    for index, (centre, prior) in enumerate(zip(regions.centres, regions.priors, strict=True)):
        log.info(f"Region {index}: centre {centre:.4g}, {prior:.1%} of the frames")
    return 0
