"""The packages that only some recognisers and peers need."""

from __future__ import annotations

import importlib
from typing import Any

from kaldi_voicing.errors import VoicingError


def need(module: str) -> Any:
    """Import a module, or say how to get it."""
    try:
        imported = importlib.import_module(module)
    except ImportError as error:
        raise VoicingError(f"{error}; install the extra: pip install '.[yardstick]'") from None
    if module == "transformers":
        imported.logging.set_verbosity_error()
        imported.logging.disable_progress_bar()
    return imported
