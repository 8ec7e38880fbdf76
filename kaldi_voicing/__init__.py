"""Voice-source features and emission masking for Kaldi and HTK recipes."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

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
    from kaldi_voicing.masking.maskers import AudioMasker, OnlineMasker
    from kaldi_voicing.voice.report import voice_report

__version__ = "0.4.0"
__all__ = [
    "AudioMasker",
    "Extractor",
    "FeatureOptions",
    "InputError",
    "OnlineExtractor",
    "OnlineMasker",
    "OptionError",
    "VoicingError",
    "VoicingWarning",
    "column_names",
    "compute",
    "compute_batch",
    "voice_report",
]

_HOMES = {
    "AudioMasker": "masking.maskers",
    "OnlineMasker": "masking.maskers",
    "voice_report": "voice.report",
}


def __getattr__(name: str) -> Any:
    """Load the features on first use: the tools set BLAS's threads before NumPy loads."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _HOMES.get(name, "features")
    return getattr(importlib.import_module(f"kaldi_voicing.{module}"), name)
