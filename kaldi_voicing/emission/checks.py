"""Checks of the arrays that callers pass in."""

from __future__ import annotations

import numpy as np

from kaldi_voicing.errors import InputError

_LARGEST_FEATURE = 1e15


def as_matrix(
    values: np.ndarray, name: str, frames: int | None = None, columns: int | None = None
) -> np.ndarray:
    """Return `values` as float32 [frames, columns]. A vector is one column."""
    matrix = np.asarray(values, np.float32)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, not an array of shape {matrix.shape}")
    if frames is not None and len(matrix) != frames:
        raise InputError(f"{name} has {len(matrix)} frames, where {frames} are needed")
    if columns is not None and matrix.shape[1] != columns:
        if len(matrix):
            raise InputError(f"{name} has {matrix.shape[1]} columns, where {columns} are needed")
        return matrix.reshape(0, columns)  # Kaldi's empty matrix has no columns.
    return matrix


def check_range(matrix: np.ndarray, name: str, low: float, high: float) -> np.ndarray:
    """Return `matrix`, after checking that it lies in [low, high] and so holds no NaN."""
    if matrix.size and not (matrix.min() >= low and matrix.max() <= high):
        frame, column = np.argwhere(~((matrix >= low) & (matrix <= high)))[0]
        raise InputError(
            f"{name} holds {matrix[frame, column]:g} at frame {frame}, column {column}, "
            f"which is outside [{low:g}, {high:g}]"
        )
    return matrix


def as_features(values: np.ndarray, dim: int | None = None) -> np.ndarray:
    name = "the feature matrix"
    matrix = as_matrix(values, name, columns=dim)
    return check_range(matrix, name, -_LARGEST_FEATURE, _LARGEST_FEATURE)


def as_mask(
    values: np.ndarray, kind: str, frames: int | None = None, columns: int | None = None
) -> np.ndarray:
    name = f"the {kind} mask"
    return check_range(as_matrix(values, name, frames, columns), name, 0, 1)


def as_subsampled_mask(
    values: np.ndarray, frames: int, factor: int, columns: int | None = None
) -> np.ndarray:
    """Return frames 0, `factor`, ... of a voicing mask: those for which nnet3 has outputs."""
    if factor == 1:
        return as_mask(values, "voicing", frames, columns)
    mask = as_mask(values, "voicing", None, columns)
    if len(mask[::factor]) != frames:
        raise InputError(
            f"the voicing mask has {len(mask)} frames, which --frame-subsampling-factor={factor} "
            f"makes {len(mask[::factor])}, where {frames} are needed"
        )
    return mask[::factor]


def as_ids(values: np.ndarray, name: str, limit: int, frames: int | None = None) -> np.ndarray:
    """Return one integer in [0, limit) per frame."""
    ids = np.asarray(values)
    if ids.ndim != 1 or (ids.size and ids.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a vector of integers")
    if frames is not None and len(ids) != frames:
        raise InputError(f"{name} has {len(ids)} frames, where {frames} are needed")
    wrong = (ids < 0) | (ids >= limit)
    if wrong.any():
        raise InputError(f"{name} holds {ids[wrong][0]}, which is outside 0 to {limit - 1}")
    return ids.astype(np.intp)
