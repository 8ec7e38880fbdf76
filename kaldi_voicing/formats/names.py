"""Keys, paths and numbers as text. Kaldi treats names as bytes, so theirs survive any locale."""

from __future__ import annotations

import os
import re
import warnings

from kaldi_voicing.errors import InputError, PassedOver, VoicingWarning

MAX_KEY_BYTES = 4096
BLANKS = " \t\n\r\v\f"

to_text = os.fsdecode

_KEY = re.compile(rb"[^\x00-\x20\x7f]{1,%d}" % MAX_KEY_BYTES)
_GAP = re.compile(f"[{BLANKS}]+")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def to_bytes(text: str) -> bytes:
    """Return the bytes that `text` was read from, or else its UTF-8."""
    try:
        return os.fsencode(text)
    except UnicodeEncodeError:
        return text.encode("utf-8", "backslashreplace")


def is_key(name: bytes) -> bool:
    """Tell whether Kaldi would take `name` as a key: no blanks, no control characters."""
    return _KEY.fullmatch(name) is not None


def key_bytes(key: str) -> bytes:
    """Return a key as it is written to a table."""
    name = to_bytes(key)
    if not is_key(name):
        raise InputError(
            f"{key[:80]!r} cannot be a key: a key has 1 to {MAX_KEY_BYTES} bytes, "
            "and no blank or control character"
        )
    return name


def check_is_no_way_out(key: str) -> None:
    """Refuse a key that, as a path, would leave its directory."""
    if {b"", b".", b".."} & set(key_bytes(key).split(b"/")):
        raise InputError("the key becomes a file's name, so it cannot be a path like this one")


def file_name_for(key: str) -> str:
    """Return the stem of a key's own file. A key never picks a directory, so / becomes _."""
    check_is_no_way_out(key)
    return key.replace("/", "_")


def split_fields(line: str, limit: int = 0) -> list[str]:
    """Split a stripped line at ASCII blanks only, at most `limit` times if that is not 0."""
    return _GAP.split(line, maxsplit=limit)


def parse_number(text: str) -> float | None:
    """Return a finite decimal number, or None. Unlike `float`, refuse `1_0`, `nan` and `inf`."""
    value = float(text) if _NUMBER.fullmatch(text) else None
    return value if value is not None and value - value == 0 else None


def warn(message: str) -> None:
    """Issue a warning, which a tool prints as a WARNING line."""
    warnings.warn(message, VoicingWarning, stacklevel=2)


def pass_over(message: str) -> None:
    """Warn that a recording of a corpus is left out."""
    warnings.warn(message, PassedOver, stacklevel=2)


def repeats(seen: set[str], key: str) -> bool:
    """Add a key to a set, and tell whether it was there before."""
    is_there = key in seen
    seen.add(key)
    return is_there
