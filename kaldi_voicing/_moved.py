"""Keep the import paths of modules that have moved. Each old path gives the new module itself."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "kaldi_voicing.formats.models.gmms": "kaldi_voicing.models.gmms",
    "kaldi_voicing.tools.extraction": "kaldi_voicing.extraction.table",
    "kaldi_voicing.tools.feature_config": "kaldi_voicing.tools.cli.feature_config",
    "kaldi_voicing.tools.model_inputs": "kaldi_voicing.tools.cli.model_inputs",
    "kaldi_voicing.tools.pitch_inputs": "kaldi_voicing.tools.cli.pitch_inputs",
    "kaldi_voicing.tools.threads": "kaldi_voicing.extraction.threads",
}


class _Forwarder:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    sys.meta_path.append(_Forwarder())
