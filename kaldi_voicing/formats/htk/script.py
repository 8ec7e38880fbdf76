"""The lines of an `htk:` list: `path`, `name=path[start,end]`, or `key path`."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.names import is_key, split_fields, to_bytes

_SPAN = re.compile(r"(.+)\[ *([0-9]{1,12}) *, *(-1|[0-9]{1,12}) *\]")


class HtkName(NamedTuple):
    """One file of a list. `is_named` is false if the key is merely the file's base name."""

    key: str
    path: str
    span: tuple[int, int] | None = None
    is_named: bool = True


def base_name(path: str) -> str:
    """Return a file's name without its directory and its last extension, as HTK's labels do."""
    return os.path.splitext(os.path.basename(path))[0]


def _unquote(text: str) -> str:
    quoted = len(text) > 2 and text[0] in "\"'" and text.find(text[0], 1) == len(text) - 1
    return text[1:-1] if quoted else text


def _split_span(text: str) -> tuple[str, tuple[int, int] | None]:
    found = _SPAN.fullmatch(text) if text.endswith("]") else None
    return (found[1], (int(found[2]), int(found[3]))) if found else (text, None)


def parse_script_line(line: str) -> HtkName:
    """Return the key and the file of a line. A path may hold blanks or `=` if that file exists."""
    text = _unquote(line)
    path, span = _split_span(text)
    first, *rest = split_fields(path, 1)
    is_plain = not rest and "=" not in path
    if is_plain or os.path.isfile(path):
        name = HtkName(base_name(path), path, span, is_named=False)
    elif "=" in first and not (rest and os.path.isfile(rest[0])):
        logical, _, physical = path.partition("=")
        name = HtkName(base_name(logical), physical, span)
    elif text != line:
        name = HtkName(base_name(path), path, span, is_named=False)
    else:
        path, inner = _split_span(_unquote(rest[0]))
        name = HtkName(first, path, span or inner)
    if not name.path or not is_key(to_bytes(name.key)):
        raise InputError(f"{line[:200]!r} gives no key and file: write `key path`")
    return name


def script_line(path: str) -> bytes:
    """Return the line that names `path` in a script file for HTK's tools."""
    quote = "" if len(split_fields(path)) == 1 else "'" if '"' in path else '"'
    return to_bytes(f"{quote}{path}{quote}\n")
