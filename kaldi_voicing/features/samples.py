"""The audio that Python callers have: any array or CPU tensor, on either scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError

FULL_SCALE = 32768


def as_array(samples: Any) -> np.ndarray:
    """Return an array, without a copy where that is possible. PyTorch is never imported."""
    if not hasattr(samples, "detach"):
        return np.asarray(samples)
    if samples.device.type != "cpu":
        raise InputError(f"the audio is on the device {samples.device}; move it with .cpu()")
    is_narrow = samples.is_floating_point() and samples.element_size() < 4
    return np.asarray((samples.float() if is_narrow else samples).detach().numpy())


def one_channel(samples: Any) -> np.ndarray:
    """Return an array in which the shape (1, N) has become (N,)."""
    array = as_array(samples)
    return array[0] if array.ndim == 2 and len(array) == 1 else array


def from_unit_scale(samples: np.ndarray) -> np.ndarray:
    """Return samples that reach ±1 on the int16 scale."""
    if samples.dtype.kind != "f":
        raise InputError(f"unit_scale=True is for floats, and the audio is of type {samples.dtype}")
    return samples * np.float32(FULL_SCALE)
