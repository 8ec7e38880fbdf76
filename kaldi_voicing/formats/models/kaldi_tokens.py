"""Kaldi's serialisation of objects: tokens, numbers, vectors and matrices, binary or text."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable

import numpy as np

from kaldi_voicing.formats.models.scanner import Scanner, shown

BINARY_MARK = b"\0B"
_INTEGER = re.compile(rb"\s*(-?\d{1,10})(?!\S)")
_BRACKETS = re.compile(rb"\s*\[([^\]]*)\]")
_WIDTHS = {"F": "<f4", "D": "<f8"}


class TokenReader(Scanner):
    """Reads the parts of a Kaldi object in order."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data, data.startswith(BINARY_MARK))
        self.position = len(BINARY_MARK) * self.binary

    def token(self, *allowed: str) -> str:
        """Read a token, which must be one of `allowed` if any are given."""
        word = self.word()
        token = word.decode("latin-1")
        if not word or (allowed and token not in allowed):
            raise self.error(f"expected {' or '.join(allowed) or 'more'}, found {shown(word)}")
        self.position = min(self.position + self.binary, len(self.data))
        return token

    def accept(self, token: str) -> bool:
        """Read `token` if it comes next."""
        start = self.position
        found = self.word() == token.encode()
        self.position = start
        return found and bool(self.token())

    def end(self) -> None:
        if word := self.word():
            raise self.error(f"expected the end of the file, found {shown(word)}")

    def integer(self, low: int = 0, high: int = 2**31 - 1) -> int:
        if self.binary:
            self._size_byte(4)
            value = int(self.packed("<i4", 1)[0])
        else:
            value = int(self.match(_INTEGER, "an integer")[1])
        if not low <= value <= high:
            raise self.error(f"{value} is outside the range {low} to {high}")
        return value

    def real(self) -> float:
        if self.binary:
            values = self.packed(f"<f{self._size_byte(4, 8)}", 1)
        else:
            values = self.numbers(self.token().encode("latin-1"))
        return float(self.finite(values)[0])

    def integers(self) -> np.ndarray:
        if self.binary:
            self._size_byte(4)
            return self.packed("<i4", int(self.packed("<i4", 1)[0])).astype(np.int64)
        values = self.vector()
        if (values != np.rint(values)).any() or (np.abs(values) >= 2**31).any():
            raise self.error("expected a vector of integers")
        return values.astype(np.int64)

    def vector(self) -> np.ndarray:
        return self.finite(self.unchecked_vector())

    def unchecked_vector(self) -> np.ndarray:
        """Read a vector that may hold infinities."""
        if self.binary:
            return self.packed(_WIDTHS[self.token("FV", "DV")[0]], self.integer())
        return self.numbers(self.match(_BRACKETS, "a whole [ vector ]")[1])

    def matrix(self) -> np.ndarray:
        if self.binary:
            dtype = _WIDTHS[self.token("FM", "DM")[0]]
            rows, columns = self.integer(), self.integer()
            if (rows == 0) != (columns == 0):
                raise self.error(f"a matrix cannot be {rows} by {columns}")
            return self.finite(self.packed(dtype, rows * columns)).reshape(rows, columns)
        lines = self.match(_BRACKETS, "a whole [ matrix ]")[1].splitlines()
        vectors = [self.numbers(line) for line in lines if line.strip()]
        if len({len(vector) for vector in vectors}) > 1:
            raise self.error("the rows of a matrix differ in length")
        return self.finite(np.array(vectors)) if vectors else np.zeros((0, 0))

    def _size_byte(self, *allowed: int) -> int:
        size = int(self.packed("u1", 1)[0])
        if size not in allowed:
            raise self.error("expected a number; the file is corrupt")
        return size


class TokenWriter:
    """Collects the parts of a Kaldi object. Text keeps every digit that binary would."""

    def __init__(self, binary: bool) -> None:
        self.binary = binary
        self.parts = [BINARY_MARK] if binary else []

    def getvalue(self) -> bytes:
        return b"".join(self.parts)

    def token(self, *tokens: str) -> None:
        self.parts += [f"{token} ".encode() for token in tokens]

    def newline(self) -> None:
        if not self.binary:
            self.parts.append(b"\n")

    def integer(self, *values: int) -> None:
        self.parts += [struct.pack("<bi", 4, v) if self.binary else b"%d " % v for v in values]

    def real(self, value: float) -> None:
        self.parts.append(struct.pack("<bf", 4, value) if self.binary else b"%.9g " % value)

    def integers(self, values: Iterable[int]) -> None:
        array = np.fromiter(values, "<i4")
        if self.binary:
            self.parts += [struct.pack("<bi", 4, len(array)), array.tobytes()]
        else:
            self.token("[", *map(str, array.tolist()), "]")
            self.newline()

    def array(self, values: np.ndarray, double: bool = False) -> None:
        """Write a vector or a matrix."""
        width = "D" if double else "F"
        values = values.astype(_WIDTHS[width])
        if self.binary:
            self.token(width + "VM"[values.ndim - 1])
            self.integer(*values.shape)
            self.parts.append(values.tobytes())
            return
        row = (b"%.17g " if double else b"%.9g ") * values.shape[-1]
        start = b" " if values.ndim == 1 else b"\n  "
        rows = (start + row % tuple(line) for line in np.atleast_2d(values).tolist())
        self.parts.append(b" [" + b"".join(rows) + b"]\n")
