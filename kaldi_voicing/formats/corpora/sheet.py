"""A .tsv or .csv file with a column of paths, as Common Voice has them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping
from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.signatures import AUDIO_SUFFIXES
from kaldi_voicing.formats.corpora.rows import PATH_FIELDS, Rows, field_name, plain_path, read_text
from kaldi_voicing.formats.names import to_bytes

_SEPARATORS = "\t,;|"
_LINES_SEARCHED = 50


class _Layout(NamedTuple):
    """Of two, the greater is the likelier."""

    is_named: bool
    width: int
    separator: str
    first_row: int
    columns: list[int]


def _is_audio(cell: str) -> bool:
    return plain_path(cell).lower().endswith(AUDIO_SUFFIXES)


def _cells(lines: list[str], separator: str) -> list[list[str]]:
    """Common Voice's sentences have stray quotation marks, and none may swallow the next rows."""
    if separator == "\t":
        return [line.split("\t") for line in lines]
    try:
        rows = list(csv.reader((f"{line}\n" for line in lines), delimiter=separator, strict=True))
        pieces = (
            piece
            for row in rows
            for cell in row
            if "\n" in cell
            for piece in re.split(f"[\n{separator}]", cell)
        )
        if not any(map(_is_audio, pieces)):
            return rows
    except csv.Error:
        pass
    return [_row(line, separator) for line in lines]


def _row(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, strict=True), [])
    except csv.Error:
        return line.split(separator)


def _layout(lines: list[str], separator: str) -> _Layout | None:
    for number, row in enumerate(_cells(lines[:_LINES_SEARCHED], separator)):
        names = list(map(field_name, row))
        if field := next((each for each in PATH_FIELDS if each in names), None):
            return _Layout(True, len(row), separator, number + 1, [names.index(field)])
        if columns := [n for n, cell in enumerate(row) if _is_audio(cell)]:
            return _Layout(False, len(row), separator, number, columns)
    return None


class Sheet(Rows):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        lines = re.split(r"\r\n?|\n", read_text(name))
        layouts = (_layout(lines, separator) for separator in _SEPARATORS)
        layout = max(filter(None, layouts), key=lambda each: each[:2], default=None)
        if layout is None or len(layout.columns) > 1:
            found = "several columns have" if layout else "no column has"
            raise InputError(f"{name}: {found} paths of audio; call the one to read `path`")
        self._separator, (self._column,) = layout.separator, layout.columns
        rows = _cells(lines, layout.separator)
        self._head = rows[: layout.first_row]
        names = list(map(field_name, self._head[-1])) if self._head else []
        for number, row in enumerate(rows[layout.first_row :], layout.first_row + 1):
            if "".join(row).strip():
                values = dict(zip(names, row, strict=False))
                path = row[self._column] if self._column < len(row) else None
                self.add(f"row {number}", row, path, values.get("offset"), values.get("duration"))
        self.finish()

    def lists_for(self, directory: str, made: Mapping[str, str]) -> dict[str, bytes]:
        rows, text = list(self._head), io.StringIO()
        rows += (
            [*row[: self._column], path, *row[self._column + 1 :]]
            for row, path in self.rows_for(directory, made)
        )
        if self._separator == "\t":
            text.writelines("\t".join(row) + "\n" for row in rows)
        else:
            csv.writer(text, delimiter=self._separator, lineterminator="\n").writerows(rows)
        return {self.list_names[0]: to_bytes(text.getvalue())}
