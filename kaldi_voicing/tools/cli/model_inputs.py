"""What the tools that read models and masks have in common."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import KeyedReader
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, TableOptions, log

T = TypeVar("T")


@dataclass(frozen=True)
class HtkModelOptions:
    htk_macros: str = option("", "For an MMF: a file of macros to load first, as with -H")
    htk_hmm_list: str = option("", "For an MMF: the HMM list, if there are logical names")


@dataclass(frozen=True)
class SubsamplingOptions:
    frame_subsampling_factor: int = option(
        1, "Mask frames per frame of the model's output: 3 for chain models", low=1, high=1000
    )


@dataclass(frozen=True)
class BinaryOptions:
    binary: bool = option(True, "Write the output in binary mode")


@dataclass(frozen=True)
class ModelOutputOptions:
    binary: bool | None = option(None, "Write the model in binary mode. Default: as the input is")


def load(call: Call, reader: Callable[..., T], path: str) -> T:
    """Call `read_model` or `read_tying` with the user's HTK options."""
    options = call.options(HtkModelOptions)
    macros = [options.htk_macros] if options.htk_macros else []
    return reader(path, macros, options.htk_hmm_list or None)


@contextlib.contextmanager
def required_entries(call: Call, rspecifier: str, kind: str = "matrix") -> Iterator[Any]:
    """Open a table as a function of a key, for which a missing key is an error."""
    with KeyedReader(rspecifier, kind, call.options(TableOptions)) as table:

        def lookup(key: str, _features: object = None) -> Any:
            value = table.get(key)
            if value is None:
                raise InputError(f"there is no entry in {rspecifier}")
            return value

        yield lookup


def finish(num_done: int) -> int:
    """Log the count of utterances, and return Kaldi's exit status for it."""
    log.info(f"Done {num_done} utterances")
    return 0 if num_done else 1
