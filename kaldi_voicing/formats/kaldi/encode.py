"""Write one Kaldi object, with the bytes that Kaldi would write."""

from __future__ import annotations

import io
import struct
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.kaldi import compressed
from kaldi_voicing.formats.kaldi.decode import FLOAT_TYPES, KINDS, SIZED_INT, read_object
from kaldi_voicing.formats.names import key_bytes
from kaldi_voicing.formats.source import Source, check_shape

_MATRIX_HEADER = struct.Struct("<5sbibi")


def as_array(value: Any, kind: str) -> np.ndarray:
    """Return a matrix or a vector as a contiguous array of its kind's type."""
    values = np.asarray(value)
    if values.ndim != (2 if kind.endswith("matrix") else 1) or values.dtype.kind not in "biuf":
        raise InputError(f"expected {KINDS[kind]}, got {values.dtype} of shape {values.shape}")
    if values.size:
        check_shape(*values.shape)
    if kind != "int-vector":
        return np.ascontiguousarray(values, FLOAT_TYPES[kind])
    with np.errstate(invalid="ignore"):
        whole = values.astype("<i4")
    if (whole != values).any():
        raise InputError("the values are not all 32-bit integers")
    return whole


def encode_object(value: Any, kind: str, binary: bool, method: int | None = None) -> list[Any]:
    """Return an object's bytes in parts. `method` compresses a matrix."""
    if kind.endswith("matrix"):
        return _encode_matrix(as_array(value, kind), binary, method)
    if kind.startswith("token"):
        words = [value] if kind == "token" else value
        return [b" ".join(map(key_bytes, words)) + b"\n"]
    scalar = kind in ("int", "float")
    is_float = kind in ("float", "vector")
    values = as_array([value] if scalar else value, "vector" if is_float else "int-vector")
    if not binary:
        text = (b"%.7g " if is_float else b"%d ") * len(values) % tuple(values.tolist())
        return [b" [ " + text + b"]\n" if kind == "vector" else text + b"\n"]
    if scalar:
        return [b"\0B\4" + values.tobytes()]
    length = struct.pack("<bi", 4, len(values))
    if is_float:
        return [b"\0BFV " + length, values.tobytes()]
    items = np.empty(len(values), SIZED_INT)
    items["size"], items["value"] = 4, values
    return [b"\0B" + length, items.tobytes()]


def _encode_matrix(matrix: np.ndarray, binary: bool, method: int | None) -> list[Any]:
    token = b"\0BFM " if matrix.itemsize == 4 else b"\0BDM "
    if matrix.size == 0:  # Kaldi knows one empty shape, and cannot read its own empty CM
        return [_MATRIX_HEADER.pack(token, 4, 0, 4, 0) if binary else b" [ ]\n"]
    if method is not None:
        parts = [b"\0B", *compressed.compress(matrix.astype(np.float32, copy=False), method)]
        if binary:
            return parts
        matrix = read_object(Source(io.BytesIO(b"".join(parts))), "matrix")
    rows, cols = matrix.shape
    if binary:
        return [_MATRIX_HEADER.pack(token, 4, rows, 4, cols), matrix.data.cast("B")]
    line = b"\n  " + b"%.7g " * cols
    return [b" [", *(line % tuple(row.tolist()) for row in matrix), b"]\n"]
