"""What an archive's entries were in HTK's terms, kept in a small file beside it.

Kaldi's matrices have no kind, no period and no rule for the order of their columns. The record
`ARCHIVE.htk_kinds` has those, so that the way back to HTK needs no flag. It is JSON, and counts
only while the archive has the size and the first bytes that it had.
"""

from __future__ import annotations

import contextlib
import json
import os
import zlib
from typing import NamedTuple

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats.htk.kinds import HtkHeader, LittleEndianHeader, kind_code
from kaldi_voicing.formats.sink import Sink

SUFFIX = ".htk_kinds"
VERSION = 1


class Recorded(NamedTuple):
    kind: str
    period: int
    columns: int
    is_in_htk_order: bool
    is_little_endian: bool

    @property
    def header(self) -> HtkHeader:
        return (LittleEndianHeader if self.is_little_endian else HtkHeader)(self.kind, self.period)


def _fingerprint(archive: str) -> list[int]:
    with open(archive, "rb") as file:
        return [os.fstat(file.fileno()).st_size, zlib.crc32(file.read(1 << 16))]


class Recorder:
    """Gathers the record of an archive that is being written."""

    def __init__(self, archive: str) -> None:
        self._archive = archive
        self._usual: Recorded | None = None
        self._others: dict[str, Recorded] = {}

    def add(self, key: str, header: HtkHeader, columns: int, is_in_htk_order: bool) -> None:
        entry = Recorded(*header, columns, is_in_htk_order, header.is_little_endian)
        self._usual = self._usual or entry
        if entry != self._usual:
            self._others[key] = entry

    def save(self) -> None:
        """Once the archive is in its place, write its record, or remove that of an earlier one."""
        if self._usual is None:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(self._archive + SUFFIX)
            return
        record = {
            "version": VERSION,
            "archive": _fingerprint(self._archive),
            "usual": self._usual._asdict(),
            "others": {key: entry._asdict() for key, entry in self._others.items()},
        }
        with Sink(self._archive + SUFFIX, is_path=True) as sink:
            sink.write(json.dumps(record, indent=1).encode(), b"\n")


def read_record(archive: str) -> tuple[Recorded | None, dict[str, Recorded]]:
    """Return what most of an archive's entries are, and by key what the others are."""
    path = os.path.realpath(archive) + SUFFIX
    if not os.path.isfile(path):
        return None, {}
    with naming(path), open(path, "rb") as file:
        try:
            record = json.load(file)
            if record["version"] != VERSION:
                cause = f"it has version {record['version']}; this release reads version {VERSION}"
            elif record["archive"] != _fingerprint(archive):
                return None, {}
            else:
                usual = Recorded(**record["usual"])
                others = {key: Recorded(**entry) for key, entry in record["others"].items()}
                for entry in usual, *others.values():
                    kind_code(entry.kind), range(entry.period)
                return usual, others
        except (ValueError, LookupError, TypeError, AttributeError, OptionError):
            cause = "the file is damaged; remove it, and give --htk-kind and --reorder"
        raise InputError(cause)
