"""Voicing models and the statistics that they are estimated from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.models.gmms import check_offsets


@dataclass(frozen=True, eq=False)
class Layout:
    """What a voicing model's rows stand for, and which acoustic model they belong to.

    Attributes
    ----------
    offsets : int [pdfs + 1]
        Pdf `p` owns the rows `offsets[p]:offsets[p + 1]`: its components, or one row.
    tying : int
        A checksum of the map from HMM states to pdfs, or 0 where that is unknown.
    signature : float [Gaussians]
        One number per Gaussian of the acoustic model. Empty if only alignments were used.
    """

    offsets: np.ndarray
    tying: int
    signature: np.ndarray

    def __post_init__(self) -> None:
        check_offsets(self.offsets)

    @property
    def num_pdfs(self) -> int:
        return len(self.offsets) - 1

    @property
    def num_rows(self) -> int:
        return int(self.offsets[-1])


@dataclass(eq=False)
class VoicingStats:
    """The sums of Jančovič's eq. 5: `counts` [rows] below, `voiced` [rows, channels] above."""

    layout: Layout
    counts: np.ndarray
    voiced: np.ndarray

    def __post_init__(self) -> None:
        rows = self.layout.num_rows
        if self.counts.shape != (rows,) or self.voiced.ndim != 2 or len(self.voiced) != rows:
            raise InputError(f"the statistics do not have {rows} rows")
        counts = self.counts[:, None]
        if not ((self.voiced >= 0) & (self.voiced / 1.000001 <= counts) & (counts < 1e30)).all():
            raise InputError("a count is negative or out of range")


@dataclass(frozen=True, eq=False)
class VoicingModel:
    """The probability that each channel is voiced, per row of the layout and pooled per pdf."""

    layout: Layout
    probabilities: np.ndarray
    pdf_probabilities: np.ndarray

    def __post_init__(self) -> None:
        for values, rows in (
            (self.probabilities, self.layout.num_rows),
            (self.pdf_probabilities, self.layout.num_pdfs),
        ):
            if values.shape != (rows, self.num_channels):
                raise InputError(f"the probabilities are not {rows} by {self.num_channels}")
            if not ((values >= 0) & (values <= 1)).all():
                raise InputError("a probability is outside [0, 1]")

    @property
    def num_channels(self) -> int:
        return int(self.probabilities.shape[-1])
