"""gmm-acc-voicing-stats: the sums behind a voicing model, for one job."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_voicing.emission import MixtureAccumulator, PdfAccumulator
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import KeyedReader, read_table
from kaldi_voicing.formats.alignments import read_state_mlf
from kaldi_voicing.formats.models import (
    HtkModel,
    Transitions,
    read_model,
    read_tying,
    write_voicing_stats,
)
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, TableOptions, Tool, log, progress
from kaldi_voicing.tools.cli.htk_features import HtkFeatureOptions, HtkFeatures
from kaldi_voicing.tools.cli.model_inputs import (
    BinaryOptions,
    HtkModelOptions,
    SubsamplingOptions,
    load,
    required_entries,
)

USAGE = """
Accumulate how often each channel is voiced in each Gaussian of a Kaldi or HTK model, or in each
pdf of any model. An utterance with no alignment is skipped with a warning.

Usage:  gmm-acc-voicing-stats [options] <model> <feats-rspecifier> <mask-rspecifier>
            <ali-rspecifier> <stats-out>
   or:  gmm-acc-voicing-stats --per-pdf [options] <model> <mask-rspecifier> <ali-rspecifier>
            <stats-out>
   or:  gmm-acc-voicing-stats --num-pdfs=N [options] <mask-rspecifier> <pdf-ali-rspecifier>
            <stats-out>
e.g.:   gmm-acc-voicing-stats final.mdl "$feats" scp:mask.scp "ark:gunzip -c ali.1.gz|" 1.acc
        gmm-acc-voicing-stats --htk-macros=macros hmmdefs htk:train.scp scp:mask.scp \\
            mlf:states.mlf 1.acc
mlf:FILE is the output of HVite -a -f.
See also: gmm-est-voicing
"""


@dataclass(frozen=True)
class Options(BinaryOptions, SubsamplingOptions):
    alignment_type: str | None = option(
        None,
        "What a table of alignments holds. Default: transition ids if there is a Kaldi model",
        choices=("transition-ids", "pdf-ids"),
    )
    per_pdf: bool = option(False, "Use alignments alone; <model> may then be a neural model")
    num_pdfs: int | None = option(
        None, "Use alignments of this many pdf ids, and no model", low=1, high=1_000_000
    )
    frame_shift: float = option(10.0, "For an MLF: the frame shift in milliseconds", low=0.01)


tool = Tool(
    "gmm-acc-voicing-stats",
    USAGE,
    [Options, HtkModelOptions, HtkFeatureOptions, TableOptions],
    (3, 5),
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _open_alignments(
    call: Call, tying: Transitions | HtkModel | None, stack: contextlib.ExitStack
) -> Callable[[str], np.ndarray | None]:
    """Return a function from a key to pdf ids, or to None if there is no alignment."""
    options, source = call.options(Options), call.args[-2]
    if source.startswith("mlf:"):
        if not isinstance(tying, HtkModel):
            raise OptionError(f"{source} needs an HTK model")
        return read_state_mlf(source.removeprefix("mlf:"), tying, options.frame_shift).get
    if source.endswith(".mlf") and ":" not in source:
        raise OptionError(f"give the label file as mlf:{source}")
    if options.alignment_type == "transition-ids" and not isinstance(tying, Transitions):
        raise OptionError("--alignment-type=transition-ids needs a Kaldi model")
    table = stack.enter_context(KeyedReader(source, "int-vector", call.options(TableOptions)))
    if options.alignment_type == "pdf-ids" or not isinstance(tying, Transitions):
        return table.get
    return lambda key: None if (ids := table.get(key)) is None else tying.to_pdfs(ids)


def _prepare(
    call: Call,
) -> tuple[MixtureAccumulator | PdfAccumulator, Transitions | HtkModel | None]:
    options = call.options(Options)
    expected = 3 if options.num_pdfs else 4 if options.per_pdf else 5
    if len(call.args) != expected:
        raise OptionError(
            f"expected {expected} arguments, found {len(call.args)}: "
            "there are 5, or 4 with --per-pdf, or 3 with --num-pdfs"
        )
    if options.num_pdfs:
        return PdfAccumulator(options.num_pdfs), None
    if options.per_pdf:
        tying = load(call, read_tying, call.args[0])
        pdfs = tying.gmms if isinstance(tying, HtkModel) else tying
        return PdfAccumulator(pdfs.num_pdfs, pdfs.tying), tying
    if options.frame_subsampling_factor != 1:
        raise OptionError("--frame-subsampling-factor needs --per-pdf or --num-pdfs")
    model = load(call, read_model, call.args[0])
    tying = model if isinstance(model, HtkModel) else model.transitions
    return MixtureAccumulator(model.gmms), tying


def _body(call: Call) -> int:
    options = call.options(Options)
    accumulator, tying = _prepare(call)
    masks, alignments, stats_out = call.args[-3:]
    num_done = num_skipped = 0
    with contextlib.ExitStack() as stack:
        pdfs_of = _open_alignments(call, tying, stack)
        in_order = masks
        if isinstance(accumulator, MixtureAccumulator):
            in_order, mask_of = call.args[1], stack.enter_context(required_entries(call, masks))
        table = stack.enter_context(read_table(in_order, "matrix", call.options(TableOptions)))
        has_features = isinstance(accumulator, MixtureAccumulator)
        entries = HtkFeatures(call).for_model(table, tying) if has_features else progress(table)
        for key, matrix in entries:
            with naming(f"utterance {key}"):
                pdfs = pdfs_of(key)
                if pdfs is None:
                    log.warning(f"No alignment for utterance {key}")
                    num_skipped += 1
                    continue
                if isinstance(accumulator, MixtureAccumulator):
                    accumulator.add(matrix, mask_of(key), pdfs)
                else:
                    accumulator.add(matrix, pdfs, options.frame_subsampling_factor)
            num_done += 1
    if not num_done:
        raise InputError(f"no key of {in_order} has an alignment in {alignments}")
    stats = accumulator.stats
    write_voicing_stats(stats_out, stats, options.binary)
    log.info(
        f"Done {num_done} utterances, {num_skipped} with no alignment; "
        f"{stats.counts.sum():.0f} frames of {stats.voiced.shape[1]} channels"
    )
    return 0
