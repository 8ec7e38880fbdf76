"""Lists and configs as editors save them: with CRLF, a byte-order mark, UTF-16, blank lines."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.names import to_text
from kaldi_voicing.formats.overwrite_guard import protect_file
from kaldi_voicing.formats.source import Source, printable

MAX_LINE_BYTES = 1 << 20

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_PADDING = b" \t\n\r\v\f\x1a"  # DOS editors end a file with 0x1A


def is_utf16(head: bytes) -> bool:
    """Tell whether a text starts with UTF-16's byte-order mark."""
    return head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def narrow(source: Source) -> None:
    """Make a source deliver UTF-16 as UTF-8, and drop a byte-order mark."""
    head = source.head(len(codecs.BOM_UTF8))
    if head == codecs.BOM_UTF8:
        source.file.read(len(head))
    elif is_utf16(head):
        text = codecs.iterdecode(iter(source.file.read1, b""), "utf-16", "replace")
        source.filter(lambda: next(text, "").encode())


def numbered_lines(source: Source, comment: bytes | None = None) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, stripped and cut at `comment`, with its number."""
    narrow(source)
    number, pending, after_cr = 0, b"", False
    while True:
        chunk = source.file.read1(1 << 14)
        lines = (pending + (chunk.removeprefix(b"\n") if after_cr else chunk)).splitlines(True)
        after_cr = chunk.endswith(b"\r")
        pending = lines.pop() if chunk and lines and lines[-1][-1] not in b"\r\n" else b""
        for line in lines:
            number += 1
            line = line.partition(comment)[0] if comment else line
            # A mark in the middle is left by joining files with cat.
            line = line.removeprefix(codecs.BOM_UTF8).strip(_PADDING)
            if _CONTROL.search(line):
                raise InputError(f"line {number} is binary data, where text was expected")
            if line:
                yield number, to_text(line)
        if len(pending) > MAX_LINE_BYTES:
            raise InputError(f"line {number + 1} is longer than {MAX_LINE_BYTES} bytes")
        if not chunk:
            return


def read_numbered_lines(
    rxfilename: str | os.PathLike[str], comment: bytes | None = None
) -> Iterator[tuple[int, str]]:
    """Yield `(number, line)` for the lines that `read_lines` yields, cut at `comment`."""
    name = os.fspath(rxfilename)
    with naming(printable(name)), Source(name) as source:
        protect_file(source.path)
        yield from numbered_lines(source, comment)


def read_lines(rxfilename: str | os.PathLike[str]) -> Iterator[str]:
    """Yield the stripped lines of a file, `-` or `command |`, leaving out blank ones."""
    return (line for _, line in read_numbered_lines(rxfilename))
