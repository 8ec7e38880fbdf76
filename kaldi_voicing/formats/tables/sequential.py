"""Read a table from its start to its end."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Generator, Iterator
from typing import Any, Generic, Literal, TypeVar, overload

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.htk.kinds import HtkHeader
from kaldi_voicing.formats.htk.script import HtkName
from kaldi_voicing.formats.lists import numbered_lines
from kaldi_voicing.formats.names import repeats, warn
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.source import Source
from kaldi_voicing.formats.tables.entries import Entry
from kaldi_voicing.formats.tables.htk_record import Recorded
from kaldi_voicing.formats.tables.table import Table

T = TypeVar("T")
ArrayKind = Literal["matrix", "double-matrix", "vector", "int-vector"]
_Options = TableOptions | None
Items = Generator[tuple[str, Any, HtkHeader | None], None, None]


class TableReader(Generic[T]):
    """An iterator of `(key, value)`. As a context manager it also closes a table that is left.

    Attributes
    ----------
    htk : the kind and the period of the last entry, if that was an HTK file, or else None.
    """

    def __init__(self, table: Table, items: Items, listing: str | None) -> None:
        self.htk: HtkHeader | None = None
        self._table, self._listing = table, listing
        self._items = _read_ahead(items) if "bg" in table.specifier.flags else items

    @property
    def num_skipped(self) -> int:
        """The number of entries that were left out with a warning."""
        return self._table.num_skipped

    def skip(self, error: InputError) -> None:
        """Deal with a fault in an entry's audio: under `p` warn and count, or else raise it."""
        self._table.skip(error)

    def warn_of_gap(self, message: str) -> None:
        """Say that an entry gives no output, where Kaldi's tools would go on too."""
        self._table.warn_of_gap(message)

    def count_entries(self) -> int | None:
        """Return the number of entries, if a list in a file gives it."""
        if not self._listing:
            return self._table.num_entries
        try:
            with Source(self._listing) as source:
                return sum(1 for _ in numbered_lines(source))
        except InputError:  # the reading proper reports it
            return None

    def recorded(self, key: str, columns: int) -> Recorded | None:
        """Return what the last entry was in HTK's terms, if a record beside its archive says."""
        return self._table.recorded(key, columns)

    def _renamed(self, rename: Callable[[str], str]) -> TableReader[T]:
        self._items = ((rename(key), value, htk) for key, value, htk in self._items)
        return self

    def __iter__(self) -> Iterator[tuple[str, T]]:
        return self

    def __next__(self) -> tuple[str, T]:
        key, value, self.htk = next(self._items)
        return key, value

    def __enter__(self) -> TableReader[T]:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        self._table.close(error)
        with contextlib.suppress(ValueError):  # another thread is still waiting for input
            self._items.close()


def _read_ahead(items: Items) -> Items:
    """Read the next item on another thread while the caller works on this one: Kaldi's `bg`."""
    import queue
    import threading

    requests: queue.SimpleQueue[bool] = queue.SimpleQueue()
    results: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def work() -> None:
        try:
            while requests.get():
                results.put(next(items, None))
            items.close()
        except BaseException as error:
            results.put(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        requests.put(True)
        while (item := results.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            requests.put(True)
            yield item
    finally:
        requests.put(False)


def duplicate_key(table: Table, entry: Entry) -> InputError:
    """Return the error for a key that a table has twice."""
    message = f"{table.name}: duplicate key {entry.key}"
    if _is_unnamed(entry):
        message += ". Two files have that base name: list them as `key path` or `key=path`"
    return InputError(message)


def _is_unnamed(entry: Entry) -> bool:
    return isinstance(entry.place, HtkName) and not entry.place.is_named


def _items(table: Table) -> Items:
    seen: set[str] = set()
    entry = None
    try:
        for entry in table.entries:
            if entry.key and repeats(seen, entry.key):
                if _is_unnamed(entry):
                    table.skip(duplicate_key(table, entry))
                    continue
                warn(f"{duplicate_key(table, entry)}; as in Kaldi, each of its entries is used")
            if (value := table.load(entry)) is not None:
                yield entry.key, value, table.htk
    except BaseException as error:
        table.close(error)
        raise
    table.close()
    if entry is None and not table.num_skipped:
        warn(f"{table.name}: the table is empty")


@overload
def read_table(
    rspecifier: str, kind: ArrayKind = ..., options: _Options = ...
) -> TableReader[np.ndarray]: ...
@overload
def read_table(
    rspecifier: str, kind: Literal["float"], options: _Options = ...
) -> TableReader[float]: ...
@overload
def read_table(
    rspecifier: str, kind: Literal["int"], options: _Options = ...
) -> TableReader[int]: ...
@overload
def read_table(
    rspecifier: str, kind: Literal["token"], options: _Options = ...
) -> TableReader[str]: ...
@overload
def read_table(
    rspecifier: str, kind: Literal["tokens"], options: _Options = ...
) -> TableReader[list[str]]: ...
@overload
def read_table(
    rspecifier: str, kind: Literal["wave"], options: _Options = ...
) -> TableReader[Audio]: ...
@overload
def read_table(rspecifier: str, kind: str, options: _Options = ...) -> TableReader[Any]: ...
def read_table(
    rspecifier: str, kind: str = "matrix", options: TableOptions | None = None
) -> TableReader[Any]:
    """Open a table such as `scp:feats.scp`, `ark:-` or `htk:train.scp`, to iterate over it.

    `kind` is matrix (float32), double-matrix, vector (float32), int-vector (int32), float, int,
    token, tokens or wave (`Audio`). A bad entry raises InputError; with the option `p` it gives
    a VoicingWarning and is left out.
    """
    table = Table(rspecifier, kind, options)
    return TableReader(table, _items(table), table.specifier.name if table.is_list_file else None)
