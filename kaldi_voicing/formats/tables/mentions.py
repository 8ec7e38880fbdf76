"""The files that a table or a command names, so that a tool can refuse to write over them."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats.source import Source, printable, split_offset
from kaldi_voicing.formats.tables import entries
from kaldi_voicing.formats.tables.specifiers import parse_rspecifier

_WORD = re.compile(r""""([^"]*)"|'([^']*)'|((?:\\.|[^\s|<>;&()="'])+)""")
_TABLE = re.compile(r"(?:\w+,)*(ark|scp|htk)(?:,\w+)*:(.+)")
_DEEPEST = 3  # lists that name commands that name lists


def files_named_in(place: str, depth: int = 0) -> Iterator[str]:
    """Yield the existing files in a file's name, in `file:offset`, or among a command's words."""
    if "|" not in place or os.path.isfile(place):
        yield from filter(os.path.isfile, {place, split_offset(place)[0]})
        return
    import glob

    for quoted, other, bare in _WORD.findall(place):
        word = quoted or other or re.sub(r"\\(.)", r"\1", bare)
        if (table := _TABLE.fullmatch(word)) and depth < _DEEPEST:
            yield from _files_of(table[1], table[2], depth + 1)
        else:
            expanded = glob.glob(os.path.expanduser(os.path.expandvars(bare))) if bare else []
            yield from filter(os.path.isfile, [word, split_offset(word)[0], *expanded])


def _files_of(table_type: str, name: str, depth: int = 0) -> Iterator[str]:
    if table_type == "htk" and os.path.isdir(name):
        yield from (os.path.join(name, file) for file in os.listdir(name))
        return
    yield from files_named_in("/dev/stdin" if name in ("", "-") else name, depth)
    if table_type != "ark" and os.path.isfile(name):
        with contextlib.suppress(InputError), Source(name) as source:  # the reading proper says why
            for entry in entries.list_entries(source, table_type, True):
                place = entry.place or ""
                yield from files_named_in(place if isinstance(place, str) else place.path, depth)


def refuse_overlap(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Raise OptionError if two of these names, one on each side, are of the same file."""

    def identity(path: str) -> tuple[int, int] | None:
        status = os.stat(path) if os.path.isfile(path) else None
        return status and (status.st_dev, status.st_ino)

    earlier = set(map(identity, outputs)) - {None}
    for path in inputs if earlier else ():
        if identity(path) in earlier:
            raise OptionError(
                f"{path} is an input, and would be written over; choose another output"
            )


@contextlib.contextmanager
def guarded_table(rspecifier: str, outputs: list[str], others: Iterable[str]) -> Iterator[str]:
    """Refuse `outputs` that are among the files of a table or among `others`, and give the
    rspecifier to read. A list in a pipe can be read only once, so that of a copy is given."""
    table, name = (specifier := parse_rspecifier(rspecifier)).type, specifier.name
    refuse_overlap(outputs, [*others])
    refuse_overlap(outputs, _files_of(table, name))
    if table == "ark" or not outputs or os.path.isfile(name) or os.path.isdir(name):
        yield rspecifier
        return
    import tempfile

    with tempfile.NamedTemporaryFile(prefix="list-") as copy:
        with naming(printable(name)), Source(name) as source:
            copy.writelines(source.chunks())
        copy.flush()
        refuse_overlap(outputs, _files_of(table, copy.name))
        yield f"{rspecifier.partition(':')[0]}:{copy.name}"
