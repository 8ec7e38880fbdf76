"""paste-voicing-mask: the columns that a folded model scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_voicing.emission import paste_mask
from kaldi_voicing.errors import naming
from kaldi_voicing.formats import TableWriter, read_table
from kaldi_voicing.formats.models import read_model
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, OutputOptions, TableOptions, Tool
from kaldi_voicing.tools.cli.htk_features import HtkFeatureOptions, HtkFeatures
from kaldi_voicing.tools.cli.model_inputs import HtkModelOptions, finish, load, required_entries

USAGE = """
Append the voicing mask and a column of zeros to features, for a model from gmm-fold-voicing.
This must be the last step, after CMVN, deltas and transforms. HTK files get the kind USER.

Usage:  paste-voicing-mask [options] <feats-rspecifier> <mask-rspecifier> <feats-wspecifier>
e.g.:   paste-voicing-mask "$feats" scp:mask.scp ark:- |
        gmm-latgen-faster folded.mdl HCLG.fst ark:- ark:lat.ark
        paste-voicing-mask htk:test.scp scp:mask.scp htk:folded_feats
See also: gmm-fold-voicing
"""


@dataclass(frozen=True)
class Options:
    model: str = option(
        "", "The model before folding: give the features its kind, and the order of its streams"
    )


tool = Tool(
    "paste-voicing-mask",
    USAGE,
    [Options, HtkModelOptions, HtkFeatureOptions, TableOptions, OutputOptions],
    3,
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _body(call: Call) -> int:
    features_in, masks, features_out = call.args
    model_in = call.options(Options).model
    model = load(call, read_model, model_in) if model_in else None
    gmms = model.gmms if model else None
    with (
        TableWriter(
            features_out, "matrix", call.options(OutputOptions), call.options(TableOptions)
        ) as writer,
        required_entries(call, masks) as mask_of,
        read_table(features_in, "matrix", call.options(TableOptions)) as table,
    ):
        for key, features in HtkFeatures(call).for_model(table, model):
            with naming(f"utterance {key}"):
                pasted = paste_mask(features, mask_of(key), gmms)
            writer.write(key, pasted, htk=table.htk and table.htk._replace(kind="USER"))
    return finish(writer.count)
