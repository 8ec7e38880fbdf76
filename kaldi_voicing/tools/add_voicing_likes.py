"""add-voicing-likes: the voicing term for models that are not GMMs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_voicing.emission import PdfVoicing, VoicingOptions
from kaldi_voicing.emission.layout import check_trained_for, pdf_layout
from kaldi_voicing.errors import naming
from kaldi_voicing.formats import TableWriter, read_table
from kaldi_voicing.formats.models import HtkModel, read_tying, read_voicing_model
from kaldi_voicing.option import option
from kaldi_voicing.presets import PresetOptions
from kaldi_voicing.tools.cli import Call, OutputOptions, TableOptions, Tool, progress
from kaldi_voicing.tools.cli.model_inputs import (
    HtkModelOptions,
    SubsamplingOptions,
    finish,
    load,
    required_entries,
)

USAGE = """
Add each pdf's voicing term to the log-likelihoods of any acoustic model.

Usage:  add-voicing-likes [options] <voicing-model> <mask-rspecifier> <likes-rspecifier>
            <likes-wspecifier>
e.g.:   nnet3-compute --frame-subsampling-factor=3 final.mdl "$feats" ark:- |
        add-voicing-likes --frame-subsampling-factor=3 --voicing-scale=0.1 --model=final.mdl \\
            final.voicing scp:mask.scp ark:- ark:- |
        latgen-faster-mapped --acoustic-scale=1.0 final.mdl HCLG.fst ark:- ark:lat.ark
See also: gmm-acc-voicing-stats --per-pdf, gmm-compute-masked-likes
"""


@dataclass(frozen=True)
class Options(SubsamplingOptions):
    model: str = option("", "The acoustic model: check that its pdfs are the voicing model's")


tool = Tool(
    "add-voicing-likes",
    USAGE,
    [Options, VoicingOptions, PresetOptions, HtkModelOptions, TableOptions, OutputOptions],
    4,
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _body(call: Call) -> int:
    voicing_in, masks, likes_in, likes_out = call.args
    options = call.options(Options)
    voicing = read_voicing_model(voicing_in)
    if options.model:
        tying = load(call, read_tying, options.model)
        pdfs = tying.gmms if isinstance(tying, HtkModel) else tying
        with naming(f"{voicing_in} with {options.model}"):
            check_trained_for(voicing.layout, pdf_layout(pdfs.num_pdfs, pdfs.tying))
    term = PdfVoicing(voicing, call.options(VoicingOptions))
    with (
        TableWriter(
            likes_out, "matrix", call.options(OutputOptions), call.options(TableOptions)
        ) as writer,
        required_entries(call, masks) as mask_of,
        read_table(likes_in, "matrix", call.options(TableOptions)) as table,
    ):
        for key, likes in progress(table):
            with naming(f"utterance {key}"):
                total = term.add_to(likes, mask_of(key), options.frame_subsampling_factor)
            writer.write(key, total)
    return finish(writer.count)
