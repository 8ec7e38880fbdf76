"""Masked log-likelihoods: one matrix product, and one log-sum-exp per pdf."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.emission.checks import as_features, as_mask, as_matrix, check_range
from kaldi_voicing.emission.layout import check_trained_for, gmm_layout
from kaldi_voicing.emission.mixtures import log_weights
from kaldi_voicing.emission.voicing import PdfVoicing, VoicingOptions, voicing_term
from kaldi_voicing.errors import InputError, OptionError, VoicingError, naming
from kaldi_voicing.models import Gmms, Stream, VoicingModel
from kaldi_voicing.option import check_options, option

Hook = Callable[[str, np.ndarray], np.ndarray]
"""A function of an utterance's key and features that returns a matrix with a row per frame."""

_BLOCK_FRAMES = 4096
_BLOCK_COMPONENTS = 4096
_MAX_DELTA_ORDER = 3


@dataclass(frozen=True)
class ScoringOptions(VoicingOptions):
    static_dim: int | None = option(
        None,
        "Number of leading features that the reliability mask covers. Needed only if that is "
        "not all, a half, a third or a quarter of them",
        low=1,
    )


class _LinearStream:
    """A stream whose components' log densities are linear in [r x, r x², r, v].

    x is the features, r the reliability of the `maskable` ones and v the voicing mask.
    Where r is 0 a dimension drops out, which marginalises it.
    """

    def __init__(
        self, stream: Stream, static_dim: int, voicing: tuple[np.ndarray, np.ndarray] | None
    ) -> None:
        self.columns = stream.columns
        self.maskable = int((stream.columns < static_dim).sum())
        self.offsets = stream.offsets.astype(np.int32)
        self.exponents = None if (stream.exponents == 1).all() else stream.exponents
        # Centring keeps x² small, and with it the rounding error of single precision.
        self.centre = np.average(stream.means, axis=0, weights=stream.weights).astype(np.float32)
        count, dim = stream.means.shape
        gaussian_width = 2 * dim + self.maskable
        channels = voicing[0].shape[1] if voicing else 0
        self.weights = np.empty((count, gaussian_width + channels), np.float32)
        bias = log_weights(stream.weights)
        for start in range(0, count, _BLOCK_COMPONENTS):
            rows = slice(start, start + _BLOCK_COMPONENTS)
            means, variances = stream.means[rows] - self.centre, stream.variances[rows]
            constants = -(np.log(2 * np.pi * variances) + means**2 / variances) / 2
            parts = means / variances, -0.5 / variances, constants[:, : self.maskable]
            self.weights[rows, :gaussian_width] = np.hstack(parts)
            bias[rows] += constants[:, self.maskable :].sum(axis=1)
        if voicing:
            self.weights[:, gaussian_width:] = voicing[0]
            bias += voicing[1]
        self.bias = bias.astype(np.float32)

    def score(
        self, features: np.ndarray, reliability: np.ndarray, voicing: np.ndarray, out: np.ndarray
    ) -> None:
        dim, maskable = len(self.columns), self.maskable
        if dim < features.shape[1]:
            features = features[:, self.columns]
            reliability = reliability[:, self.columns[:maskable]]
        centred = features - self.centre
        inputs = np.hstack([centred, centred * centred, reliability, voicing])
        inputs = np.ascontiguousarray(inputs)
        if maskable:
            inputs[:, :maskable] *= reliability
            inputs[:, dim : dim + maskable] *= reliability
        status = lib.kv_mixture_scores(
            lib.KV_ISA_BEST,
            ffi.from_buffer("float[]", inputs),
            *inputs.shape,
            ffi.from_buffer("float[]", self.weights),
            ffi.from_buffer("float[]", self.bias),
            ffi.from_buffer("int32_t[]", self.offsets),
            out.shape[1],
            ffi.from_buffer("float[]", out, require_writable=True),
        )
        if status:
            raise VoicingError(f"the mixture kernel failed with status {status}")
        if self.exponents is not None:
            out *= self.exponents


class MaskedScorer:
    """Computes the log-likelihood of every pdf, under a voicing and a reliability mask.

    Parameters
    ----------
    gmms
        The acoustic model, such as `read_model(path).gmms`.
    voicing
        A voicing model that was trained for `gmms`. With one, every call needs a voicing mask.
    options
        `ScoringOptions`, or only the `VoicingOptions` among them.
    """

    def __init__(
        self, gmms: Gmms, voicing: VoicingModel | None = None, options: VoicingOptions | None = None
    ) -> None:
        if options:
            check_options(options)
        self._gmms = gmms
        self._static_dim = options.static_dim if isinstance(options, ScoringOptions) else None
        if self._static_dim and self._static_dim > gmms.dim:
            raise OptionError(f"--static-dim={self._static_dim} exceeds the model's {gmms.dim}")
        self._channels = voicing.num_channels if voicing else None
        self._component_term = self._pdf_term = None
        if voicing:
            check_trained_for(voicing.layout, gmm_layout(gmms))
            if voicing.layout.num_rows == gmms.num_pdfs:
                self._pdf_term = PdfVoicing(voicing, options)
            else:
                self._component_term = voicing_term(voicing.probabilities, options)
        self._streams: dict[int, list[_LinearStream]] = {}

    def score(
        self,
        features: np.ndarray,
        voicing_mask: np.ndarray | None = None,
        reliability_mask: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the log of Jančovič's eq. 6, as float32 [frames, pdfs].

        Parameters
        ----------
        features : [frames, dim]
        voicing_mask : [frames, channels]
            1 where a channel is voiced.
        reliability_mask : [frames, dim or static dim]
            0 where a feature is to be marginalised. Columns past the mask's are reliable.

        A mask value between 0 and 1 weights the log density that it governs.
        """
        features = as_features(features, self._gmms.dim)
        frames = len(features)
        if (voicing_mask is None) != (self._channels is None):
            raise OptionError("a voicing model and a voicing mask go together")
        voicing = reliability = nothing = np.zeros((frames, 0), np.float32)
        if voicing_mask is not None:
            voicing = as_mask(voicing_mask, "voicing", frames, self._channels)
        if reliability_mask is not None:
            reliability = self._as_reliability(reliability_mask, frames)
        per_component = voicing if self._component_term else nothing
        likes = np.empty((frames, self._gmms.num_pdfs), np.float32)
        for start in range(0, frames, _BLOCK_FRAMES):
            rows = slice(start, start + _BLOCK_FRAMES)
            first, *others = self._linear_streams(reliability.shape[1])
            inputs = features[rows], reliability[rows], per_component[rows]
            first.score(*inputs, likes[rows])
            for stream in others:
                part = np.empty_like(likes[rows])
                stream.score(*inputs, part)
                likes[rows] += part
        if not np.isfinite(likes).all():
            raise InputError("a log-likelihood overflows; the features do not suit the model")
        return self._pdf_term.add_to(likes, voicing) if self._pdf_term else likes

    def score_table(
        self,
        table: Iterable[tuple[str, np.ndarray]],
        voicing_mask: Hook | None = None,
        reliability_mask: Hook | None = None,
        extra_score: Hook | None = None,
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the key and log-likelihoods of each (key, features) in `table`.

        Each hook is called with the key and the features. The masks are as in `score`.
        `extra_score` returns a log-score [frames, pdfs] to add, in which -inf bars a pdf.
        """
        for key, features in table:
            with naming(f"utterance {key}"):
                voicing = _call(voicing_mask, key, features)
                likes = self.score(features, voicing, _call(reliability_mask, key, features))
                if (extra := _call(extra_score, key, features)) is not None:
                    name = "the extra score"
                    likes += check_range(as_matrix(extra, name, *likes.shape), name, -np.inf, 1e30)
            yield key, likes

    def _as_reliability(self, mask: np.ndarray, frames: int) -> np.ndarray:
        mask = as_mask(mask, "reliability", frames, self._static_dim)
        dim, width = self._gmms.dim, mask.shape[1]
        fits = any(width * (order + 1) == dim for order in range(_MAX_DELTA_ORDER + 1))
        if frames and not fits and not self._static_dim:
            raise InputError(
                f"the reliability mask has {width} columns, which is neither the model's {dim} "
                f"features nor their statics; if it covers the first {width}, give --static-dim"
            )
        return mask

    def _linear_streams(self, static_dim: int) -> list[_LinearStream]:
        if static_dim not in self._streams:
            self._streams[static_dim] = [
                _LinearStream(stream, static_dim, self._component_term)
                for stream in self._gmms.streams
            ]
        return self._streams[static_dim]


def _call(hook: Hook | None, key: str, features: np.ndarray) -> np.ndarray | None:
    if hook is None:
        return None
    result = hook(key, features)
    if result is None:
        raise InputError("a hook returned None instead of a matrix")
    return result
