"""Kaldi's compressed matrices, CM, CM2 and CM3, equal to Kaldi's own bit for bit.

This is the only module that uses kaldiio, which chooses and writes the global header. The
quantisation is ours: kaldiio 2.18 rounds in another order than Kaldi, so its codes and decoded
values differ, and values outside a fixed range wrap around where Kaldi clips them.
"""

from __future__ import annotations

import io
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
_METHODS_WITH_FIXED_RANGE = (4, 6, 7)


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
    from kaldiio.compression_header import GlobalHeader

    least, most = float(matrix.min()), float(matrix.max())
    if not most - least <= float(np.finfo(np.float32).max):
        raise InputError("a matrix with NaN, infinite or huge values cannot be compressed")
    with np.errstate(all="ignore"):
        header = GlobalHeader.compute(matrix, method)
        if least == most and method not in _METHODS_WITH_FIXED_RANGE:
            header.range = np.float32(least + (1 + abs(least))) - np.float32(least)
        if not np.isfinite(header.range):
            raise InputError("a matrix with huge values cannot be compressed")
        start = io.BytesIO()
        header.write(start)
        least, spread, token = float(header.min_value), float(header.range), header.type.encode()
        if token in _UNIFORM:
            dtype, top = _UNIFORM[token]
            return [start.getvalue(), _quantise(matrix, least, spread, top).astype(dtype).tobytes()]
        columns = np.ascontiguousarray(matrix.T)
        knots = _knot_codes(columns, least, spread)
        codes = _column_codes(columns, _knot_values(knots, least, spread))
        return [start.getvalue(), knots.tobytes(), codes.tobytes()]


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
