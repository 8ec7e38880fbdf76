"""remove-signal-bias: hierarchical signal bias removal, from table to table."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from kaldi_voicing.emission import BiasOptions, BiasRemover
from kaldi_voicing.errors import naming
from kaldi_voicing.formats import TableWriter, read_table
from kaldi_voicing.formats.models import read_model
from kaldi_voicing.tools.cli import Call, OutputOptions, TableOptions, Tool, progress
from kaldi_voicing.tools.cli.model_inputs import HtkModelOptions, finish, load

USAGE = """
Remove a constant channel bias from each utterance's cepstra, measured against a codebook of the
means of a Kaldi or HTK model. The cepstra must lead both the features and the model's dimensions;
deltas may be added before or after.

Usage:  remove-signal-bias [options] <model> <feats-rspecifier> <feats-wspecifier>
            [<bias-wspecifier>]
e.g.:   remove-signal-bias --num-cepstra=12 final.mdl scp:feats.scp ark:- | add-deltas ark:- ark:-
See also: gmm-train-mse
"""

tool = Tool(
    "remove-signal-bias", USAGE, [BiasOptions, HtkModelOptions, TableOptions, OutputOptions], (3, 4)
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _body(call: Call) -> int:
    model_in, features_in, features_out, *bias_out = call.args
    remover = BiasRemover(load(call, read_model, model_in).gmms, call.options(BiasOptions))
    with (
        TableWriter(
            features_out, "matrix", call.options(OutputOptions), call.options(TableOptions)
        ) as writer,
        TableWriter(bias_out[0], "vector", table_options=call.options(TableOptions))
        if bias_out
        else contextlib.nullcontext() as biases,
        read_table(features_in, "matrix", call.options(TableOptions)) as table,
    ):
        for key, features in progress(table):
            with naming(f"utterance {key}"):
                cleaned, bias = remover.remove(features)
            writer.write(key, cleaned, htk=table.htk)
            if biases is not None:
                biases.write(key, bias)
    return finish(writer.count)
