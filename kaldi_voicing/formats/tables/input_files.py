"""The files that a table or a command names, for the overwrite guard."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.source import Source, split_offset
from kaldi_voicing.formats.tables import entries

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
            yield from files_of(table[1], table[2], depth + 1)
        else:
            expanded = glob.glob(os.path.expanduser(os.path.expandvars(bare))) if bare else []
            yield from filter(os.path.isfile, [word, split_offset(word)[0], *expanded])


def files_of(table_type: str, name: str, depth: int = 0) -> Iterator[str]:
    """Yield a table of audio's own file, and those that it lists."""
    if table_type == "htk" and os.path.isdir(name):
        yield from (os.path.join(name, file) for file in os.listdir(name))
        return
    yield from files_named_in("/dev/stdin" if name in ("", "-") else name, depth)
    if table_type != "ark" and os.path.isfile(name):
        with contextlib.suppress(InputError), Source(name) as source:  # the reading proper says why
            for entry in entries.list_entries(source, table_type, True):
                yield from files_named_in(
                    str(getattr(entry.place, "path", entry.place or "")), depth
                )
