"""Features of live audio, as it arrives."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from kaldi_voicing.core.names import DEFAULT_FEATURES
from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.core.stream import Stream
from kaldi_voicing.errors import OptionError
from kaldi_voicing.features.extractor import cached_extractor
from kaldi_voicing.features.samples import Intake

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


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
    unit_scale
        As for `compute`. By default, the first samples that are not silent show the scale.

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
        *,
        unit_scale: bool | None = None,
        **overrides: Any,
    ) -> None:
        if not overrides.setdefault("online", True):
            raise OptionError("an OnlineExtractor is always online; Extractor is the other kind")
        extractor = cached_extractor(features, options, overrides)
        plan = extractor.plan(sample_rate)
        self.sample_rate, self.features = sample_rate, extractor.features
        self.options, self.column_names = extractor.options, list(extractor._names_in(plan))
        self.latency = plan.latency
        self.frame_shift = plan.shift_samples / plan.grid_rate
        self._stream = Stream(plan)
        self._unit_scale, self._intake = unit_scale, Intake(unit_scale)

    def accept_waveform(self, samples: ArrayLike, *, unit_scale: bool | None = None) -> np.ndarray:
        """Take the next samples of one channel, in any form that `compute` takes.

        Returns
        -------
        A float32 matrix of the rows that are now final. It may have none.
        """
        intake = self._intake if unit_scale is None else Intake(unit_scale)
        return self._stream.accept(intake.take(samples))

    def input_finished(self) -> np.ndarray:
        """End the utterance, and return the rest of its rows. `reset` starts another."""
        self._intake.finish()
        return self._stream.finish()

    def reset(self, keep_levels: bool = False) -> None:
        """Start a new utterance, and drop any rows of the last that were not returned.

        With `keep_levels`, noise floors and speech levels go on from where they were, which suits
        the same speaker in the same place.
        """
        self._stream.reset(keep_levels)
        self._intake = Intake(self._unit_scale)
