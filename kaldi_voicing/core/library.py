"""What the C core says of itself: its features, its options and its failures."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.option import option

_MAX_FILE_BYTES = 1 << 26


def _text(chars: Any) -> str:
    return str(ffi.string(chars).decode(errors="replace"))


def _listed(at: Callable[[int], Any]) -> Iterator[Any]:
    return itertools.takewhile(bool, map(at, itertools.count()))


FEATURES = tuple(map(_text, _listed(lib.kv_feature_at)))
FAMILIES = dict(zip(FEATURES, map(_text, _listed(lib.kv_feature_family)), strict=True))
SUMMARIES = dict(zip(FEATURES, map(_text, _listed(lib.kv_feature_help)), strict=True))
OPTIONS = {_text(each.name).replace("-", "_"): each for each in _listed(lib.kv_option_at)}
OWNERS = dict(zip(OPTIONS, map(_text, _listed(lib.kv_option_owner)), strict=True))


def choices_of(name: str) -> tuple[str, ...]:
    return tuple(_text(OPTIONS[name].choices).split("|"))


def field_of(name: str) -> tuple[str, Any]:
    """Return an option's annotation and its dataclass field."""
    declared = OPTIONS[name]
    is_unset, help = math.isnan(declared.initial), _text(declared.help)
    if declared.type == lib.KV_BYTES:
        return "str", option("", help)
    optional = " | None" * bool(declared.optional)
    if declared.type == lib.KV_CHOICE:
        choices = choices_of(name)
        choice = None if is_unset else choices[int(declared.initial)]
        return "str" + optional, option(choice, help, choices=choices)
    kind = {lib.KV_BOOL: bool, lib.KV_INT: int, lib.KV_FLOAT: float}[declared.type]
    low, high = (None if math.isinf(end) else end for end in (declared.low, declared.high))
    default = None if is_unset else kind(declared.initial)
    return kind.__name__ + optional, option(default, help, low=low, high=high)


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
    for name, value in values.items():
        declared, status = OPTIONS[name], lib.KV_OK
        if declared.type == lib.KV_CHOICE:
            status = lib.kv_options_set(handle, declared.name, (value or "").encode(), error)
        elif declared.type != lib.KV_BYTES:
            number = math.nan if value is None else value
            status = lib.kv_options_set_number(handle, declared.name, number, error)
        elif value:
            data = _read(value)
            status = lib.kv_options_set_bytes(handle, declared.name, data, len(data), error)
        check(status, error)
    return handle


def speech_mask_version(values: Mapping[str, Any]) -> int:
    """Return the version of the speech mask that these values of fields choose."""
    return int(lib.kv_speech_mask_version(make_options(values)))


def check_files(error: Any, values: Mapping[str, Any]) -> None:
    """If a failure's message starts with an option that names a file, blame that file."""
    flag, _, cause = _text(error.message).partition(": ")
    name = flag.removeprefix("--").replace("-", "_")
    if name in OPTIONS and OPTIONS[name].type == lib.KV_BYTES:
        raise OptionError(f"{flag}={values[name]}: {cause}")
