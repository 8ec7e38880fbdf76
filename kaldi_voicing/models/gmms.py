"""The emission densities of a model, in the one shape that Kaldi and HTK files share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_voicing.errors import InputError

MAX_VALUES = 1 << 27
"""The most means that a model may hold, tied ones counted at each use."""

MIN_WEIGHT = 1e-5
"""HTK ignores a component whose weight is no larger, except in a tied-mixture system."""


@dataclass(frozen=True, eq=False)
class Stream:
    """One diagonal Gaussian mixture per pdf, over some of the feature columns.

    Attributes
    ----------
    columns : int [dim]
        The feature columns that the stream scores.
    offsets : int [pdfs + 1]
        Pdf `p` owns the components `offsets[p]:offsets[p + 1]`.
    weights : float [components]
    means, variances : float [components, dim]
    exponents : float [pdfs]
        HTK's stream weights. All ones in a Kaldi model.
    """

    columns: np.ndarray
    offsets: np.ndarray
    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    exponents: np.ndarray

    def __post_init__(self) -> None:
        check_offsets(self.offsets)
        shape = (int(self.offsets[-1]), len(self.columns))
        found = (self.means.shape, self.variances.shape, self.weights.shape, self.exponents.shape)
        if found != (shape, shape, shape[:1], (len(self.offsets) - 1,)) or not shape[1]:
            raise InputError("the weights, means and variances differ in size, or are empty")
        sound = (np.abs(self.means) < 1e15).all(axis=1) & (self.weights >= 0)
        sound &= ((self.variances > 1e-30) & (self.variances < 1e30)).all(axis=1)
        sound &= np.isfinite(self.weights)
        if not sound.all():
            pdf = self.pdf_of_component[np.argmin(sound)]
            raise InputError(
                f"pdf {pdf} has a negative weight, a variance that is not positive, "
                "or a value that is out of range"
            )
        if not (np.maximum.reduceat(self.weights, self.offsets[:-1]) > 0).all():
            raise InputError("a pdf has no component with a positive weight")
        if not (np.abs(self.exponents) < 1e6).all():
            raise InputError("a stream weight is out of range")

    @property
    def pdf_of_component(self) -> np.ndarray:
        return owners(self.offsets)


@dataclass(frozen=True, eq=False)
class Gmms:
    """A model's pdfs. A pdf's log-likelihood is the weighted sum of its streams'.

    `tying` is a checksum of the map from HMM states to pdfs, or 0 where that is unknown.
    """

    streams: tuple[Stream, ...]
    tying: int = 0

    @classmethod
    def from_arrays(
        cls,
        offsets: np.ndarray,
        weights: np.ndarray,
        means: np.ndarray,
        variances: np.ndarray,
        tying: int = 0,
    ) -> Gmms:
        """Make a model of one stream. The arrays are as in `Stream`."""
        weights, means, variances = (np.asarray(a, float) for a in (weights, means, variances))
        columns, exponents = np.arange(means.shape[-1]), np.ones(len(offsets) - 1)
        stream = Stream(columns, np.asarray(offsets), weights, means, variances, exponents)
        return cls((stream,), tying)

    @property
    def dim(self) -> int:
        return sum(len(stream.columns) for stream in self.streams)

    @property
    def num_pdfs(self) -> int:
        return len(self.streams[0].exponents)


def check_offsets(offsets: np.ndarray) -> None:
    """Raise InputError unless `offsets` gives each of one or more pdfs a component."""
    if len(offsets) < 2 or offsets[0] != 0 or (offsets[1:] <= offsets[:-1]).any():
        raise InputError("there are no pdfs, or a pdf has no components")


def offsets_of(sizes: list[int]) -> np.ndarray:
    """Return the offsets of mixtures with these numbers of components."""
    return np.cumsum([0, *sizes])


def owners(offsets: np.ndarray) -> np.ndarray:
    """Return the pdf of each component."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
