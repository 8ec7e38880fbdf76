"""What manifests and spreadsheets share: rows that name audio by its path."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.corpora.corpus import Clip, Corpus
from kaldi_voicing.formats.folders import distinct, key_of_path
from kaldi_voicing.formats.lists import narrow
from kaldi_voicing.formats.names import parse_number, to_text
from kaldi_voicing.formats.source import Source

# In the order in which they are preferred.
PATH_FIELDS = (
    *(
        "audio_filepath",
        "path",
        "audio_path",
        "audio_file",
        "wav_filename",
        "wav_path",
        "file_path",
    ),
    *("filepath", "file_name", "filename", "audio", "wav", "file"),
)
_CLIPS = "clips"  # where Common Voice keeps its audio


def field_name(text: str) -> str:
    """Return a column's name as PATH_FIELDS has it."""
    return text.strip(" \"'").casefold().replace(" ", "_")


def plain_path(text: str) -> str:
    """Return a cell without the blanks and the quotation marks around it."""
    return text.strip().strip('"').strip()


def read_text(name: str) -> str:
    """Return the whole of a list."""
    with naming(name), Source(name, is_path=True) as source:
        narrow(source)
        data = source.file.read()
    if b"\0" in data:
        raise InputError(f"{name}: this is binary data, where text was expected")
    return to_text(data)


def _seconds(value: object, what: str) -> float | None:
    if value is None or not str(value).strip():
        return None
    number = parse_number(str(value).strip().replace(",", "."))
    if number is None or number < 0:
        raise InputError(f"the {what}, {value}, is not a number of seconds")
    return number


class _Row(NamedTuple):
    content: Any
    clip: Clip
    cell: str | None  # the path as a copy spells it, if that can be relative


class Rows(Corpus):
    """A subclass calls `add` for each row, and then `finish`."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name, self._folder = name, os.path.dirname(name)
        self.own_files, self.list_names = [name], [os.path.basename(name)]
        self._rows: list[_Row] = []

    def _find(self, cell: str) -> tuple[str, str | None]:
        """Return the file and, if it lies within the list's folder, its path from there."""
        spellings = dict.fromkeys(os.path.normpath(p) for p in (cell, cell.replace("\\", "/")))
        inner = [os.path.join(below, path) for path in spellings for below in ("", _CLIPS)]
        tried = [(os.path.join(self._folder, path), path) for path in inner]
        tried += [(path, "..") for path in spellings]  # from the working directory
        place, path = next((pair for pair in tried if os.path.exists(pair[0])), tried[0])
        return os.path.normpath(place), None if os.path.isabs(path) or path.split("/")[
            0
        ] == ".." else path

    def add(
        self, where: str, content: Any, path: object, offset: object = None, duration: object = None
    ) -> None:
        """As in NeMo, a duration cuts the recording only where the row has an offset."""
        try:
            if not isinstance(path, str) or not (cell := plain_path(path)) or "\0" in cell:
                raise InputError("there is no path of audio")
            start = _seconds(offset, "offset")
            length = None if start is None else _seconds(duration, "duration")
        except InputError as error:
            self.faults.append(InputError(f"{self._name}, {where}: {error}"))
            return
        place, inner = self._find(cell)
        if inner:
            self.copies.setdefault(place, inner)
        given = inner and inner[-len(os.path.normpath(cell)) :]
        end = (start or 0) + length if length else -1
        self._rows.append(_Row(content, Clip("", place, start, end), given))

    def finish(self) -> None:
        """Give each row its key. Audio from elsewhere is copied into a folder named for the
        list."""
        outside = {
            c.place: os.path.abspath(c.place)
            for _, c, _ in self._rows
            if c.place not in self.copies
        }
        top = os.path.commonpath([os.path.dirname(path) for path in outside.values()] or ["/"])
        names = {place: os.path.relpath(path, top) for place, path in outside.items()}
        stem = os.path.splitext(self.list_names[0])[0].lstrip(".") or _CLIPS
        self.copies |= {place: os.path.join(stem, name) for place, name in names.items()}
        paths = [
            cell or names.get(clip.place) or self.copies[clip.place] for _, clip, cell in self._rows
        ]
        starts = [
            "" if c.start is None else f"-{round(1000 * c.start):08}" for _, c, _ in self._rows
        ]
        keys = distinct(
            [key_of_path(path) + start for path, start in zip(paths, starts, strict=True)],
            (key_of_path(f"{path}.x") + start for path, start in zip(paths, starts, strict=True)),
        )
        self.clips = [row.clip._replace(key=key) for row, key in zip(self._rows, keys, strict=True)]

    def rows_for(self, directory: str, made: Mapping[str, str]) -> Iterator[tuple[Any, str]]:
        """Yield each row whose audio was made, with its new path."""
        for content, clip, cell in self._rows:
            if path := made.get(clip.place):
                beside = cell and os.path.join(os.path.dirname(cell), os.path.basename(path))
                yield content, beside or os.path.abspath(os.path.join(directory, path))
