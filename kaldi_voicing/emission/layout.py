"""Tie a voicing model to the acoustic model that it was trained for."""

from __future__ import annotations

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.models import Gmms, Layout


def pdf_layout(num_pdfs: int, tying: int = 0) -> Layout:
    """Return one row per pdf, for any acoustic model with this tying."""
    return Layout(np.arange(num_pdfs + 1), tying, np.zeros(0))


def gmm_layout(gmms: Gmms) -> Layout:
    """Return one row per component; with streams, which share no components, one per pdf.

    The signature projects each Gaussian's normalised mean on a fixed direction. Unlike a
    checksum it survives the rounding in a text model, and it ignores the weights, which
    gmm-boost-silence changes.
    """
    first = gmms.streams[0]
    plain = len(gmms.streams) == 1 and (first.exponents == 1).all()
    offsets = first.offsets if plain else np.arange(gmms.num_pdfs + 1)
    signature = [
        (stream.means / np.sqrt(stream.variances)) @ np.cos(stream.columns) / len(stream.columns)
        for stream in gmms.streams
    ]
    return Layout(offsets, gmms.tying, np.concatenate(signature))


def difference(trained: Layout, given: Layout) -> str | None:
    """Say how two layouts belong to different models, as far as both can tell."""
    if trained.num_pdfs != given.num_pdfs:
        return f"{trained.num_pdfs} pdfs against {given.num_pdfs}"
    if trained.tying and given.tying and trained.tying != given.tying:
        return "the states are tied differently"
    if not len(trained.signature) or not len(given.signature):
        return None
    if len(trained.signature) != len(given.signature):
        return f"{len(trained.signature)} Gaussians against {len(given.signature)}"
    if not np.array_equal(trained.offsets, given.offsets):
        return "the mixtures differ in size"
    if not np.allclose(trained.signature, given.signature, rtol=1e-4, atol=1e-4):
        return "the Gaussians differ"
    return None


def check_trained_for(trained: Layout, given: Layout) -> None:
    if cause := difference(trained, given):
        raise InputError(f"the voicing model was trained for another acoustic model: {cause}")
