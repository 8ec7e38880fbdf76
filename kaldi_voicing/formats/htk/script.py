"""The lines of an `htk:` list: `path`, `name=path[start,end]`, `key path` or `source target`."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.lists import read_lines
from kaldi_voicing.formats.names import BLANKS, is_key, split_fields, to_bytes, warn

_SPAN = re.compile(r"(.+)\[ *([0-9]{1,12}) *, *(-1|[0-9]{1,12}) *\]")
_WORD = re.compile(rf""""[^"]*"|'[^']*'|[^{BLANKS}]+""")
_AUDIO_SUFFIXES = (".wav", ".sph", ".nist", ".raw", ".pcm", ".flac", ".sig", ".wv1", ".au")
# HTK cuts a name at its first = and its first [. After an empty range, the path may hold both.
_NO_RANGE = "[-1,-1]"
_SEPARATORS = re.compile(r"[=\[]")
_SEPARATORS_BEFORE_RANGE = re.compile(r"[=\[\],]")
_MAX_WORD_BYTES = 255


class HtkName(NamedTuple):
    """One file of a list. `is_named` is false if the key is merely the file's base name.

    `target` is where a line of HCopy's script puts the file's features.
    """

    key: str
    path: str
    span: tuple[int, int] | None = None
    is_named: bool = True
    target: str | None = None


def base_name(path: str) -> str:
    """Return a file's name without its directory and its last extension, as HTK's labels do."""
    return os.path.splitext(os.path.basename(path))[0]


def _unquote(text: str) -> str:
    quoted = len(text) > 2 and text[0] in "\"'" and text.find(text[0], 1) == len(text) - 1
    return text[1:-1] if quoted else text


def script_words(path: str) -> list[str]:
    """Return the names in a script file. To HTK's tools, its lines mean nothing."""
    return [_unquote(word) for line in read_lines(path) for word in _WORD.findall(line)]


def _split_span(text: str) -> tuple[str, tuple[int, int] | None]:
    found = _SPAN.fullmatch(text) if text.endswith("]") else None
    return (found[1], (int(found[2]), int(found[3]))) if found else (text, None)


def _logical_name(path: str) -> str:
    """Return the name by which a script that we write calls a path that holds = or [."""
    separators = _SEPARATORS_BEFORE_RANGE if "[" in path else _SEPARATORS
    return "./" + separators.sub("_", os.path.basename(path))  # so that */name.lab matches


def _file(word: str) -> HtkName:
    """Return the file that one word of a script names."""
    path, span = _split_span(word)
    if "=" not in path or os.path.isfile(path):
        return HtkName(base_name(path), path, span, is_named=False)
    logical, _, physical = path.partition("=")
    logical = logical.removesuffix(_NO_RANGE)
    is_ours = logical == _logical_name(physical)
    return HtkName(base_name(physical if is_ours else logical), physical, span)


def is_hcopy_pair(source: str, target: str) -> bool:
    """Tell a source and a target of HCopy from a key and its file."""
    if os.path.isfile(source):
        is_copy = os.path.exists(target) and os.path.samefile(source, target)
        return ("/" in source or "." in source) and not is_copy
    is_audio = [name.lower().endswith(_AUDIO_SUFFIXES) for name in (source, target)]
    return "/" in source and is_audio == [True, False]


def _hcopy_line(line: str, is_audio: bool) -> HtkName | None:
    """Return one side of `source [+ source]... target`, under the target's base name."""
    words = [_unquote(word) for word in _WORD.findall(line)]
    if line.endswith("|") or len(words) % 2 or set(words[1:-1:2]) - {"+"}:
        return None
    source, target = _file(words[0]), _file(words[-1])
    if not is_hcopy_pair(source.path, target.path):
        return None
    if len({(os.path.dirname(n.path), os.path.splitext(n.path)[1]) for n in (source, target)}) == 1:
        raise InputError(f"{line[:200]!r} may be two entries or a copy: write one file to a line")
    if is_audio and len(words) > 2:
        raise InputError("sources that HCopy joins with + are not read: join them in a wav.scp")
    return (
        source._replace(key=target.key, is_named=False, target=target.path) if is_audio else target
    )


def parse_script_line(line: str, is_audio: bool = False) -> HtkName:
    """Return the key and the file of a line. A path may hold blanks or `=` if that file exists.

    Of a line of HCopy's script, the file is the source if `is_audio`, and else the target.
    """
    text = _unquote(line)
    path, span = _split_span(text)
    first, *rest = split_fields(path, 1)
    if not rest or text != line or os.path.isfile(path):
        name = _file(text)
    elif pair := _hcopy_line(line, is_audio):
        name = pair
    elif "=" in first and not os.path.isfile(rest[0]):
        name = _file(text)
    else:
        path, inner = _split_span(_unquote(rest[0]))
        name = HtkName(first, path, span or inner)
    if not name.path or not is_key(to_bytes(name.key)):
        raise InputError(f"{line[:200]!r} gives no key and file: write `key path`")
    return name


def script_line(path: str) -> bytes:
    """Return the line that names `path` in a script file for HTK's tools, if there is one."""
    word = "./" * path.startswith(("-", '"', "'")) + path  # not a switch, and not a quotation
    if _SEPARATORS.search(path):
        logical = _logical_name(path)
        word = f"{logical}{_NO_RANGE * ('[' in path)}={path}"
        if base_name(logical) != base_name(path):
            warn(f"HTK cannot take {base_name(path)} as a name, and calls it {base_name(logical)}")
    quote = "" if len(split_fields(word)) == 1 else "'" if '"' in word else '"'
    if (quote and quote in word) or "\n" in word or "\r" in word:
        cause = "a line break, or with blanks and both kinds of quote"
    elif len(to_bytes(word)) > _MAX_WORD_BYTES:
        cause = f"over {_MAX_WORD_BYTES} bytes"
    else:
        return to_bytes(f"{quote}{word}{quote}\n")
    raise InputError(
        f"HTK's script files cannot hold a name with {cause}; choose another directory"
    )
