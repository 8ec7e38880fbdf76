"""combine-pitch-likes: scaled likelihoods from one network per pitch region."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_voicing.emission import CombineOptions, PitchCombiner
from kaldi_voicing.errors import OptionError, naming
from kaldi_voicing.formats import TableWriter, read_table
from kaldi_voicing.formats.models import read_pitch_regions
from kaldi_voicing.formats.models.kaldi_tokens import TokenReader
from kaldi_voicing.formats.models.scanner import read_bytes
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, OutputOptions, TableOptions, Tool, progress
from kaldi_voicing.tools.cli.model_inputs import finish, required_entries

USAGE = """
Combine the outputs of one network per pitch region, in the regions' order, into scaled
log-likelihoods. With --labels pitch is observed, and each frame takes its region's network.
Without, pitch is hidden, and the likelihoods are averaged under the regions' priors.

Usage:  combine-pitch-likes [options] <regions> <output-rspecifier>... <likes-wspecifier>
e.g.:   combine-pitch-likes --pdf-counts=counts.mat --labels=ark:labels.ark regions \\
            ark:net0.ark ark,s,cs:net1.ark ark,s,cs:net2.ark ark:- |
        latgen-faster-mapped final.mdl HCLG.fst ark:- ark:lat.ark
See also: est-pitch-regions, label-pitch-regions
"""


@dataclass(frozen=True)
class Options:
    labels: str = option("", "Rspecifier of each frame's region, from label-pitch-regions")
    pdf_counts: str = option(
        "",
        "Training counts of the pdfs: a Kaldi matrix with a row per region, or one vector for all",
    )


tool = Tool(
    "combine-pitch-likes", USAGE, [Options, CombineOptions, TableOptions, OutputOptions], (4, None)
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _read_counts(path: str) -> np.ndarray:
    data = read_bytes(path)
    reader = TokenReader(data)
    with naming(path):
        counts = reader.vector() if data[2:4] in (b"FV", b"DV") else reader.matrix()
        reader.end()
    return counts


def _body(call: Call) -> int:
    options = call.options(Options)
    regions_in, first, *others, likes_out = call.args
    regions = read_pitch_regions(regions_in)
    if len(others) + 1 != len(regions.centres):
        raise OptionError(
            f"{regions_in} has {len(regions.centres)} regions, "
            f"and there are {len(others) + 1} tables of outputs"
        )
    counts = _read_counts(options.pdf_counts) if options.pdf_counts else None
    with naming(options.pdf_counts):
        combiner = PitchCombiner(regions, counts, call.options(CombineOptions))
    with contextlib.ExitStack() as stack:
        writer = stack.enter_context(
            TableWriter(
                likes_out, "matrix", call.options(OutputOptions), call.options(TableOptions)
            )
        )
        lookups = [stack.enter_context(required_entries(call, table)) for table in others]
        if options.labels:
            labels_of = stack.enter_context(required_entries(call, options.labels, "int-vector"))
        table = stack.enter_context(read_table(first, "matrix", call.options(TableOptions)))
        for key, output in progress(table):
            with naming(f"utterance {key}"):
                outputs = [output, *(lookup(key) for lookup in lookups)]
                likes = combiner.combine(outputs, labels_of(key) if options.labels else None)
            writer.write(key, likes)
    return finish(writer.count)
