"""Train the voicing model: Jančovič and Köküer, section 3.1."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kaldi_voicing.emission.checks import as_features, as_ids, as_mask, as_subsampled_mask
from kaldi_voicing.emission.layout import difference, gmm_layout, pdf_layout
from kaldi_voicing.emission.mixtures import component_posteriors, component_rows, group_by_pdf
from kaldi_voicing.errors import InputError
from kaldi_voicing.models import Gmms, Layout, VoicingModel, VoicingStats
from kaldi_voicing.models.gmms import owners
from kaldi_voicing.option import check_options, option


@dataclass(frozen=True)
class EstimationOptions:
    min_count: float = option(
        10.0,
        "A component that saw fewer frames makes up the shortfall with its pdf's estimate, "
        "and such a pdf with the estimate over all frames",
        low=0,
    )


class _Accumulator:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._counts = np.zeros(layout.num_rows)
        self._voiced = np.zeros((layout.num_rows, 0))

    @property
    def stats(self) -> VoicingStats:
        """The sums so far."""
        if not self._counts.any():
            raise InputError("no frame has been accumulated")
        return VoicingStats(self._layout, self._counts.copy(), self._voiced.copy())

    def _fit_width(self, mask: np.ndarray) -> np.ndarray:
        if len(mask) and not self._voiced.size:
            self._voiced = np.zeros((len(self._counts), mask.shape[1]))
        return as_mask(mask, "voicing", columns=self._voiced.shape[1])

    def _add_pdfs(self, mask: np.ndarray, pdfs: np.ndarray) -> None:
        np.add.at(self._counts, pdfs, 1)
        np.add.at(self._voiced, pdfs, mask.astype(float))


class MixtureAccumulator(_Accumulator):
    """Collects voicing statistics for each component of a GMM model (eq. 4 and 5)."""

    def __init__(self, gmms: Gmms) -> None:
        super().__init__(gmm_layout(gmms))
        self._gmms = gmms

    def add(self, features: np.ndarray, mask: np.ndarray, pdfs: np.ndarray) -> None:
        """Add an utterance: features [frames, dim], mask [frames, channels], pdf ids [frames]."""
        features = as_features(features, self._gmms.dim)
        pdfs = as_ids(pdfs, "the pdf alignment", self._gmms.num_pdfs, len(features))
        mask = self._fit_width(as_mask(mask, "voicing", len(features)))
        if self._layout.num_rows == self._layout.num_pdfs:
            self._add_pdfs(mask, pdfs)
            return
        stream = self._gmms.streams[0]
        for pdf, frames in group_by_pdf(pdfs):
            posteriors, _ = component_posteriors(stream, pdf, features[frames])
            rows = component_rows(stream, pdf)
            self._counts[rows] += posteriors.sum(axis=0)
            self._voiced[rows] += posteriors.T @ mask[frames]


class PdfAccumulator(_Accumulator):
    """Collects voicing statistics for each pdf from alignments alone, for any kind of model.

    `tying`, from `Transitions.tying` or `Gmms.tying`, lets later steps refuse another tree.
    """

    def __init__(self, num_pdfs: int, tying: int = 0) -> None:
        super().__init__(pdf_layout(num_pdfs, tying))

    def add(self, mask: np.ndarray, pdfs: np.ndarray, frame_subsampling_factor: int = 1) -> None:
        """Add an utterance: mask [frames, channels], and the pdf id of each subsampled frame."""
        pdfs = as_ids(pdfs, "the pdf alignment", self._layout.num_pdfs)
        mask = as_subsampled_mask(mask, len(pdfs), frame_subsampling_factor)
        self._add_pdfs(self._fit_width(mask), pdfs)


def sum_stats(parts: Iterable[VoicingStats]) -> VoicingStats:
    """Add up the statistics of several jobs."""
    total = None
    for part in parts:
        if total is not None:
            cause = difference(total.layout, part.layout)
            if not cause and len(total.layout.signature) != len(part.layout.signature):
                cause = "some are per pdf and some per component"
            if not cause and total.voiced.shape != part.voiced.shape:
                cause = f"{total.voiced.shape[1]} channels against {part.voiced.shape[1]}"
            if cause:
                raise InputError(f"the statistics do not belong with the earlier ones: {cause}")
            layout = total.layout if total.layout.tying else part.layout
            part = VoicingStats(layout, total.counts + part.counts, total.voiced + part.voiced)
        total = part
    if total is None:
        raise InputError("there are no statistics")
    return total


def _backed_off(
    voiced: np.ndarray, counts: np.ndarray, parent: np.ndarray, min_count: float
) -> np.ndarray:
    shortfall = np.maximum(max(min_count, 1e-10) - counts, 0)[:, None]
    return np.clip((voiced + shortfall * parent) / (counts[:, None] + shortfall), 0, 1)


def estimate_voicing(stats: VoicingStats, options: EstimationOptions | None = None) -> VoicingModel:
    """Apply eq. 5, with a back-off for the rows that saw under `min_count` frames."""
    options = options or EstimationOptions()
    check_options(options)
    if not stats.counts.any() or not stats.voiced.size:
        raise InputError("the statistics are empty")
    layout, starts = stats.layout, stats.layout.offsets[:-1]
    overall = stats.voiced.sum(axis=0) / stats.counts.sum()
    pdf_sums = np.add.reduceat(stats.voiced, starts), np.add.reduceat(stats.counts, starts)
    per_pdf = _backed_off(*pdf_sums, overall, options.min_count)
    if layout.num_rows == layout.num_pdfs:
        return VoicingModel(layout, per_pdf, per_pdf)
    parents = per_pdf[owners(layout.offsets)]
    per_component = _backed_off(stats.voiced, stats.counts, parents, options.min_count)
    return VoicingModel(layout, per_component, per_pdf)
