"""The names of the features and of their columns."""

from __future__ import annotations

from collections.abc import Iterable

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.core import library
from kaldi_voicing.core.library import FEATURES
from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.errors import OptionError

DEFAULT_FEATURES = ("periodicity", "jitter", "alphas")


def parse_features(features: str | Iterable[str]) -> tuple[str, ...]:
    """Return the checked names in a list, or in a string of them with commas between."""
    listed = features.split(",") if isinstance(features, str) else features
    names = tuple(str(name).strip().replace("_", "-") for name in listed)
    if names in ((), ("",)):
        raise OptionError(f"no features were asked for; choose from {', '.join(FEATURES)}")
    for name in names:
        if name not in FEATURES:
            raise OptionError(f"there is no feature {name!r}; choose from {', '.join(FEATURES)}")
        if names.count(name) > 1:
            raise OptionError(f"the feature {name!r} is listed twice")
    return names


def names_of_columns(
    features: Iterable[str], options: FeatureOptions, frame_samples: tuple[int, int] | None = None
) -> list[str]:
    """Return a name for each column: the static ones, then each order of deltas."""
    arguments = library.make_options(vars(options)), ",".join(features).encode()
    if frame_samples:
        lib.kv_options_set_frame(arguments[0], *frame_samples)
    length, error = ffi.new("size_t *"), ffi.new("kv_error *")
    library.check(lib.kv_column_names(*arguments, ffi.NULL, 0, length, error), error)
    text = ffi.new("char[]", length[0] + 1)
    library.check(lib.kv_column_names(*arguments, text, len(text), length, error), error)
    return list(ffi.string(text).decode().split())
