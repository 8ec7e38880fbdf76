"""Walk the entries of an archive or a list, without loading what a list points to."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import format_hints
from kaldi_voicing.formats.corpora.corpus import Clip
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.script import HtkName, base_name, parse_script_line
from kaldi_voicing.formats.kaldi.decode import BadValue
from kaldi_voicing.formats.lists import is_utf16, narrow, numbered_lines
from kaldi_voicing.formats.names import MAX_KEY_BYTES, is_key, split_fields, to_bytes, to_text
from kaldi_voicing.formats.source import Source

_KEY_AND_BLANK = re.compile(rb"\s*([^\x00-\x20\x7f]{1,%d})[ \t]" % MAX_KEY_BYTES)
_NOT_A_LIST = re.compile(rb"\ANIST_1A\s|[\0-\x08]")


class Entry(NamedTuple):
    """A key with its value, or with the place to load that from, or with the reason for neither."""

    key: str
    place: str | HtkName | Clip | None = None
    value: Any = None
    fault: InputError | None = None


def label(key: str, place: str) -> str:
    """Return how messages name an entry."""
    return f"key {key} ({place})"


def _read_key(source: Source) -> str | None:
    file = source.file
    if found := _KEY_AND_BLANK.match(file.peek(1)):
        file.read(found.end())
        return to_text(found[1])
    key = b""  # the key spans two buffers, ends its line, or is not there
    while (byte := file.peek(1)[:1]) and not (key and byte.isspace()):
        key += file.read(1).strip()
        if key and not is_key(key):
            raise InputError(f"expected a key, found {key[:40]!r}")
    if byte in (b" ", b"\t"):
        file.read(1)
    elif key and not byte:
        raise InputError(f"truncated: the archive ends in the key {to_text(key[:80])}")
    return to_text(key) or None


def archive_entries(source: Source, read: Callable[[Source, str], Any]) -> Iterator[Entry]:
    """Yield each entry with its value, which `read(source, label)` reads."""
    narrow(source)
    head, where = source.file.peek(1)[: format_hints.HEAD_BYTES], source.name
    while True:
        try:
            if (key := _read_key(source)) is None:
                return
            where = label(key, source.name)
            place = f"{source.path}:{source.file.tell()}" if source.path else None
            entry = Entry(key, place, read(source, where))
        except (InputError, OSError) as error:
            fault = InputError(f"{where}: {error}{format_hints.advice(head, source.name, 'ark')}")
            if not isinstance(error, BadValue):
                raise fault from None
            assert key is not None
            entry = Entry(key, fault=fault)
        yield entry
        head, where = b"", f"{source.name}, after the key {key}"


def _script_entry(line: str) -> Entry:
    key, *rest = split_fields(line, 1)
    if not rest or not is_key(to_bytes(key)):
        hint = "; for an HTK script file, type htk: in place of scp:" if "." in key else ""
        raise InputError(f"expected a key and a file or a command, found {line[:200]!r}{hint}")
    if rest[0] == "[" or rest[0].startswith("[ "):
        raise InputError("expected a file or a command after the key, found a [")
    return Entry(key, rest[0])


def _htk_entry(line: str, is_audio: bool) -> Entry:
    name = parse_script_line(line, is_audio)
    return Entry(name.key, name)


def list_entries(source: Source, table_type: str, is_audio: bool = False) -> Iterator[Entry]:
    """Yield the entries of an `scp:` or `htk:` list."""
    head = source.file.peek(1)[: format_hints.HEAD_BYTES]
    advice = "" if is_utf16(head) else format_hints.advice(head, source.name, table_type)
    try:
        if advice and (b"\0" in head or b"[" in head):
            raise InputError("expected a list")
        for number, line in numbered_lines(source):
            try:
                entry = _script_entry(line) if table_type == "scp" else _htk_entry(line, is_audio)
            except InputError as error:
                entry = Entry("", fault=InputError(f"{source.name}, line {number}: {error}"))
            yield entry
    except InputError as error:
        raise InputError(f"{source.name}: {error}{advice}") from None


def is_htk_file(source: Source, is_audio: bool = False) -> bool:
    """Tell audio or a parameter file, whose header has a NUL and is not wide text, from a list."""
    head = source.head(params.HEADER_BYTES)
    if is_audio and not is_utf16(head):
        start = source.file.peek(1)[: format_hints.HEAD_BYTES]
        if _NOT_A_LIST.search(start) and "archive" not in format_hints.advice(start, "", "htk"):
            return True
    return b"\0" in head and (params.find_layout(head) is not None or not is_utf16(head))


def file_key(source: Source) -> str | None:
    """Return the key of an HTK file that stands for a whole table, if it has a name."""
    return "_".join(split_fields(base_name(source.path))) if source.path else None


def folder_entries(folder: str) -> Iterator[Entry]:
    """Yield the files of a directory in the order of their keys, leaving out hidden ones."""
    with os.scandir(folder) as found:
        files = [file.name for file in found if file.is_file() and file.name[0] != "."]
    for file in sorted(files, key=lambda file: to_bytes(base_name(file))):
        key, path = base_name(file), os.path.join(folder, file)
        if is_key(to_bytes(key)):
            yield Entry(key, HtkName(key, path, is_named=False))
        else:
            yield Entry("", fault=InputError(f"{path}: the file's name cannot be a key"))
