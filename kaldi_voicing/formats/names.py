"""Keys, paths and numbers as text. Kaldi treats names as bytes, so theirs survive any locale."""

from __future__ import annotations

import os
import re
import warnings
from typing import TYPE_CHECKING

from kaldi_voicing.errors import InputError, VoicingWarning

if TYPE_CHECKING:
    import sqlite3

MAX_KEY_BYTES = 4096
BLANKS = " \t\n\r\v\f"

to_text = os.fsdecode

_KEY = re.compile(rb"[^\x00-\x20\x7f]{1,%d}" % MAX_KEY_BYTES)
_GAP = re.compile(f"[{BLANKS}]+")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_KEYS_IN_MEMORY = 20_000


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


class SeenKeys:
    """A set of keys that moves to a temporary file when it is large, so memory stays flat."""

    def __init__(self) -> None:
        self._keys: set[str] = set()
        self._database: sqlite3.Connection | None = None

    def repeats(self, key: str) -> bool:
        """Add a key, and tell whether it was there before."""
        if key in self._keys:
            return True
        if len(self._keys) < _KEYS_IN_MEMORY:
            self._keys.add(key)
            return False
        return self._repeats_on_disk(to_bytes(key))

    def _repeats_on_disk(self, key: bytes) -> bool:
        import sqlite3
        import weakref

        try:
            if self._database is None:
                self._database = sqlite3.connect("", check_same_thread=False)
                weakref.finalize(self, self._database.close)
                self._database.execute("CREATE TABLE seen (key BLOB PRIMARY KEY) WITHOUT ROWID")
            added = self._database.execute("INSERT OR IGNORE INTO seen VALUES (?)", (key,))
        except sqlite3.Error as error:
            raise OSError(f"Cannot keep the table's keys under TMPDIR: {error}") from None
        return added.rowcount == 0
