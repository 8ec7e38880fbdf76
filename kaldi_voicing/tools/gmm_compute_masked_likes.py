"""gmm-compute-masked-likes: gmm-compute-likes, under voicing and reliability masks."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, fields

from kaldi_voicing.emission import MaskedScorer, ScoringOptions, VoicingOptions
from kaldi_voicing.errors import OptionError, naming
from kaldi_voicing.formats import TableWriter, atomic_output, read_table
from kaldi_voicing.formats.models import HtkModel, KaldiModel, read_model, read_voicing_model
from kaldi_voicing.option import flag, option
from kaldi_voicing.presets import PresetOptions
from kaldi_voicing.tools.cli import Call, OutputOptions, TableOptions, Tool, log
from kaldi_voicing.tools.cli.htk_features import HtkFeatureOptions, HtkFeatures
from kaldi_voicing.tools.cli.model_inputs import HtkModelOptions, finish, load, required_entries

USAGE = """
Compute the log-likelihood of every pdf of a Kaldi or HTK model, with a voicing term, and with
unreliable features marginalised. With no mask this is a fast gmm-compute-likes.

Usage:  gmm-compute-masked-likes [options] <model> <feats-rspecifier> <likes-wspecifier>
e.g.:   gmm-compute-masked-likes --voicing-model=final.voicing --voicing-mask=scp:mask.scp \\
            final.mdl "$feats" ark:- |
        latgen-faster-mapped --acoustic-scale=0.1 final.mdl HCLG.fst ark:- ark:lat.ark
See also: gmm-est-voicing, gmm-fold-voicing, compute-oracle-mask
"""


@dataclass(frozen=True)
class Options:
    voicing_model: str = option("", "Voicing model, from gmm-est-voicing")
    voicing_mask: str = option("", "Rspecifier of the voicing masks: 1 is voiced")
    reliability_mask: str = option(
        "", "Rspecifier of masks over all the features or the static ones: 0 is marginalised"
    )
    write_state_map: str = option(
        "", "For an MMF: write lines of `HMM state column` that name the output's columns"
    )


tool = Tool(
    "gmm-compute-masked-likes",
    USAGE,
    [
        Options,
        ScoringOptions,
        PresetOptions,
        HtkModelOptions,
        HtkFeatureOptions,
        TableOptions,
        OutputOptions,
    ],
    3,
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _write_state_map(path: str, model: KaldiModel | HtkModel) -> None:
    if not isinstance(model, HtkModel):
        raise OptionError("--write-state-map needs an HTK model; Kaldi's columns are its pdf ids")
    with atomic_output(path) as stream:
        for name, physical in (model.logical or {name: name for name in model.hmms}).items():
            for state in range(2, len(model.hmms[physical].states) + 2):
                line = f"{name} {state} {model.pdf(name, state)}\n"
                stream.write(line.encode(errors="surrogateescape"))


def _body(call: Call) -> int:
    options = call.options(Options)
    model_in, features, likes_out = call.args
    if bool(options.voicing_model) != bool(options.voicing_mask):
        raise OptionError("--voicing-model and --voicing-mask go together")
    for field in fields(VoicingOptions):
        if field.name in call.given and not options.voicing_model:
            log.warning(f"{flag(field.name)} has no effect without --voicing-model")
    model = load(call, read_model, model_in)
    voicing = read_voicing_model(options.voicing_model) if options.voicing_model else None
    with naming(f"{options.voicing_model} with {model_in}"):
        scorer = MaskedScorer(model.gmms, voicing, call.options(ScoringOptions))
    if options.write_state_map:
        _write_state_map(options.write_state_map, model)
    with contextlib.ExitStack() as stack:
        # Opened first and so closed last: a pipe that fails at its end leaves no output file.
        writer = stack.enter_context(
            TableWriter(
                likes_out, "matrix", call.options(OutputOptions), call.options(TableOptions)
            )
        )
        hooks = [
            stack.enter_context(required_entries(call, rspecifier)) if rspecifier else None
            for rspecifier in (options.voicing_mask, options.reliability_mask)
        ]
        table = stack.enter_context(read_table(features, "matrix", call.options(TableOptions)))
        for key, likes in scorer.score_table(HtkFeatures(call).for_model(table, model), *hooks):
            writer.write(key, likes)
    return finish(writer.count)
