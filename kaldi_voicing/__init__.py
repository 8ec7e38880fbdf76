"""Voice-source features and emission masking for Kaldi and HTK recipes."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from kaldi_voicing import _moved
from kaldi_voicing.errors import InputError, OptionError, VoicingError, VoicingWarning

if TYPE_CHECKING:
    from kaldi_voicing.features import (
        Extractor,
        FeatureOptions,
        OnlineExtractor,
        column_names,
        compute,
        compute_batch,
    )

__version__ = "0.2.0"
__all__ = [
    "Extractor",
    "FeatureOptions",
    "InputError",
    "OnlineExtractor",
    "OptionError",
    "VoicingError",
    "VoicingWarning",
    "column_names",
    "compute",
    "compute_batch",
]

_moved.install()


def __getattr__(name: str) -> Any:
    """Load the features on first use: the tools set BLAS's threads before NumPy loads."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("kaldi_voicing.features"), name)
