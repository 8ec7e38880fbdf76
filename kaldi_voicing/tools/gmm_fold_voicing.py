"""gmm-fold-voicing: a stock Kaldi or HTK model that scores the voicing mask."""

from __future__ import annotations

from collections.abc import Sequence

from kaldi_voicing.emission import VoicingOptions, fold_voicing
from kaldi_voicing.emission.folding import stream_order
from kaldi_voicing.errors import naming
from kaldi_voicing.formats.models import HtkModel, read_model, read_voicing_model, write_model
from kaldi_voicing.presets import PresetOptions
from kaldi_voicing.tools.cli import Call, Tool, log
from kaldi_voicing.tools.cli.model_inputs import HtkModelOptions, ModelOutputOptions, load

USAGE = """
Fold a voicing model into a Kaldi or HTK model, for the stock gmm-latgen-faster or HVite. The new
model scores the output of paste-voicing-mask as gmm-compute-masked-likes would, plus a constant.
It is for decoding and alignment only. An MMF is written as one file, of kind USER.

Usage:  gmm-fold-voicing [options] <model> <voicing-model> <model-out>
e.g.:   gmm-fold-voicing --slope=4 final.mdl final.voicing folded.mdl
        gmm-fold-voicing --htk-macros=macros hmmdefs final.voicing folded.mmf
See also: paste-voicing-mask, gmm-est-voicing
"""

tool = Tool(
    "gmm-fold-voicing",
    USAGE,
    [VoicingOptions, PresetOptions, ModelOutputOptions, HtkModelOptions],
    3,
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _body(call: Call) -> int:
    model_in, voicing_in, model_out = call.args
    options = call.options(VoicingOptions)
    model = load(call, read_model, model_in)
    voicing = read_voicing_model(voicing_in)
    with naming(f"{voicing_in} with {model_in}"):
        gmms, constant = fold_voicing(model.gmms, voicing, options)
    write_model(model_out, model.with_gmms(gmms), call.options(ModelOutputOptions).binary)
    if stream_order(model.gmms) is not None:
        log.warning(
            f"{model_in} has a stream of energies, so the features must be reordered: "
            f"give paste-voicing-mask --model={model_in}"
        )
    elif isinstance(model, HtkModel) and "_N" in model.kind:
        log.warning(
            f"{model_in} scores no static energy: give paste-voicing-mask --model={model_in}"
        )
    log.info(
        f"The folded model has {gmms.dim} dimensions; its log-likelihoods are the masked ones "
        f"plus {constant:.6f}"
    )
    return 0
