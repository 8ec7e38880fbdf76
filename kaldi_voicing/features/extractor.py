"""Samples in, feature matrices out."""

from __future__ import annotations

import dataclasses
import functools
import numbers
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from kaldi_voicing.errors import OptionError, VoicingWarning
from kaldi_voicing.features import blocks
from kaldi_voicing.features.names import DEFAULT_FEATURES, names_of_columns, parse_features
from kaldi_voicing.features.options import FeatureOptions
from kaldi_voicing.features.plan import Plan
from kaldi_voicing.features.samples import from_unit_scale, one_channel
from kaldi_voicing.option import check_options

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

UNIT_SCALE_ADVICE = (
    "the samples look as if they are on the ±1 scale; multiply them by 32768, or give "
    "unit_scale=True where a call takes that"
)
_PIECE = 1 << 21  # samples converted to float32 at a time
_TYPES = {"bool": (bool, np.bool_), "int": numbers.Integral, "float": numbers.Real, "str": str}


def _with_overrides(options: FeatureOptions, overrides: dict[str, Any]) -> FeatureOptions:
    types = {field.name: str(field.type) for field in dataclasses.fields(options)}
    values: dict[str, Any] = {}
    for name, value in overrides.items():
        if name not in types:
            raise OptionError(f"there is no option {name!r}; FeatureOptions lists them")
        kind, _, optional = types[name].partition(" | ")
        if value is None and optional:
            values[name] = None
        elif isinstance(value, _TYPES[kind]):  # type: ignore[arg-type]
            values[name] = {"bool": bool, "int": int, "float": float, "str": str}[kind](value)
        else:
            raise OptionError(f"{name}={value!r} must be of type {types[name]}")
    return dataclasses.replace(options, **values)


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
        self.options = _with_overrides(options or FeatureOptions(), overrides)
        check_options(self.options)
        self.plan = functools.lru_cache(maxsize=8)(
            functools.partial(Plan, self.features, self.options)
        )

    @functools.cached_property
    def column_names(self) -> list[str]:
        """A name for each column."""
        return names_of_columns(self.features, self.options)

    def __reduce__(self) -> tuple[type[Extractor], tuple[tuple[str, ...], FeatureOptions]]:
        return type(self), (self.features, self.options)

    def compute(
        self, samples: ArrayLike, sample_rate: float, *, unit_scale: bool = False
    ) -> np.ndarray:
        """Return the features of one channel; see `kaldi_voicing.compute`."""
        array = one_channel(samples)
        starts = range(0, len(array), _PIECE) if array.ndim == 1 else None
        pieces = [array] if starts is None else (array[at : at + _PIECE] for at in starts)
        rows = self._rows(map(from_unit_scale, pieces) if unit_scale else pieces, sample_rate)
        is_suspect = array.dtype.kind == "f" and len(array) and not unit_scale
        if is_suspect and 0 < max(array.max(), -array.min()) <= 1:
            warnings.warn(UNIT_SCALE_ADVICE, VoicingWarning, stacklevel=2)
        return rows

    def compute_stream(self, chunks: Iterable[np.ndarray], sample_rate: float) -> np.ndarray:
        """Return the features of a recording that comes in pieces. Few are held at once."""
        return self._rows(map(np.array, chunks), sample_rate)  # copies: a buffer may be reused

    def _rows(self, chunks: Iterable[np.ndarray], sample_rate: float) -> np.ndarray:
        return blocks.compute_all(self.plan(sample_rate), chunks)

    def frame_times(self, num_frames: int, sample_rate: float) -> np.ndarray:
        """Return the centres of the first `num_frames` frames, in seconds."""
        plan = self.plan(sample_rate)
        first = 0 if self.options.snip_edges else plan.shift_samples // 2 - plan.frame_samples // 2
        starts = first + plan.shift_samples * np.arange(num_frames)
        return (starts + plan.frame_samples / 2) / plan.grid_rate


@functools.lru_cache(maxsize=8)
def _extractor(features: tuple[str, ...], options: FeatureOptions) -> Extractor:
    return Extractor(features, options)


def cached_extractor(
    features: str | Iterable[str], options: FeatureOptions | None, overrides: dict[str, Any]
) -> Extractor:
    """Return an extractor that later calls share, unless it reads a file, which may change."""
    chosen = _with_overrides(options or FeatureOptions(), overrides)
    make = Extractor if chosen.mask_weights or chosen.f0_weights else _extractor
    return make(parse_features(features), chosen)


def compute(
    samples: ArrayLike,
    sample_rate: float,
    features: str | Iterable[str] = DEFAULT_FEATURES,
    options: FeatureOptions | None = None,
    *,
    unit_scale: bool = False,
    **overrides: Any,
) -> np.ndarray:
    """Compute voice-source features on Kaldi's frame grid.

    Parameters
    ----------
    samples
        One channel, as an array or a CPU tensor of the shape (N,) or (1, N). It is on the int16
        scale (±32768), as in Kaldi, whatever the dtype. Floats that all lie within ±1 are used as
        they are, with a `VoicingWarning`.
    sample_rate
        In Hz.
    features
        Names from `FEATURES`. Columns come in this order.
    options, **overrides
        A `FeatureOptions`, and any of its fields by name, such as ``snip_edges=False``.
    unit_scale
        The samples are floats that reach ±1, as soundfile and torchaudio give them.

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
