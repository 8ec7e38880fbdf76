"""Fold a voicing model into the Gaussians, so that a stock decoder scores it.

For a binary v, a Gaussian of variance 1 and mean 1/2 + w has the log density v w, plus an offset
that depends on w alone. A last dimension, whose feature is always 0, levels those offsets.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from kaldi_voicing.emission.checks import as_features, as_mask
from kaldi_voicing.emission.layout import check_trained_for, gmm_layout
from kaldi_voicing.emission.voicing import VoicingOptions, voicing_term
from kaldi_voicing.errors import InputError
from kaldi_voicing.models import Gmms, Stream, VoicingModel
from kaldi_voicing.models.gmms import MIN_WEIGHT


def fold_voicing(
    gmms: Gmms, voicing: VoicingModel, options: VoicingOptions | None = None
) -> tuple[Gmms, float]:
    """Return a model that scores `paste_mask(features, mask)`, and a constant.

    For a binary mask, its log-likelihoods are those of `MaskedScorer` plus the constant.
    The new dimensions join the last stream.
    """
    check_trained_for(voicing.layout, gmm_layout(gmms))
    last = gmms.streams[-1]
    if not (last.exponents > 0).all():
        raise InputError("folding needs a positive weight on the last stream of every state")
    weights, bias = voicing_term(voicing.probabilities, options)
    pdfs = last.pdf_of_component
    if voicing.layout.num_rows == gmms.num_pdfs:
        weights, bias = weights[pdfs], bias[pdfs]
    exponents = last.exponents[pdfs]

    # HTK drops a component of tiny weight, so such a weight moves into the offset.
    tiny = (last.weights > 0) & (last.weights <= MIN_WEIGHT)
    gains = np.where(tiny, 2 * MIN_WEIGHT, last.weights)
    bias[tiny] += exponents[tiny] * np.log(last.weights[tiny] / gains[tiny])

    means = 0.5 + weights / exponents[:, None]
    added = voicing.num_channels + 1
    offsets = -exponents * ((means**2).sum(axis=1) + added * np.log(2 * np.pi)) / 2 - bias
    constant = float(offsets.min())
    levellers = np.sqrt(2 * (offsets - constant) / exponents)
    folded = Stream(
        np.concatenate([last.columns, gmms.dim + np.arange(added)]),
        last.offsets,
        gains,
        np.column_stack([last.means, means, levellers]),
        np.column_stack([last.variances, np.ones((len(means), added))]),
        last.exponents,
    )
    return dataclasses.replace(gmms, streams=(*gmms.streams[:-1], folded)), constant


def stream_order(gmms: Gmms) -> np.ndarray | None:
    """Return the feature columns stream by stream, or None if that is their own order."""
    order = np.concatenate([stream.columns for stream in gmms.streams])
    return None if (order == np.arange(len(order))).all() else order


def paste_mask(features: np.ndarray, mask: np.ndarray, gmms: Gmms | None = None) -> np.ndarray:
    """Return [features, mask, 0], which a folded model scores.

    Given the model before folding, the features are put in the order of its streams. A folded
    MMF needs that if its original kept the energies in a stream of their own.
    """
    features = as_features(features, gmms.dim if gmms else None)
    if gmms and (order := stream_order(gmms)) is not None:
        features = features[:, order]
    mask = as_mask(mask, "voicing", len(features))
    return np.hstack([features, mask, np.zeros((len(features), 1), np.float32)])
