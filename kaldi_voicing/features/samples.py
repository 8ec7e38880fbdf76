"""The audio that Python callers have: any array or CPU tensor, on either scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError

FULL_SCALE = 32768
LARGEST_SAMPLE = 2.0**32  # beyond this, sums of squares could overflow a float
# Floats that are not whole numbers have a full scale of 1 if they stay under the first, which
# leaves room for overshoot, and of 32768 if they pass the second.
_UNIT_PEAK, _INT16_PEAK = 2, 16
_SCALE_ADVICE = "give unit_scale=True if their full scale is 1, or unit_scale=False if it is 32768"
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


def on_any_scale(samples: Any, unit_scale: bool | None) -> np.ndarray:
    """Return one channel as `as_samples` gives it, for work that its gain has no bearing on."""
    given = one_channel(samples)
    piece = from_unit_scale(given) if unit_scale else given
    is_native = piece.dtype in _NATIVE and piece.ndim == 1
    is_ready = is_native and piece.flags.contiguous and piece.flags.aligned
    return piece if is_ready else as_samples(piece, "the audio")


def _check_integers(given: np.ndarray) -> None:
    start = f"the audio is of type {given.dtype}"
    if given.itemsize == 1:
        advice = "(x - 128.0) * 256" if given.dtype.kind == "u" else "x * 256.0"
        raise InputError(f"{start}; for 8-bit audio x, give {advice}")
    if given.dtype.kind == "u":
        raise InputError(f"{start}; subtract the value that stands for silence")
    if given.itemsize > 2 and max(int(given.max()), -int(given.min())) > 4 * FULL_SCALE:
        raise InputError(
            f"{start}, and goes far beyond the int16 scale; divide 32-bit samples by 65536, "
            "and 24-bit ones by 256"
        )


class Intake:
    """Brings the pieces of one recording to the int16 scale.

    Where `unit_scale` is None, the first floats that are not silent settle it. Later ones that
    belie them are refused.
    """

    def __init__(self, unit_scale: bool | None) -> None:
        self.unit_scale = unit_scale
        self._is_sure = unit_scale is not None
        self._peak = 0.0

    def judge(self, given: np.ndarray) -> None:
        """Take note of samples, which may be all that are to come."""
        if given.dtype.kind in "iu" and given.size and not self.unit_scale:
            _check_integers(given)
        if self._is_sure or given.dtype.kind != "f" or not given.size:
            return
        peak = max(float(given.max()), -float(given.min()))
        if not 0 < peak < np.inf:
            return
        self._peak = max(self._peak, peak)
        if self.unit_scale is None:
            is_int16 = peak > _INT16_PEAK or bool((given == np.rint(given)).all())
            self.unit_scale, self._is_sure = not is_int16 and peak <= _UNIT_PEAK, is_int16
        elif peak > _INT16_PEAK and self.unit_scale:
            raise InputError(
                f"the samples began within ±1, and now reach {peak:g}; {_SCALE_ADVICE}"
            )
        elif peak > _INT16_PEAK:
            self._is_sure = True

    def take(self, samples: Any) -> np.ndarray:
        """Return the next piece as `as_samples` gives it."""
        self.judge(given := one_channel(samples))
        return on_any_scale(given, self.unit_scale)

    def finish(self) -> None:
        """Refuse floats that were too loud for one scale, and too faint for the other."""
        if self.unit_scale is False and not self._is_sure:
            raise InputError(f"the samples reach only {self._peak:g}; {_SCALE_ADVICE}")
