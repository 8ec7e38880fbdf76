"""Features of live audio, as it arrives."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from kaldi_voicing.errors import OptionError, VoicingWarning
from kaldi_voicing.features.blocks import as_samples
from kaldi_voicing.features.extractor import UNIT_SCALE_ADVICE, Extractor
from kaldi_voicing.features.names import DEFAULT_FEATURES
from kaldi_voicing.features.options import FeatureOptions
from kaldi_voicing.features.samples import one_channel
from kaldi_voicing.features.stream import Stream

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NATIVE = (np.dtype(np.int16), np.dtype(np.float32))


class OnlineExtractor:
    """Compute features piece by piece, in constant memory.

    However the audio is cut, the rows are the bytes that `compute` gives with ``online=True``.

    Parameters
    ----------
    sample_rate
        In Hz.
    features
        Names from `FEATURES`, as a list or with commas between. Columns come in this order.
    options, **overrides
        A `FeatureOptions`, and any of its fields by name. `online` is always on.

    Attributes
    ----------
    latency : float
        A row is returned once the audio reaches this many seconds past its frame's centre.
    frame_shift : float
        The seconds between two rows.
    column_names : list of str
    """

    def __init__(
        self,
        sample_rate: float,
        features: str | Iterable[str] = DEFAULT_FEATURES,
        options: FeatureOptions | None = None,
        **overrides: Any,
    ) -> None:
        if not overrides.setdefault("online", True):
            raise OptionError("an OnlineExtractor is always online; Extractor is the other kind")
        extractor = Extractor(features, options, **overrides)
        plan = extractor.plan(sample_rate)
        self.sample_rate, self.features = sample_rate, extractor.features
        self.options, self.column_names = extractor.options, extractor.column_names
        self.latency = plan.latency
        self.frame_shift = plan.shift_samples / plan.grid_rate
        self._stream = Stream(plan)
        self._tiny_samples: int | None = 0  # within ±1 so far; None once the scale is settled

    def accept_waveform(self, samples: ArrayLike) -> np.ndarray:
        """Take the next samples of one channel, on the int16 scale.

        Returns
        -------
        A float32 matrix of the rows that are now final. It may have none.
        """
        piece = given = one_channel(samples)
        flags = piece.flags
        if not (piece.dtype in _NATIVE and piece.ndim == 1 and flags.contiguous and flags.aligned):
            piece = as_samples(piece, "the audio")
        rows = self._stream.accept(piece)
        if self._tiny_samples is not None and piece.any():
            unit = given.dtype.kind == "f" and np.abs(piece).max() <= 1
            self._tiny_samples = self._tiny_samples + len(piece) if unit else None
            self._warn_of_scale(self.sample_rate)
        return rows

    def input_finished(self) -> np.ndarray:
        """End the utterance, and return the rest of its rows. `reset` starts another."""
        self._warn_of_scale(0)
        return self._stream.finish()

    def reset(self, keep_levels: bool = False) -> None:
        """Start a new utterance, and drop any rows of the last that were not returned.

        With `keep_levels`, noise floors and speech levels go on from where they were, which suits
        the same speaker in the same place.
        """
        self._stream.reset(keep_levels)

    def _warn_of_scale(self, patience: float) -> None:
        if (self._tiny_samples or 0) > patience:
            self._tiny_samples = None
            warnings.warn(UNIT_SCALE_ADVICE, VoicingWarning, stacklevel=3)
