"""Gaussian mixtures along an alignment, in double precision, for training."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kaldi_voicing.models import Stream

LOG_ZERO = -1e30


def log_weights(weights: np.ndarray) -> np.ndarray:
    return np.log(weights, out=np.full(weights.shape, LOG_ZERO), where=weights > 0)


def group_by_pdf(pdfs: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each pdf that occurs, with the positions at which it does."""
    order = np.argsort(pdfs, kind="stable")
    distinct, starts = np.unique(pdfs[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts)[1:], strict=True)


def component_rows(stream: Stream, pdf: int) -> slice:
    return slice(stream.offsets[pdf], stream.offsets[pdf + 1])


def component_posteriors(
    stream: Stream, pdf: int, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Jančovič's eq. 4 [frames, components], and the log of its denominator [frames]."""
    rows = component_rows(stream, pdf)
    means, precisions = stream.means[rows], 1 / stream.variances[rows]
    spread = (np.log(2 * np.pi / precisions) + means**2 * precisions).sum(axis=1)
    frames = frames.astype(float, copy=False)
    scores = frames @ (means * precisions).T - frames**2 @ precisions.T / 2
    scores += log_weights(stream.weights[rows]) - spread / 2
    best = scores.max(axis=1, keepdims=True)
    shares = np.exp(scores - best)
    total = shares.sum(axis=1, keepdims=True)
    return shares / total, (best + np.log(total))[:, 0]
