"""NumPy's .npz files, as tables."""

from __future__ import annotations

import contextlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.folders import key_of_path
from kaldi_voicing.formats.kaldi import decode
from kaldi_voicing.formats.names import check_is_no_way_out, repeats
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.source import Source
from kaldi_voicing.formats.tables.entries import Entry
from kaldi_voicing.formats.tables.outputs import Output

_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class NpzReader:
    """Reads each array only when it is asked for."""

    def __init__(self, path: str) -> None:
        try:
            with naming(path):
                self._file = zipfile.ZipFile(path)
        except (*_FAULTS, UnicodeDecodeError) as error:
            raise InputError(f"{path}: this is not an .npz file, or is damaged: {error}") from None
        self.close = self._file.close

    def entries(self) -> Iterator[Entry]:
        return (Entry(key_of_path(name), name) for name in self._file.namelist())

    def load(self, name: str, kind: str) -> Any:
        try:
            with self._file.open(name) as member, Source(io.BytesIO()) as source:
                source.filter(lambda: member.read(1 << 20))
                return decode.read_npy_as(source, kind)
        except _FAULTS as error:
            raise InputError(f"the file is damaged: {error}") from None


class NpzFile(Output):
    """Writes the arrays as `numpy.savez` does."""

    def open(self) -> None:
        self._seen: set[str] = set()
        self.sinks.append(Sink(self.specifier.name, role="npz"))
        self._file = zipfile.ZipFile(self, "w")  # type: ignore[call-overload]

    def write(self, data: Any) -> int:
        """For zipfile, which then never seeks, and whose failures the sink names."""
        self.sinks[0].write(data)
        return len(data)

    def flush(self) -> None:
        """The sink does that on closing."""

    def add(self, key: str, parts: list[Any]) -> None:
        check_is_no_way_out(key)
        if repeats(self._seen, key):
            raise InputError("duplicate key, whose array would hide the first")
        try:
            with self._file.open(zipfile.ZipInfo(f"{key}.npy"), "w", force_zip64=True) as member:
                member.writelines(parts)
        except UnicodeEncodeError:
            raise InputError("the key is not UTF-8, which an .npz file needs") from None

    def commit(self) -> None:
        self._file.close()
        super().commit()

    def discard(self) -> None:
        super().discard()
        with contextlib.suppress(AttributeError, ValueError, OSError):
            self._file.close()
