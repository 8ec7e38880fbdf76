"""Networks conditioned on a pitch region: Magimai-Doss, Stephenson and Bourlard's System 2."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_voicing.emission.checks import as_ids, as_matrix, check_range
from kaldi_voicing.emission.clustering import grow_codebooks
from kaldi_voicing.errors import InputError, OptionError, VoicingWarning
from kaldi_voicing.models import PitchRegions
from kaldi_voicing.option import check_options, option

_MAX_PITCH = 1e5
_POSTERIOR_FLOOR = 1e-20
_SUM_TOLERANCE = 0.1


def as_pitch(pitch: np.ndarray) -> np.ndarray:
    """Return a pitch track, a vector or one column, as a checked vector."""
    name = "the pitch track"
    return check_range(as_matrix(pitch, name, columns=1), name, 0, _MAX_PITCH)[:, 0]


def label_pitch(regions: PitchRegions, pitch: np.ndarray) -> np.ndarray:
    """Return each frame's region: 0 where `pitch` is 0, else that of the nearest voiced centre."""
    pitch, voiced = as_pitch(pitch), regions.centres[1:]
    labels = 1 + np.searchsorted((voiced[1:] + voiced[:-1]) / 2, pitch)
    return np.where(pitch > 0, labels, 0).astype(np.int32)


def estimate_pitch_regions(tracks: Iterable[np.ndarray], num_regions: int = 3) -> PitchRegions:
    """Quantise pitch tracks, which are 0 where unvoiced, into regions of which one is unvoiced."""
    if num_regions < 2:
        raise OptionError("there must be at least two regions")
    values, counts = np.unique(
        np.concatenate([np.zeros(0, np.float32), *map(as_pitch, tracks)]), return_counts=True
    )
    voiced = values > 0
    if voiced.sum() < num_regions - 1:
        raise InputError(f"{voiced.sum()} distinct pitch values cannot fill {num_regions} regions")
    if voiced.all():
        message = "no frame is unvoiced (pitch 0); Kaldi's own pitch never is, so it does not suit"
        warnings.warn(message, VoicingWarning, stacklevel=2)
    points = values[voiced, None].astype(float)
    codebook = grow_codebooks(points, counts[voiced], num_regions - 1)[-1]
    centres = np.append(0, np.sort(codebook[:, 0]))
    labels = label_pitch(PitchRegions(centres, np.full(len(centres), 1 / len(centres))), values)
    return PitchRegions(centres, np.bincount(labels, counts, len(centres)) / counts.sum())


@dataclass(frozen=True)
class CombineOptions:
    input_type: str = option(
        "log-posteriors",
        "What the networks give. Log-likelihoods are taken as divided by their priors already",
        choices=("log-posteriors", "posteriors", "logits", "log-likelihoods"),
    )
    prior_floor: float = option(1e-5, "Smallest prior of a pdf", low=1e-30, high=1)
    prior_scale: float = option(1.0, "Scale on the log priors", low=0, high=10)


class PitchCombiner:
    """Turns the outputs of one network per pitch region into scaled log-likelihoods.

    Parameters
    ----------
    regions
        The regions, whose priors weight the networks when pitch is hidden.
    pdf_counts : [regions, pdfs], or [pdfs] for all regions alike
        How often each network saw each pdf in training. None for log-likelihoods.
    """

    def __init__(
        self,
        regions: PitchRegions,
        pdf_counts: np.ndarray | None = None,
        options: CombineOptions | None = None,
    ) -> None:
        self._options = options = options or CombineOptions()
        check_options(options)
        self._regions = regions
        if (pdf_counts is None) != (options.input_type == "log-likelihoods"):
            need = "needs" if pdf_counts is None else "takes no"
            raise OptionError(f"--input-type={options.input_type} {need} --pdf-counts")
        self._log_priors = None
        if pdf_counts is not None:
            counts, rows = np.atleast_2d(np.asarray(pdf_counts, float)), len(regions.centres)
            if counts.ndim != 2 or len(counts) not in (1, rows):
                raise InputError(f"the pdf counts need one row, or one for each of {rows} regions")
            if not (((counts >= 0) & (counts < 1e30)).all() and counts.any(axis=1).all()):
                raise InputError("a pdf count is negative or not finite, or a row is all zero")
            priors = np.maximum(counts / counts.sum(axis=1, keepdims=True), options.prior_floor)
            self._log_priors = options.prior_scale * np.log(priors[:, None], dtype=np.float32)

    def combine(
        self, outputs: Sequence[np.ndarray], labels: np.ndarray | None = None
    ) -> np.ndarray:
        """Return float32 [frames, pdfs] from one matrix of that shape per region.

        With `labels`, pitch is observed and each frame takes its region's network (eq. 5 and 7).
        Without, it is hidden and the networks are averaged (eq. 10).
        """
        priors = self._regions.priors
        if len(outputs) != len(priors):
            raise InputError(f"there are {len(outputs)} outputs for {len(priors)} regions")
        frames, num_pdfs = as_matrix(outputs[0], "the output for region 0").shape
        if self._log_priors is not None:
            num_pdfs = self._log_priors.shape[-1]
        scaled = np.stack(
            [
                self._logarithm(output, f"the output for region {region}", frames, num_pdfs)
                for region, output in enumerate(outputs)
            ]
        )
        if self._log_priors is not None:
            scaled -= self._log_priors
        if labels is not None:
            labels = as_ids(labels, "the vector of regions", len(priors), frames)
            return scaled[labels, np.arange(frames)]
        scaled = scaled[priors > 0]
        best = scaled.max(axis=0)
        weights = priors[priors > 0].astype(np.float32)
        return best + np.log(np.tensordot(weights, np.exp(scaled - best), 1))

    def _logarithm(self, output: np.ndarray, name: str, frames: int, num_pdfs: int) -> np.ndarray:
        kind = self._options.input_type
        output = as_matrix(output, name, frames, num_pdfs)
        if not frames:
            return output
        if kind == "posteriors":
            output = np.log(np.maximum(check_range(output, name, -0.01, 1.01), _POSTERIOR_FLOOR))
        output = check_range(output, name, -np.inf, 1e30)
        output = np.where(output == -np.inf, np.float32(np.log(_POSTERIOR_FLOOR)), output)
        if kind == "log-likelihoods":
            return output
        best = output.max(axis=1, keepdims=True)
        log_sums = best + np.log(np.exp(output - best).sum(axis=1, keepdims=True))
        if kind == "logits":
            return output - log_sums
        if np.abs(log_sums).max() > _SUM_TOLERANCE:
            raise InputError(f"{name} is not {kind}: a frame does not sum to 1; see --input-type")
        return output
