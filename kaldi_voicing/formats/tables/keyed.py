"""Read a table by key, as Kaldi reads a second table."""

from __future__ import annotations

from typing import Any, Generic, Literal, NoReturn, TypeVar, overload

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.htk.kinds import HtkHeader
from kaldi_voicing.formats.names import repeats, to_bytes
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.tables.entries import Entry
from kaldi_voicing.formats.tables.sequential import ArrayKind, duplicate_key
from kaldi_voicing.formats.tables.table import Table

T = TypeVar("T")
D = TypeVar("D")
_Options = TableOptions | None


class KeyedReader(Generic[T]):
    """A table that answers `[key]`, `in` and `get`. Arguments are as for `read_table`.

    An archive is read only as far as the key. Of the entries on the way, a regular file costs
    only their offsets; a pipe's values are kept, unless `s,cs` or `o` says that they can go.
    """

    @overload
    def __init__(
        self: KeyedReader[np.ndarray],
        rspecifier: str,
        kind: ArrayKind = ...,
        options: _Options = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: KeyedReader[float], rspecifier: str, kind: Literal["float"], options: _Options = ...
    ) -> None: ...
    @overload
    def __init__(
        self: KeyedReader[int], rspecifier: str, kind: Literal["int"], options: _Options = ...
    ) -> None: ...
    @overload
    def __init__(
        self: KeyedReader[str], rspecifier: str, kind: Literal["token"], options: _Options = ...
    ) -> None: ...
    @overload
    def __init__(
        self: KeyedReader[list[str]],
        rspecifier: str,
        kind: Literal["tokens"],
        options: _Options = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: KeyedReader[Audio], rspecifier: str, kind: Literal["wave"], options: _Options = ...
    ) -> None: ...
    @overload
    def __init__(
        self: KeyedReader[Any], rspecifier: str, kind: str, options: _Options = ...
    ) -> None: ...
    def __init__(
        self, rspecifier: str, kind: str = "matrix", options: TableOptions | None = None
    ) -> None:
        self._arguments = (rspecifier, kind, options)
        self._open()
        flags = self.table.specifier.flags
        self._is_sorted = "s" in flags
        self._forgets = self._is_sorted and "cs" in flags
        self._is_archive = self.table.specifier.type == "ark"
        self._is_once = "o" in flags and self._is_archive
        self._last_asked = b""
        self._tried: dict[str, Any] = {}  # the value that `in` had to load

    def _open(self) -> None:
        self.table = Table(*self._arguments)
        self._passed: dict[str, Entry | None] = {}  # None once `o` has let the value go
        self._seen: set[str] = set()
        self._last_read = b""

    @property
    def htk(self) -> HtkHeader | None:
        """The kind and the period of the last value, if that was an HTK file."""
        return self.table.htk

    @overload
    def get(self, key: str) -> T | None: ...
    @overload
    def get(self, key: str, default: D) -> T | D: ...
    def get(self, key: str, default: Any = None) -> Any:
        """Return the value of `key`, or `default` if it is absent, or is bad and `p` skips it."""
        tried, self._tried = self._tried, {}
        value = tried[key] if key in tried else self._load(key)
        return default if value is None else value

    def __getitem__(self, key: str) -> T:
        value = self.get(key)
        if value is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: object) -> bool:
        """As in Kaldi, this loads the value only under `p`, where a bad one counts as absent."""
        if not isinstance(key, str):
            return False
        if "p" in self.table.specifier.flags:
            self._tried = {key: self.get(key)}
            return self._tried[key] is not None
        self._find(key)
        return key in self._passed

    def __iter__(self) -> NoReturn:
        raise TypeError("a keyed table has no order; iterate over read_table(rspecifier)")

    def _find(self, key: str) -> Entry | None:
        wanted = to_bytes(key)
        if self._forgets:
            self._forget_before(key, wanted)
        self.table.stream_key = key
        return self._read_up_to(key, wanted)

    def _load(self, key: str) -> Any:
        entry = self._find(key)
        if key not in self._passed:
            return None
        entry = entry or self._passed[key]
        if entry is None:
            raise InputError(f"{self.table.name}: the key {key} is needed twice; drop the option o")
        if self._is_once:
            self._passed[key] = None
        return self.table.load(entry)

    def _forget_before(self, key: str, wanted: bytes) -> None:
        if wanted < self._last_asked:
            if not self.table.is_list_file:
                raise InputError(
                    f"{self.table.name}: the key {key} is asked for out of order; "
                    "sort the first table with LC_ALL=C, or drop the option cs"
                )
            self.table.close()  # Kaldi does not hold a list to cs, so start again and keep all
            self._open()
            self._forgets = False
        self._last_asked = wanted
        self._passed = {k: entry for k, entry in self._passed.items() if to_bytes(k) >= wanted}

    def _read_up_to(self, key: str, wanted: bytes) -> Entry | None:
        """Read as far as needed, and return the entry if it is met now."""
        reads_all = not self._is_archive and not self._is_sorted  # to report duplicates
        while reads_all or not (key in self._passed or self._last_read > wanted):
            entry = self._next_entry()
            if entry is None:
                break
            if not (self._forgets and self._last_read < wanted):
                self._passed[entry.key] = entry._replace(value=None) if entry.place else entry
            if entry.key == key and not reads_all:
                return entry
        return None

    def _next_entry(self) -> Entry | None:
        for entry in self.table.entries:
            if not entry.key:
                self.table.load(entry)  # reports the bad line
                continue
            name = to_bytes(entry.key)
            if name == self._last_read if self._is_sorted else repeats(self._seen, entry.key):
                self.table.skip(duplicate_key(self.table, entry))
            elif name < self._last_read:
                raise InputError(
                    f"{self.table.name}: the key {entry.key} is out of order; "
                    "sort the table with LC_ALL=C, or drop the option s"
                )
            else:
                self._last_read = name if self._is_sorted else b""
                return entry
        return None

    def close(self) -> None:
        """Close the table. Fail if its command failed, or if a list is not sorted as promised."""
        try:
            while self._is_sorted and self.table.is_list_file and self._next_entry():
                pass
        except BaseException as error:
            self.table.close(error)
            raise
        self.table.close()

    def __enter__(self) -> KeyedReader[T]:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            self.close()
        else:
            self.table.close(error)
