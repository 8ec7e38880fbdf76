"""Minimum string error training by generalised probabilistic descent: Thomson, section 3."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_voicing.emission.checks import as_features, as_ids
from kaldi_voicing.emission.mixtures import component_posteriors, component_rows, group_by_pdf
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.models import Gmms
from kaldi_voicing.option import check_options, option


@dataclasses.dataclass(frozen=True)
class MseOptions:
    learning_rate: float = option(1.0, "Step length (epsilon)", low=0, high=1e6)
    loss_slope: float = option(
        0.02, "Slope of the loss (gamma), per unit of a string's log-likelihood", low=0, high=1e3
    )
    competitor_scale: float = option(
        1.0, "Scale on the competitors' scores in their soft maximum", low=1e-6, high=1e3
    )
    update_flags: str = option("mvw", "What to update: means (m), variances (v), weights (w)")
    max_change: float = option(
        0.5,
        "Largest step for one string: in standard deviations for a mean, in the logarithm for a "
        "standard deviation or a weight",
        low=0,
        high=10,
    )
    variance_floor: float = option(
        0.1, "Smallest variance, as a fraction of the one in the input model", low=1e-6, high=1
    )


class Hypothesis(NamedTuple):
    """A string's best path: a pdf id per frame, and the part of its log-score that is fixed."""

    pdfs: np.ndarray
    graph_score: float = 0.0


class PdfGradient(NamedTuple):
    """The loss's derivatives for one pdf.

    They are taken with respect to the means in units of their standard deviations, the log
    standard deviations, and the logits of the weights. A step then needs no constraint.
    """

    means: np.ndarray
    deviations: np.ndarray
    weights: np.ndarray


class StringLoss(NamedTuple):
    """`misclassification` is the paper's d, and `wrong` whether a competitor scored best."""

    loss: float
    misclassification: float
    wrong: bool
    gradient: dict[int, PdfGradient]


class MseTrainer:
    """Updates a copy of a one-stream model, string by string."""

    def __init__(self, gmms: Gmms, options: MseOptions | None = None) -> None:
        self._options = options or MseOptions()
        check_options(self._options)
        if not set(self._options.update_flags) <= set("mvw"):
            raise OptionError(f"--update-flags={self._options.update_flags} may hold m, v and w")
        if len(gmms.streams) != 1 or (gmms.streams[0].exponents != 1).any():
            raise InputError("minimum string error training needs a model with one stream")
        self._initial = gmms
        self._stream = self._copy(gmms).streams[0]

    @staticmethod
    def _copy(gmms: Gmms) -> Gmms:
        stream = gmms.streams[0]
        arrays = (array.copy() for array in (stream.weights, stream.means, stream.variances))
        weights, means, variances = arrays
        return Gmms.from_arrays(stream.offsets, weights, means, variances, gmms.tying)

    @property
    def gmms(self) -> Gmms:
        """The model as trained so far."""
        return self._copy(Gmms((self._stream,), self._initial.tying))

    def evaluate(
        self, features: np.ndarray, correct: Hypothesis, competitors: Sequence[Hypothesis]
    ) -> StringLoss:
        """Return the loss of one string and its gradient. No competitor may be the correct one."""
        if not competitors:
            raise InputError("a string needs at least one competitor")
        features = as_features(features, self._initial.dim).astype(float)
        hypotheses, count = [correct, *competitors], len(features)
        num_pdfs = self._initial.num_pdfs
        paths = np.array([as_ids(h.pdfs, "an alignment", num_pdfs, count) for h in hypotheses])

        # Frames on which all paths agree cancel out of the loss and of its gradient.
        disputed = (paths != paths[0]).any(axis=0)
        features, paths = features[disputed], paths[:, disputed]
        scores = np.array([hypothesis.graph_score for hypothesis in hypotheses], float)
        visits = []
        for pdf, positions in group_by_pdf(paths.ravel()):
            strings, times = np.divmod(positions, len(features))
            posteriors, likes = component_posteriors(self._stream, pdf, features[times])
            scores += np.bincount(strings, likes, len(scores))
            visits.append((pdf, strings, features[times], posteriors))

        scale, slope = self._options.competitor_scale, self._options.loss_slope
        rivals = scale * scores[1:]
        pooled = np.logaddexp.reduce(rivals)
        misclassification = float((pooled - np.log(len(rivals))) / scale - scores[0])
        loss = float(1 + np.tanh(slope * misclassification / 2)) / 2
        by_score = slope * loss * (1 - loss) * np.append(-1, np.exp(rivals - pooled))
        gradient = {
            pdf: self._pdf_gradient(pdf, frames, posteriors * by_score[strings, None])
            for pdf, strings, frames, posteriors in visits
        }
        return StringLoss(loss, misclassification, bool(scores[1:].max() > scores[0]), gradient)

    def update(
        self, features: np.ndarray, correct: Hypothesis, competitors: Sequence[Hypothesis]
    ) -> StringLoss:
        """Take the step of eq. 3 for one string, and return its loss before the step."""
        result = self.evaluate(features, correct, competitors)
        options, stream = self._options, self._stream
        limit = options.max_change
        for pdf, gradient in result.gradient.items():
            rows = component_rows(stream, pdf)
            step = PdfGradient(
                *(np.clip(-options.learning_rate * g, -limit, limit) for g in gradient)
            )
            if "m" in options.update_flags:
                stream.means[rows] += step.means * np.sqrt(stream.variances[rows])
            if "v" in options.update_flags:
                floor = options.variance_floor * self._initial.streams[0].variances[rows]
                variances = stream.variances[rows] * np.exp(2 * step.deviations)
                stream.variances[rows] = np.maximum(variances, floor)
            if "w" in options.update_flags:
                weights = stream.weights[rows] * np.exp(step.weights)
                stream.weights[rows] = weights * (stream.weights[rows].sum() / weights.sum())
        return result

    def _pdf_gradient(self, pdf: int, frames: np.ndarray, shares: np.ndarray) -> PdfGradient:
        stream, rows = self._stream, component_rows(self._stream, pdf)
        means, variances, weights = stream.means[rows], stream.variances[rows], stream.weights[rows]
        counts = shares.sum(axis=0)[:, None]
        first = shares.T @ frames - counts * means
        second = shares.T @ frames**2 - 2 * means * first - counts * means**2
        return PdfGradient(
            first / np.sqrt(variances),
            second / variances - counts,
            counts[:, 0] - counts.sum() * weights / weights.sum(),
        )
