"""NumPy's .npy files. Only plain numbers are read, so nothing is unpickled."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np
from numpy.lib import format as npy

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.source import Source, check_shape

MAGIC = b"\x93NUMPY"


def read_npy(source: Source) -> np.ndarray:
    """Read an array. Its size is checked before any memory is taken."""
    try:
        is_first = npy.read_magic(source.file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, is_by_columns, dtype = read_header(source.file)
    except Exception as error:  # its parser has many kinds
        raise InputError(f"this is not a NumPy file, or is damaged: {str(error)[:100]}") from None
    if dtype.kind not in "iufb":
        raise InputError(f"expected real numbers, found the type {dtype}; nothing is unpickled")
    check_shape(1, *shape)
    values = source.read_array(dtype, math.prod(shape), "the array")
    return np.ascontiguousarray(values.reshape(shape, order="F" if is_by_columns else "C"))


def npy_parts(array: np.ndarray) -> list[Any]:
    """Return an array's file, in parts."""
    array, header = np.ascontiguousarray(array), io.BytesIO()
    npy.write_array_header_1_0(header, npy.header_data_from_array_1_0(array))
    return [header.getvalue(), array.reshape(-1).view(np.uint8).data]
