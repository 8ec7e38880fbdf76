"""The audio that Python callers have: any array or CPU tensor, on either scale."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError, VoicingWarning

FULL_SCALE = 32768
LARGEST_SAMPLE = 2.0**32  # beyond this, sums of squares could overflow a float
UNIT_SCALE_ADVICE = (
    "the samples look as if they are on the ±1 scale; multiply them by 32768, or give "
    "unit_scale=True"
)
_BYTES_ADVICE = (
    "the audio is bytes, whose encoding is not known; for 16-bit samples, give "
    'numpy.frombuffer(data, "<i2")'
)
_NATIVE = (np.dtype(np.int16), np.dtype(np.float32))
_BYTE_FORMATS = ("B", "b", "c")


def as_array(samples: Any) -> np.ndarray:
    """Return an array, without a copy where that is possible. PyTorch is never imported."""
    if type(samples) is np.ndarray:
        return samples
    if isinstance(samples, (bytes, bytearray)) or getattr(samples, "format", "") in _BYTE_FORMATS:
        raise InputError(_BYTES_ADVICE)
    if not hasattr(samples, "detach"):
        return np.asarray(samples)
    if samples.device.type != "cpu":
        raise InputError(f"the audio is on the device {samples.device}; move it with .cpu()")
    is_narrow = samples.is_floating_point() and samples.element_size() < 4
    return np.asarray((samples.float() if is_narrow else samples).detach().numpy())


def one_channel(samples: Any) -> np.ndarray:
    """Return an array in which the shapes (1, N) and (N, 1) have become (N,)."""
    array = as_array(samples)
    return array.reshape(-1) if array.ndim == 2 and 1 in array.shape else array


def from_unit_scale(samples: np.ndarray) -> np.ndarray:
    """Return samples that reach ±1 on the int16 scale."""
    if samples.dtype.kind != "f":
        raise InputError(f"unit_scale=True is for floats, and the audio is of type {samples.dtype}")
    return samples * np.float32(FULL_SCALE)


def as_samples(chunk: np.ndarray, name: str) -> np.ndarray:
    """Return one channel as the contiguous int16 or float32 array that the core reads."""
    if chunk.ndim != 1:
        raise InputError(f"{name} must be one channel, a 1-D array; got the shape {chunk.shape}")
    if chunk.dtype == np.int16:
        return np.require(chunk, requirements=["C", "A"])
    if chunk.dtype.kind not in "iuf":
        raise InputError(f"{name} must be real numbers; got the type {chunk.dtype}")
    if (
        len(chunk)
        and not -LARGEST_SAMPLE <= float(chunk.min()) <= float(chunk.max()) <= LARGEST_SAMPLE
    ):
        raise InputError(f"{name} holds NaN, infinity or values far outside the int16 scale")
    return np.require(chunk, np.float32, ["C", "A"])


class Intake:
    """Takes the pieces of a caller's audio, and warns once if they seem to be on another scale.

    `patience` is the number of samples within ±1 that a stream may start with. With None, floats
    may be on any scale.
    """

    def __init__(self, patience: float | None) -> None:
        self._patience = patience
        self._tiny: int | None = None if patience is None else 0  # None once the scale is settled
        self._has_warned = False

    def take(self, samples: Any, unit_scale: bool) -> np.ndarray:
        """Return the next piece as `as_samples` gives it."""
        given = one_channel(samples)
        piece = from_unit_scale(given) if unit_scale else given
        flags = piece.flags
        if not (piece.dtype in _NATIVE and piece.ndim == 1 and flags.contiguous and flags.aligned):
            piece = as_samples(piece, "the audio")
            if given.dtype.kind in "iu" and len(given):
                self._check_integers(given)
        if self._tiny is not None and not unit_scale and piece.any():
            is_tiny = given.dtype.kind == "f" and max(piece.max(), -piece.min()) <= 1
            self._tiny = self._tiny + len(piece) if is_tiny else None
            if (self._tiny or 0) > (self._patience or 0):
                self.finish()
        return piece

    def finish(self) -> None:
        """Judge the floats so far."""
        if self._tiny:
            self._tiny = None
            self._warn(UNIT_SCALE_ADVICE)

    def _check_integers(self, given: np.ndarray) -> None:
        start, width = f"the audio is of type {given.dtype}", given.itemsize
        if width == 1:
            advice = "(x - 128.0) * 256" if given.dtype.kind == "u" else "x * 256.0"
            self._warn(
                f"{start}, and is taken as on the int16 scale; for 8-bit audio x, give {advice}"
            )
        elif given.dtype.kind == "u":
            self._warn(
                f"{start}, and is taken as it is; subtract the value that stands for silence"
            )
        elif width > 2 and max(int(given.max()), -int(given.min())) > 4 * FULL_SCALE:
            self._warn(
                f"{start}, and goes far beyond the int16 scale; divide 32-bit samples by 65536, "
                "and 24-bit ones by 256"
            )

    def _warn(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(message, VoicingWarning, stacklevel=4)
