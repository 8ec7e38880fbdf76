"""What the C core says of itself: its features, its options and its failures."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.option import option

T = TypeVar("T")

DECLARED: Any = object()
"""In a class under `@from_core`: the default, range and help are those in the stage's C file."""

_MAX_FILE_BYTES = 1 << 26


def _text(chars: Any) -> str:
    return str(ffi.string(chars).decode(errors="replace"))


def _listed(at: Callable[[int], Any]) -> Iterator[Any]:
    return itertools.takewhile(bool, map(at, itertools.count()))


FEATURES = tuple(map(_text, _listed(lib.kv_feature_at)))
OPTIONS = {_text(each.name).replace("-", "_"): each for each in _listed(lib.kv_option_at)}


def choices_of(name: str) -> tuple[str, ...]:
    return tuple(_text(OPTIONS[name].choices).split("|"))


def _field(name: str) -> Any:
    declared = OPTIONS[name]
    if declared.type == lib.KV_CHOICE:
        choices = choices_of(name)
        return option(choices[int(declared.initial)], _text(declared.help), choices=choices)
    if declared.type == lib.KV_BYTES:
        return option("", _text(declared.help))
    kind = {lib.KV_BOOL: bool, lib.KV_INT: int, lib.KV_FLOAT: float}[declared.type]
    default = None if math.isnan(declared.initial) else kind(declared.initial)
    low, high = (None if math.isinf(end) else end for end in (declared.low, declared.high))
    return option(default, _text(declared.help), low=low, high=high)


def from_core(cls: type[T]) -> type[T]:
    """Turn each `DECLARED` of a class that is about to be a dataclass into its field."""
    for name in [name for name, value in vars(cls).items() if value is DECLARED]:
        setattr(cls, name, _field(name))
    return cls


def check(status: int, error: Any) -> None:
    """Raise the exception for a call that failed."""
    if status == lib.KV_ERROR_MEMORY:
        raise MemoryError
    if status != lib.KV_OK:
        raise (InputError if status == lib.KV_ERROR_AUDIO else OptionError)(_text(error.message))


def _read(path: str) -> bytes:
    with naming(path), open(path, "rb") as file:
        return file.read(_MAX_FILE_BYTES)


def make_options(values: Mapping[str, Any]) -> Any:
    """Return a `kv_options` with these values of fields. A file that one names is read now."""
    handle, error = lib.kv_default_options(), ffi.new("kv_error *")
    if not handle:
        raise MemoryError
    handle = ffi.gc(handle, lib.kv_options_destroy)
    for name, declared in OPTIONS.items():
        value, status = values[name], lib.KV_OK
        if declared.type == lib.KV_CHOICE:
            status = lib.kv_options_set(handle, declared.name, value.encode(), error)
        elif declared.type != lib.KV_BYTES:
            number = math.nan if value is None else value
            status = lib.kv_options_set_number(handle, declared.name, number, error)
        elif value:
            data = _read(value)
            status = lib.kv_options_set_bytes(handle, declared.name, data, len(data), error)
        check(status, error)
    return handle


def check_files(error: Any, values: Mapping[str, Any]) -> None:
    """If a failure's message starts with an option that names a file, blame that file."""
    flag, _, cause = _text(error.message).partition(": ")
    name = flag.removeprefix("--").replace("-", "_")
    if name in OPTIONS and OPTIONS[name].type == lib.KV_BYTES:
        raise OptionError(f"{flag}={values[name]}: {cause}")
