"""The voicing term of a log-likelihood: Jančovič and Köküer, sections 3.2 and 3.3."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_voicing.emission.checks import as_matrix, as_subsampled_mask, check_range
from kaldi_voicing.models import VoicingModel
from kaldi_voicing.option import check_options, option
from kaldi_voicing.presets import PEAK_GATE


@dataclass(frozen=True)
class VoicingOptions:
    slope: float = option(
        PEAK_GATE.scoring["slope"],
        "Slope of the sigmoid on the voicing probabilities; 0 favours no pdf",
        low=0,
        high=100,
    )
    use_unvoiced: bool = option(
        PEAK_GATE.scoring["use_unvoiced"], "Score unvoiced channels too, not only voiced ones"
    )
    voicing_scale: float = option(1.0, "Factor on the voicing term", low=0, high=100)


def voicing_term(
    probabilities: np.ndarray, options: VoicingOptions | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights and bias for which log P(v | row) = weights[row] . v + bias[row].

    That is the voicing factor of eq. 6, after the sigmoid of eq. 7.
    """
    options = options or VoicingOptions()
    check_options(options)
    logits = options.slope * (probabilities - 0.5)
    voiced = -options.voicing_scale * np.logaddexp(0, -logits)
    if not options.use_unvoiced:
        return voiced, np.zeros(len(voiced))
    unvoiced = -options.voicing_scale * np.logaddexp(0, logits)
    return voiced - unvoiced, unvoiced.sum(axis=1)


class PdfVoicing:
    """Adds the voicing term of each pdf to the log-likelihoods of any acoustic model."""

    def __init__(self, voicing: VoicingModel, options: VoicingOptions | None = None) -> None:
        weights, bias = voicing_term(voicing.pdf_probabilities, options)
        self._weights = np.ascontiguousarray(weights.T, np.float32)
        self._bias = bias.astype(np.float32)

    def add_to(
        self, likes: np.ndarray, mask: np.ndarray, frame_subsampling_factor: int = 1
    ) -> np.ndarray:
        """Return `likes` [frames, pdfs] plus the term for `mask`, which is not subsampled."""
        channels, num_pdfs = self._weights.shape
        name = "the log-likelihood matrix"
        likes = check_range(as_matrix(likes, name, columns=num_pdfs), name, -np.inf, 3e38)
        mask = as_subsampled_mask(mask, len(likes), frame_subsampling_factor, channels)
        total = mask @ self._weights
        total += self._bias
        total += likes
        return total
