"""`csv:`, a table for people: it opens in pandas, R and a spreadsheet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.names import to_bytes
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.tables.outputs import Output

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_ROWS_AT_ONCE = 4096


def text_cell(text: str) -> bytes:
    """Return text in quotes, after an apostrophe if a spreadsheet would take it for a formula."""
    guard = "'" * text.lstrip(" ").startswith(_STARTS_A_FORMULA)
    return to_bytes('"' + guard + text.replace('"', '""') + '"')


def number_cell(value: float | None) -> bytes:
    """Return a number; None is an empty cell."""
    return b"" if value is None else b"%d" % value if isinstance(value, int) else b"%.7g" % value


class CsvFile(Output):
    """The first entry fixes the columns."""

    def open(self) -> None:
        self.sinks.append(Sink(self.specifier.name))
        self._names: list[str] | None = None

    def _start(self, names: list[str]) -> None:
        if self._names is None:
            self._names = names
            self.sinks[0].write(to_bytes(",".join(["key", *names]) + "\n"))
        elif len(names) != len(self._names):
            raise InputError(f"it has {len(names)} columns, and the table {len(self._names)}")

    def add_row(self, key: str, names: Sequence[str], cells: Iterable[bytes]) -> None:
        """Write an entry that has one row."""
        self._start(list(names))
        self.sinks[0].write(
            b",".join([text_cell(key), *cells]) + b"\n", flush=self._flushes(self.sinks[0])
        )

    def add_frames(
        self, key: str, names: Sequence[str], times: np.ndarray, rows: np.ndarray
    ) -> None:
        """Write an entry that has a row for each frame."""
        self._start(["time", *names])
        number = b",%d" if rows.dtype.kind == "i" else b",%.7g"
        line = text_cell(key).replace(b"%", b"%%") + b",%.10g" + number * rows.shape[1] + b"\n"
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            values: list[Any] = np.c_[times[part].round(6), rows[part]].ravel().tolist()
            self.sinks[0].write(
                line * len(rows[part]) % tuple(values), flush=self._flushes(self.sinks[0])
            )
