"""Kaldi's compressed matrices, CM, CM2 and CM3, equal to Kaldi's own bit for bit."""

from __future__ import annotations

import struct

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.source import Source, check_shape

TOKENS = (b"CM", b"CM2", b"CM3")

_HEADER = struct.Struct("<ffii")  # least value, range, rows, columns
_UNIFORM = {b"CM2": ("<u2", 65535), b"CM3": ("u1", 255)}
# CM maps each column to a byte by three straight pieces, which meet at its quartiles.
_PIECE_STEPS = (64, 128, 63)
_COUNT = np.arange(129, dtype=np.float32)[:, None]
_TOKEN_OF_METHOD = {2: b"CM", 3: b"CM2", 4: b"CM2", 5: b"CM3", 6: b"CM3", 7: b"CM3"}
_FIXED_RANGES = {4: (-32768.0, 65535.0), 6: (0.0, 255.0), 7: (0.0, 1.0)}  # least value, and range
_FEW_ROWS = 8  # up to which the automatic method is 3, and else 2


def read_compressed(source: Source, token: bytes) -> np.ndarray:
    """Read the matrix that follows one of TOKENS."""
    least, spread, rows, cols = _HEADER.unpack(source.read(_HEADER.size, "a matrix header"))
    check_shape(rows, cols)
    if rows * cols == 0:
        if source.file.peek(1)[:1] == b"\0":  # Kaldi writes four bytes too many for an empty one
            source.read(4, "an empty matrix")
        return np.zeros((0, 0), np.float32)
    if not (spread >= 0 and abs(least) + spread < np.inf):
        raise InputError(f"damaged header: the values start at {least:g} and span {spread:g}")
    what = f"a compressed matrix of {rows} x {cols}"
    with np.errstate(all="ignore"):
        if token in _UNIFORM:
            dtype, top = _UNIFORM[token]
            values = source.read_array(dtype, rows * cols, what).astype(np.float32)
            values *= np.float32(spread * (1 / top))
            values += np.float32(least)
            return values.reshape(rows, cols)
        data = source.read_array("u1", cols * (8 + rows), what)
        knots = _knot_values(data[: 8 * cols].view("<u2").reshape(cols, 4), least, spread)
        return _expand(knots, data[8 * cols :].reshape(cols, rows))


def _knot_values(codes: np.ndarray, least: float, spread: float) -> np.ndarray:
    step = np.float32(spread) * np.float32(1 / 65535)
    return np.float32(least) + step * codes.astype(np.float32)


def _expand(knots: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Decode CM through a table of each column's 256 values, for a few columns at a time."""
    matrix = np.empty(codes.shape[::-1], np.float32)
    group = max(1, (1 << 18) // max(len(matrix), 256))
    for first in range(0, len(codes), group):
        some = knots[first : first + group].T
        widths = some[1:] - some[:-1]
        table = np.empty((256, some.shape[1]), np.float32)
        table[:65] = some[0] + widths[0] * _COUNT[:65] * np.float32(1 / 64)
        table[65:193] = some[1] + widths[1] * _COUNT[1:] * np.float32(1 / 128)
        table[193:] = some[2] + (widths[2] * _COUNT[1:64]).astype(np.float64) * (1 / 63)
        places = codes[first : first + group].T.astype(np.intp, order="C")
        places *= table.shape[1]
        places += np.arange(table.shape[1])
        matrix[:, first : first + group] = table.take(places, mode="wrap")
    return matrix


def compress(matrix: np.ndarray, method: int) -> list[bytes]:
    """Return the token, header and data of a float32 matrix that is not empty."""
    least, most = float(matrix.min()), float(matrix.max())
    if not most - least <= float(np.finfo(np.float32).max):
        raise InputError("a matrix with NaN, infinite or huge values cannot be compressed")
    token = _TOKEN_OF_METHOD.get(method) or (b"CM" if len(matrix) > _FEW_ROWS else b"CM2")
    with np.errstate(all="ignore"):
        top_value = most if most > least else least + (1 + abs(least))
        found = least, float(np.float32(top_value) - np.float32(least))
        least, spread = _FIXED_RANGES.get(method, found)
        if not np.isfinite(spread):
            raise InputError("a matrix with huge values cannot be compressed")
        start = token + b" " + _HEADER.pack(least, spread, *matrix.shape)
        if token in _UNIFORM:
            dtype, top = _UNIFORM[token]
            return [start, _quantise(matrix, least, spread, top).astype(dtype).tobytes()]
        columns = np.ascontiguousarray(matrix.T)
        knots = _knot_codes(columns, least, spread)
        codes = _column_codes(columns, _knot_values(knots, least, spread))
        return [start, knots.tobytes(), codes.tobytes()]


def _quantise(values: np.ndarray, least: float, spread: float, top: int) -> np.ndarray:
    share = ((values - np.float32(least)) / np.float32(spread)).clip(0, 1)
    return ((share * np.float32(top)).astype(np.float64) + 0.499).astype(np.int32)


def _knot_codes(columns: np.ndarray, least: float, spread: float) -> np.ndarray:
    """Return each column's least value, quartiles and greatest value as rising 16-bit codes."""
    rows = columns.shape[1]
    ranks = [0, rows // 4, 3 * (rows // 4), rows - 1] if rows >= 5 else list(range(rows))
    codes = np.zeros((len(columns), 4), np.int32)
    codes[:, : len(ranks)] = _quantise(np.sort(columns)[:, ranks], least, spread, 65535)
    place = np.arange(4)
    return (np.minimum(np.maximum.accumulate(codes - place, axis=1), 65532) + place).astype("<u2")


def _column_codes(columns: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Return each value's byte: the sum of its rounded progress along the three pieces."""
    widths = np.diff(knots)
    has_flat_piece = not widths.all()  # knots that float32 cannot tell apart
    halves = np.empty_like(columns)
    total = np.zeros(columns.shape, np.int16)
    for piece, steps in enumerate(_PIECE_STEPS):
        start, width = knots[:, piece, None], widths[:, piece, None]
        np.subtract(columns, start, out=halves)
        halves /= width
        if has_flat_piece:
            np.copyto(halves, (columns >= start) & (piece < 2), where=width == 0)
        halves.clip(0, 1, out=halves)
        halves *= np.float32(2 * steps)  # in half steps, so that rounding is exact in integers
        total += (halves.astype(np.int16) + 1) >> 1
    return total.astype(np.uint8)
