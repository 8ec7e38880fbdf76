"""The names of the features and of their columns."""

from __future__ import annotations

from collections.abc import Iterable

from kaldi_voicing.errors import OptionError
from kaldi_voicing.features.options import FeatureOptions

FEATURES = (
    "periodicity",
    "jitter",
    "pitch",
    "norm-pitch",
    "alphas",
    "distance",
    "mask",
    "voiced",
    "voicedness",
    "foreground",
    "ff",
    "ff-mask",
    "spade",
    "lpcc",
    "fbank",
    "snr",
    "reliability",
    "ff-reliability",
    "spade-powers",
    "poles",
    "pwcc",
)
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


def _numbered(stems: Iterable[str], last: int, first: int = 1) -> list[str]:
    return [f"{stem}-{number}" for stem in stems for number in range(first, last + 1)]


def _static_names(name: str, options: FeatureOptions) -> list[str]:
    if name == "alphas":
        return _numbered(["alpha-frequency", "alpha-radius"], options.alphas_poles)
    if name == "poles":
        return _numbered(["pole-frequency", "pole-radius"], options.alphas_poles)
    if name == "pwcc":
        return _numbered([name], options.pwcc_ceps - 1, 0)
    if name == "lpcc":
        return [*_numbered([name], options.lpcc_ceps), "log-energy"]
    if name == "spade":
        first = 0 if options.spade_energy else 1
        return _numbered(["spade-periodic", "spade-aperiodic"], options.spade_ceps, first)
    if name == "spade-powers":
        return _numbered(["spade-before", "spade-after"], options.spade_bands)
    if name in ("distance", "mask", "fbank", "snr", "reliability"):
        return _numbered([name], options.mask_channels)
    if name in ("ff", "ff-mask", "ff-reliability"):
        return _numbered([name], options.mask_channels - 2)
    return [name]


def names_of_columns(features: Iterable[str], options: FeatureOptions) -> list[str]:
    """Return a name for each column: the static ones, then each order of deltas."""
    static = [column for name in features for column in _static_names(name, options)]
    return ["delta-" * order + name for order in range(options.delta_order + 1) for name in static]
