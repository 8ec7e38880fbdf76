"""Kaldi GMM models: a transition model, then one diagonal mixture per pdf."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.models.kaldi_tokens import TokenReader, TokenWriter
from kaldi_voicing.formats.models.transitions import (
    Transitions,
    parse_transitions,
    write_transitions,
)
from kaldi_voicing.models.gmms import MAX_VALUES, Gmms, offsets_of

_UNSUPPORTED = {
    "<Nnet3>": "an nnet3 model",
    "<Nnet>": "an nnet2 model",
    "<SGMM>": "a subspace GMM",
    "<SGMM2>": "a subspace GMM",
}


@dataclasses.dataclass(frozen=True, eq=False)
class KaldiModel:
    """The content of a final.mdl."""

    transitions: Transitions
    gmms: Gmms

    @property
    def binary(self) -> bool:
        return self.transitions.binary

    def with_gmms(self, gmms: Gmms) -> KaldiModel:
        """Return a model with the same transitions and other densities."""
        if len(gmms.streams) != 1 or gmms.num_pdfs != self.gmms.num_pdfs:
            raise InputError(f"the model needs one stream of {self.gmms.num_pdfs} pdfs")
        return KaldiModel(self.transitions, gmms)


def _read_mixture(reader: TokenReader, dim: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if reader.accept("<FullGMM>"):
        raise reader.error("full covariances are not supported")
    reader.token("<DiagGMM>", "<DiagGMMBegin>")
    if reader.accept("<GCONSTS>"):
        reader.unchecked_vector()  # Kaldi too recomputes them.
    reader.token("<WEIGHTS>")
    weights = reader.vector()
    reader.token("<MEANS_INVVARS>")
    scaled_means = reader.matrix()
    reader.token("<INV_VARS>")
    precisions = reader.matrix()
    reader.token("</DiagGMM>", "<DiagGMMEnd>")
    if not scaled_means.shape == precisions.shape == (len(weights), dim):
        raise reader.error(f"a mixture is not {len(weights)} components of {dim} dimensions")
    with np.errstate(all="ignore"):
        return weights, scaled_means / precisions, 1 / precisions


def parse_kaldi_model(data: bytes) -> KaldiModel:
    reader = TokenReader(data)
    transitions = parse_transitions(reader)
    for token, kind in _UNSUPPORTED.items():
        if reader.accept(token):
            raise InputError(
                f"this is {kind}, and diagonal GMMs are needed; for other models "
                "use gmm-acc-voicing-stats --per-pdf and add-voicing-likes"
            )
    reader.token("<DIMENSION>")
    dim = reader.integer(1)
    reader.token("<NUMPDFS>")
    num_pdfs = reader.integer(1)
    if num_pdfs < transitions.num_pdfs:
        raise reader.error(f"the transitions need {transitions.num_pdfs} pdfs, not {num_pdfs}")
    mixtures = [_read_mixture(reader, dim) for _ in range(num_pdfs)]
    reader.end()
    offsets = offsets_of([len(mixture[0]) for mixture in mixtures])
    if offsets[-1] * dim > MAX_VALUES:
        raise InputError(f"the model has more than {MAX_VALUES} means")
    weights, means, variances = map(np.concatenate, zip(*mixtures, strict=True))
    gmms = Gmms.from_arrays(offsets, weights, means, variances, transitions.tying)
    return KaldiModel(transitions, gmms)


def format_kaldi_model(model: KaldiModel, binary: bool) -> bytes:
    writer = TokenWriter(binary)
    write_transitions(writer, model.transitions)
    writer.newline()
    writer.token("<DIMENSION>")
    writer.integer(model.gmms.dim)
    writer.token("<NUMPDFS>")
    writer.integer(model.gmms.num_pdfs)
    stream = model.gmms.streams[0]
    for start, stop in itertools.pairwise(stream.offsets):
        weights, means = stream.weights[start:stop], stream.means[start:stop]
        variances = stream.variances[start:stop]
        spread = (np.log(2 * np.pi * variances) + means**2 / variances).sum(axis=1)
        writer.token("<DiagGMM>")
        writer.newline()
        for token, values in (
            ("<GCONSTS>", np.log(np.maximum(weights, 1e-300)) - spread / 2),
            ("<WEIGHTS>", weights),
            ("<MEANS_INVVARS>", means / variances),
            ("<INV_VARS>", 1 / variances),
        ):
            writer.token(token)
            writer.array(values)
        writer.token("</DiagGMM>")
        writer.newline()
    return writer.getvalue()
