"""Samples in, feature matrices out."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from kaldi_voicing.core.names import DEFAULT_FEATURES, names_of_columns, parse_features
from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.core.plan import Plan
from kaldi_voicing.features import blocks
from kaldi_voicing.features.samples import Intake, one_channel
from kaldi_voicing.features.unread import warn_of_unread
from kaldi_voicing.option import check_options

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_PIECE = 1 << 21  # samples converted to float32 at a time


_DEFAULTS = FeatureOptions()


class Extractor:
    """Compute one set of features for many recordings. Threads may share an extractor.

    Parameters
    ----------
    features
        Names from `FEATURES`, as a list or with commas between. Columns come in this order.
    options, **overrides
        A `FeatureOptions`, and any of its fields by name.
    """

    def __init__(
        self,
        features: str | Iterable[str] = DEFAULT_FEATURES,
        options: FeatureOptions | None = None,
        **overrides: Any,
    ) -> None:
        self.features = parse_features(features)
        self.options = (options or _DEFAULTS).with_values(**overrides)
        check_options(self.options)
        warn_of_unread(self.features, self.options, overrides)
        self.plan = functools.lru_cache(maxsize=8)(
            functools.partial(Plan, self.features, self.options)
        )

    @functools.cached_property
    def column_names(self) -> list[str]:
        """A name for each column. Unless `sample_frequency` is set, those of `kaldi-spectrogram`
        are for 16 kHz."""
        return names_of_columns(self.features, self.options)

    def _names_in(self, plan: Plan) -> list[str]:
        if len(self.column_names) == plan.num_columns:
            return self.column_names
        frame = plan.frame_samples, plan.shift_samples
        return names_of_columns(self.features, self.options, frame)

    def __reduce__(self) -> tuple[type[Extractor], tuple[tuple[str, ...], FeatureOptions]]:
        return type(self), (self.features, self.options)

    def compute(
        self, samples: ArrayLike, sample_rate: float, *, unit_scale: bool | None = None
    ) -> np.ndarray:
        """Return the features of one channel; see `kaldi_voicing.compute`."""
        array = one_channel(samples)
        starts = range(0, len(array), _PIECE) if array.ndim == 1 else None
        pieces = [array] if starts is None else (array[at : at + _PIECE] for at in starts)
        intake = Intake(unit_scale)
        intake.judge(array)
        return self._rows(pieces, sample_rate, intake)

    def compute_stream(
        self, chunks: Iterable[ArrayLike], sample_rate: float, *, unit_scale: bool | None = None
    ) -> np.ndarray:
        """Return the features of a recording that comes in pieces. Few are held at once."""
        copies = (one_channel(chunk).copy() for chunk in chunks)  # a buffer may be reused
        return self._rows(copies, sample_rate, Intake(unit_scale))

    def _rows(self, chunks: Iterable[np.ndarray], rate: float, intake: Intake) -> np.ndarray:
        rows = blocks.compute_all(self.plan(rate), map(intake.take, chunks))
        intake.finish()
        return rows

    def frame_times(self, num_frames: int, sample_rate: float) -> np.ndarray:
        """Return the centres of the first `num_frames` frames, in seconds."""
        return self.plan(sample_rate).frame_times(num_frames)


@functools.lru_cache(maxsize=8)
def _extractor(features: tuple[str, ...], options: FeatureOptions) -> Extractor:
    return Extractor(features, options)


def cached_extractor(
    features: str | Iterable[str], options: FeatureOptions | None, overrides: dict[str, Any]
) -> Extractor:
    """Return an extractor that later calls share, unless it reads a file, which may change."""
    chosen = (options or _DEFAULTS).with_values(**overrides)
    make = Extractor if chosen.mask_weights or chosen.f0_weights else _extractor
    extractor = make(parse_features(features), chosen)
    warn_of_unread(extractor.features, chosen, overrides)
    return extractor


def compute(
    samples: ArrayLike,
    sample_rate: float,
    features: str | Iterable[str] = DEFAULT_FEATURES,
    options: FeatureOptions | None = None,
    *,
    unit_scale: bool | None = None,
    **overrides: Any,
) -> np.ndarray:
    """Compute voice-source features on Kaldi's frame grid.

    Parameters
    ----------
    samples
        One channel, as an array or a CPU tensor of the shape (N,), (1, N) or (N, 1). It may be on
        the int16 scale (±32768), as in Kaldi, or floats that reach ±1.
    sample_rate
        In Hz.
    features
        Names from `FEATURES`. Columns come in this order.
    options, **overrides
        A `FeatureOptions`, and any of its fields by name, such as ``snip_edges=False``.
    unit_scale
        Whether full scale is 1, as in soundfile and torchaudio, and not 32768. By default the
        samples show which it is; if they leave a doubt, they are refused.

    Returns
    -------
    A float32 matrix with a row per frame, and no rows if no frame fits. `column_names` names
    its columns.
    """
    extractor = cached_extractor(features, options, overrides)
    return extractor.compute(samples, sample_rate, unit_scale=unit_scale)


def column_names(features: str | Iterable[str] = DEFAULT_FEATURES, **options: Any) -> list[str]:
    """Return the names of the columns that `compute` gives for the same arguments."""
    return Extractor(features, **options).column_names
