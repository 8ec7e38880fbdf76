"""Read one Kaldi object. Only the types named here are known, so nothing is ever unpickled."""

from __future__ import annotations

import array
import re
import struct
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.formats import npy
from kaldi_voicing.formats.kaldi import compressed, extensions
from kaldi_voicing.formats.names import to_text, warn
from kaldi_voicing.formats.source import MAX_VALUES, Source, check_shape

KINDS = {
    "matrix": "a matrix",
    "double-matrix": "a matrix",
    "vector": "a vector",
    "int-vector": "a vector of integers",
    "float": "a number",
    "int": "an integer",
    "token": "one word",
    "tokens": "a line of words",
}
FLOAT_TYPES = {"matrix": "<f4", "double-matrix": "<f8", "vector": "<f4"}
SIZED_INT = np.dtype([("size", "u1"), ("value", "<i4")])
MAX_TEXT_LINE_BYTES = 1 << 26

_PLAIN = {b"FM": ("<f4", 2), b"DM": ("<f8", 2), b"FV": ("<f4", 1), b"DV": ("<f8", 1)}
_SIZES = {1: struct.Struct("<bi"), 2: struct.Struct("<bibi")}
_RANGE = re.compile(r"(?::|([0-9]{1,10}):([0-9]{1,10}))(?:,(?::|([0-9]{1,10}):([0-9]{1,10})))?")
_ROWS_OF_GRACE = 3  # Kaldi lets a range overshoot, since segment times are rounded


class BadValue(InputError):
    """An object is unusable, but was read to its end: the next entry of an archive can be read."""


def check_kind(kind: str) -> None:
    """Raise OptionError unless `kind` is a type of Kaldi object."""
    if kind not in KINDS:
        raise OptionError(f"kind={kind!r} must be one of {', '.join(KINDS)}")


def read_object(source: Source, kind: str) -> Any:
    """Read a binary or text object of one of KINDS."""
    first = source.file.peek(1)[:1]
    if not first:
        raise InputError(f"truncated: expected {KINDS[kind]}, found the end of the input")
    if first == b"\0":
        if source.file.read(2) != b"\0B":
            raise InputError("this is not a Kaldi object")
        value = _read_binary(source, kind)
    elif (
        first == b"N" and kind.endswith(("matrix", "vector")) and source.head(3) == extensions.ARRAY
    ):
        value = _as_kind(extensions.read_array(source), kind)
    elif first == npy.MAGIC[:1] and kind.endswith(("matrix", "vector")):
        value = _as_kind(npy.read_npy(source), kind)
    elif kind in FLOAT_TYPES:
        extensions.refuse_pickle(source)
        value = _read_bracketed(source, kind)
    else:
        return _parse_line(_read_line(source), kind)
    if kind not in FLOAT_TYPES or value.dtype == FLOAT_TYPES[kind]:
        return value
    with np.errstate(all="ignore"):
        return value.astype(FLOAT_TYPES[kind])


def read_npy_as(source: Source, kind: str) -> np.ndarray:
    """Read a file that must be NumPy's."""
    if source.head(len(npy.MAGIC)) != npy.MAGIC:
        raise InputError("this is not a NumPy array")
    return np.asarray(read_object(source, kind))


def _as_kind(array: np.ndarray, kind: str) -> np.ndarray:
    if kind == "int-vector":
        if array.ndim == 1 and array.dtype.kind != "f" and (array == array.astype("<i4")).all():
            return array.astype("<i4")
    elif array.ndim == (1 if kind == "vector" else 2):
        return np.ascontiguousarray(array)
    raise BadValue(f"expected {KINDS[kind]}, found a NumPy array of {array.dtype} {array.shape}")


def _read_binary(source: Source, kind: str) -> Any:
    token = source.read(1, "an object")
    if token in b"\4\10":
        return _read_numbers(source, kind, token[0])
    token += source.read(2, "an object")
    if token in compressed.TOKENS:
        token += source.read(1, "an object")
    name = token[:-1] if token.endswith(b" ") else token + b"?"
    if name in compressed.TOKENS:
        value = compressed.read_compressed(source, name)
    elif name in _PLAIN:
        value = _read_plain(source, *_PLAIN[name])
    else:
        raise InputError(f"expected {KINDS[kind]}, found an object that starts with {token!r}")
    if kind not in FLOAT_TYPES or (value.ndim == 1) != (kind == "vector"):
        raise BadValue(_wrong_type(kind, value))
    return value


def _wrong_type(kind: str, value: np.ndarray) -> str:
    found = f"a vector of {len(value)}" if value.ndim == 1 else "a matrix of {} x {}"
    message = f"expected {KINDS[kind]}, found {found.format(*value.shape)}"
    if kind.endswith("matrix"):
        message += (
            ". Give a table of matrices, such as feats.scp. To read each vector as a matrix "
            "of one row, type 'ark:copy-vector <rspecifier> ark,t:- |'"
        )
    return message


def _read_plain(source: Source, dtype: str, ndim: int) -> np.ndarray:
    fields = _SIZES[ndim].unpack(source.read(_SIZES[ndim].size, "a header"))
    if fields[0] != 4 or fields[-2] != 4:
        raise InputError("damaged header: a size is not a 4-byte integer")
    rows, cols = fields[1], fields[-1]
    if ndim == 1:
        check_shape(rows)
        return source.read_array(dtype, rows, f"a vector of {rows}")
    check_shape(rows, cols)
    values = source.read_array(dtype, rows * cols, f"a matrix of {rows} x {cols}")
    return values.reshape((rows, cols) if len(values) else (0, 0))


def _read_numbers(source: Source, kind: str, size: int) -> Any:
    data = source.read(size, "a number")
    if kind == "float":
        return struct.unpack("<f" if size == 4 else "<d", data)[0]
    if size != 4 or kind not in ("int", "int-vector"):
        raise InputError(f"expected {KINDS[kind]}, found plain numbers, such as an alignment")
    count = int.from_bytes(data, "little", signed=True)
    if kind == "int":
        return count
    check_shape(count)
    items = source.read_array("u1", count * SIZED_INT.itemsize, f"{count} integers").view(SIZED_INT)
    if (items["size"] != 4).any():
        raise InputError("expected a vector of integers, found other or damaged data")
    return items["value"].astype(np.int32)


def _read_line(source: Source) -> bytes:
    line = source.file.readline(MAX_TEXT_LINE_BYTES + 1)
    if len(line) > MAX_TEXT_LINE_BYTES:
        raise InputError(f"a line is longer than {MAX_TEXT_LINE_BYTES} bytes")
    return line


def _quote(text: bytes) -> str:
    if b"\0" in text:
        return "binary data"
    return repr(to_text(text.strip()[:60])) if text else "the end of the input"


def _parse_numbers(text: bytes, typecode: str) -> array.array[Any]:
    try:
        if b"_" not in text:
            return array.array(typecode, map(int if typecode == "i" else float, text.split()))
    except (ValueError, OverflowError):
        pass
    expected = "32-bit integers" if typecode == "i" else "numbers"
    raise BadValue(f"expected {expected}, found {_quote(text)}")


def _parse_line(line: bytes, kind: str) -> Any:
    items: Any
    if kind == "int-vector" and (bare := line.strip())[:1] + bare[-1:] == b"[]":
        line = bare[1:-1]  # as kaldiio writes it
    if kind.startswith("token"):
        items = [to_text(word) for word in line.split()]
    else:
        items = _parse_numbers(line, "d" if kind == "float" else "i")
    if kind == "int-vector":
        return np.array(items, np.int32)
    if kind != "tokens" and len(items) != 1:
        raise BadValue(f"expected {KINDS[kind]}, found {len(items)}")
    return items if kind == "tokens" else items[0]


def _read_bracketed(source: Source, kind: str) -> np.ndarray:
    while (line := _read_line(source)).isspace():
        pass
    line = line.lstrip()
    if not line.startswith(b"["):
        raise InputError(f"expected {KINDS[kind]}, found {_quote(line)}")
    on_one_line, line = b"]" in line and b";" not in line, line[1:]
    values, widths, fault = array.array("d"), set(), None
    while True:
        text, bracket, rest = line.partition(b"]")
        if b"[" in text or rest.strip() or len(values) > MAX_VALUES:
            raise InputError(f"expected numbers up to a ], found {_quote(line)}")
        for row in text.split(b";"):
            try:
                numbers = _parse_numbers(row, "d")
            except BadValue as error:
                fault = fault or error
            else:
                values += numbers
                widths.add(len(numbers))
        if bracket:
            break
        if not (line := _read_line(source)):
            raise InputError("truncated: the closing ] is missing")
    if fault:
        raise fault
    return _shape(np.frombuffer(values), sorted(widths - {0}), kind, on_one_line, source)


def _shape(
    values: np.ndarray, widths: list[int], kind: str, on_one_line: bool, source: Source
) -> np.ndarray:
    if len(widths) > 1:
        raise BadValue(f"the rows differ in length, from {widths[0]} to {widths[-1]}")
    matrix = values.reshape((-1, widths[0]) if widths else (0, 0))
    if kind == "vector":
        if len(matrix) > 1:
            raise BadValue(_wrong_type(kind, matrix))
        return values
    if on_one_line and widths and "vector" not in source.advised:
        source.advised.add("vector")
        warn(
            f"{source.name}: an entry is written as a vector, and is read as a matrix of one row, "
            "as Kaldi reads it. If that is not meant, give a table of matrices, such as feats.scp"
        )
    return matrix


def select_range(value: Any, text: str, name: str) -> np.ndarray:
    """Return the part that an scp's `[first:last]` or `[first:last,first:last]` names."""
    found = _RANGE.fullmatch(text.replace(" ", ""))
    if not found or not isinstance(value, np.ndarray) or text.count(",") >= value.ndim:
        raise InputError(f"[{text}] is not a range here: write [first:last] or [0:9,0:2]")
    slices, size = [], " x ".join(map(str, value.shape))
    for axis, length in enumerate(value.shape):
        ends = found.group(2 * axis + 1, 2 * axis + 2)
        first, last = (0, length - 1) if ends[0] is None else map(int, ends)
        if first > last or first >= length or last >= length + (0 if axis else _ROWS_OF_GRACE):
            raise InputError(f"the range [{text}] does not fit the size, {size}")
        if last >= length:
            warn(f"{name}: the range is cut to the {length} rows that there are")
        slices.append(slice(first, last + 1))
    return value[tuple(slices)].copy()
