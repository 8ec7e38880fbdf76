"""Hierarchical signal bias removal, as Thomson and Chengalvarayan use it (sections 5 and 6)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_voicing.emission.checks import as_features
from kaldi_voicing.emission.clustering import grow_codebooks, nearest
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.models import Gmms
from kaldi_voicing.option import check_options, option


@dataclass(frozen=True)
class BiasOptions:
    num_cepstra: int = option(
        13, "Number of leading columns that carry the bias; the others are copied", low=1
    )
    codebook_size: int = option(4, "Codewords at the last level", low=1, high=256)
    num_iters: int = option(10, "Most iterations at each level", low=1, high=1000)


class BiasRemover:
    """Estimates the constant offset between an utterance's cepstra and a model's.

    The model's means are clustered into codebooks of 1, 2, 4... codewords. At each level in
    turn, the bias becomes the mean distance of the frames from their nearest codewords. One
    codeword is mean normalisation; more make the estimate depend less on what was said.
    """

    def __init__(self, gmms: Gmms, options: BiasOptions | None = None) -> None:
        self._options = options = options or BiasOptions()
        check_options(options)
        stream, dim = gmms.streams[0], options.num_cepstra
        if not np.array_equal(stream.columns[:dim], np.arange(dim)):
            raise OptionError(f"--num-cepstra={dim} is more than the model's first stream holds")
        self._scale = np.sqrt(np.average(stream.variances[:, :dim], axis=0, weights=stream.weights))
        means = stream.means[:, :dim] / self._scale
        *coarse, finest = grow_codebooks(means, stream.weights, options.codebook_size)
        self._codebooks = [book for book in coarse if len(book).bit_count() == 1] + [finest]

    def estimate(self, features: np.ndarray) -> np.ndarray:
        """Return the bias of the first `num_cepstra` columns of `features` [frames, columns]."""
        features, dim = as_features(features), len(self._scale)
        bias = np.zeros(dim)
        if not len(features):
            return bias
        if features.shape[1] < dim:
            raise InputError(f"there are {features.shape[1]} columns, and --num-cepstra is {dim}")
        frames = features[:, :dim] / self._scale
        for codebook in self._codebooks:
            for _ in range(self._options.num_iters):
                codewords = codebook[nearest(frames - bias, codebook)]
                previous, bias = bias, (frames - codewords).mean(axis=0)
                if (bias == previous).all():
                    break
        return bias * self._scale

    def remove(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the features without their bias, and the bias."""
        bias = self.estimate(features)
        cleaned = as_features(features).copy()
        if len(cleaned):
            cleaned[:, : len(bias)] -= bias
        return cleaned, bias
