"""label-pitch-regions: the pitch region of each frame."""

from __future__ import annotations

from collections.abc import Sequence

from kaldi_voicing.emission import label_pitch
from kaldi_voicing.formats import TableWriter
from kaldi_voicing.formats.models import read_pitch_regions
from kaldi_voicing.tools.cli import Call, TableOptions, Tool
from kaldi_voicing.tools.cli.model_inputs import finish
from kaldi_voicing.tools.cli.pitch_inputs import PitchColumnOptions, read_pitch

USAGE = """
Label each frame with its pitch region, as a vector of integers like an alignment. The pitch must
be in the unit that the regions were learned in.

Usage:  label-pitch-regions [options] <regions> <pitch-rspecifier> <labels-wspecifier>
e.g.:   label-pitch-regions regions scp:pitch.scp ark:labels.ark
See also: est-pitch-regions, combine-pitch-likes
"""

tool = Tool("label-pitch-regions", USAGE, [PitchColumnOptions, TableOptions], 3)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _body(call: Call) -> int:
    regions_in, pitch_in, labels_out = call.args
    regions = read_pitch_regions(regions_in)
    with TableWriter(labels_out, "int-vector", table_options=call.options(TableOptions)) as writer:
        for key, track in read_pitch(call, pitch_in):
            writer.write(key, label_pitch(regions, track))
    return finish(writer.count)
