"""What the model parsers share: a bounded read of the file, and a cursor over its bytes."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import open_input
from kaldi_voicing.formats.lists import is_utf16

Path = str | os.PathLike[str]
MAX_FILE_BYTES = 1 << 31
_START_BYTES = 1 << 16
_WORD = re.compile(rb"\s*(\S{0,256})")


def _as_utf8(data: bytes) -> bytes:
    return (
        data.decode("utf-16", "replace").encode()
        if is_utf16(data)
        else data.removeprefix(codecs.BOM_UTF8)
    )


def read_bytes(path: Path, check_start: Callable[[bytes], object] = len) -> bytes:
    """Return the content of a file, `-` or `command |`, without a byte-order mark.

    `check_start` gets the first bytes, and can refuse a long file before the rest is read.
    """
    blocks: list[bytes] = []
    size = 0
    with open_input(os.fspath(path)) as stream:
        while block := stream.read(1 << 22 if blocks else _START_BYTES):
            if not blocks and block.startswith(b"\x1f\x8b"):
                raise InputError(f'{path}: the file is compressed; give "gunzip -c {path} |"')
            if not blocks and len(block) == _START_BYTES:
                check_start(_as_utf8(block))
            blocks.append(block)
            size += len(block)
            if size > MAX_FILE_BYTES:
                raise InputError(f"{path}: over {MAX_FILE_BYTES} bytes is too large for a model")
    return _as_utf8(b"".join(blocks))


def shown(word: bytes) -> str:
    """Return the start of `word`, fit for a message."""
    return ascii(word[:40].decode("latin-1")) if word else "the end of the file"


class Scanner:
    """A position in a file's bytes. No read allocates more than the file could fill."""

    def __init__(self, data: bytes, binary: bool) -> None:
        self.data = data
        self.binary = binary
        self.position = 0

    def error(self, cause: str) -> InputError:
        if self.binary:
            return InputError(f"byte {self.position}: {cause}")
        line = self.data.count(b"\n", 0, self.position) + 1
        return InputError(f"line {line}: {cause}")

    def match(self, pattern: re.Pattern[bytes], wanted: str) -> re.Match[bytes]:
        found = pattern.match(self.data, self.position)
        if found is None:
            raise self.error(f"expected {wanted}, found {shown(self.word())}")
        self.position = found.end()
        return found

    def word(self) -> bytes:
        return self.match(_WORD, "a word")[1]

    def packed(self, dtype: str, count: int) -> np.ndarray:
        """Read `count` binary values."""
        size = count * np.dtype(dtype).itemsize
        if not 0 <= size <= len(self.data) - self.position:
            raise self.error(f"the file is cut short or corrupt: no room for {count} values")
        self.position += size
        return np.frombuffer(self.data, dtype, count, self.position - size)

    def finite(self, values: np.ndarray) -> np.ndarray:
        """Return the values as float64, all finite."""
        if not np.isfinite(values).all():
            raise self.error("a value is NaN or infinite")
        return values.astype(float)

    def numbers(self, text: bytes) -> np.ndarray:
        """Convert text that the cursor has just passed."""
        try:
            return np.array(text.split(), dtype=float)
        except ValueError as error:
            raise self.error(f"expected numbers: {str(error)[:80]}") from None
