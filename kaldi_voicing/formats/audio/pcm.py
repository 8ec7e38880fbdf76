"""Uncompressed samples, in any of their encodings, as numbers on the int16 scale."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from kaldi_voicing.errors import InputError

BLOCK_BYTES = 1 << 21
MAX_CHANNELS = 1024
MAX_SAMPLE_RATE = 10_000_000
FULL_SCALE = 32768

ENCODING_BYTES = {
    **{"u1": 1, "i1": 1, "ulaw": 1, "alaw": 1},
    **{"i2": 2, "i3": 3, "i4": 4, "f4": 4, "f8": 8},
}
# On the int16 scale, the smallest step of each encoding whose steps are coarser than 16-bit ones.
COARSE_STEPS = {"u1": 256, "i1": 256, "ulaw": 8, "alaw": 16}


class Pcm(NamedTuple):
    """What a header says of its samples. `num_bytes` is None if they run to the input's end."""

    rate: float
    channels: int
    encoding: str
    order: str = "<"
    num_bytes: int | None = None

    @property
    def frame_bytes(self) -> int:
        return self.channels * ENCODING_BYTES[self.encoding]

    @property
    def block_bytes(self) -> int:
        return BLOCK_BYTES - BLOCK_BYTES % self.frame_bytes

    def decode(self, data: Any) -> np.ndarray:
        """Return the whole frames in `data` as int16 or float32, with a column for each channel."""
        count = len(data) // self.frame_bytes * self.channels
        samples: np.ndarray
        if self.encoding == "i2":
            samples = np.frombuffer(data, self.order + "i2", count).astype(np.int16, copy=False)
        elif ENCODING_BYTES[self.encoding] == 1:
            samples = _byte_table(self.encoding)[np.frombuffer(data, "u1", count)]
        elif self.encoding == "i3":
            wide = np.zeros((count, 4), "u1")
            start = int(self.order == "<")
            wide[:, start : start + 3] = np.frombuffer(data, "u1", 3 * count).reshape(count, 3)
            samples = scale(wide.view(self.order + "i4"), 1 / 65536)
        else:
            stored = np.frombuffer(data, self.order + self.encoding, count)
            samples = scale(stored, 1 / 65536 if self.encoding == "i4" else FULL_SCALE)
        return samples.reshape(-1, self.channels)

    def encode(self, samples: np.ndarray) -> bytes:
        """Return the nearest values that the encoding has to samples on the int16 scale."""
        if self.encoding[0] == "f":
            return (samples / np.float32(FULL_SCALE)).astype(self.order + self.encoding).tobytes()
        if self.encoding in ("i3", "i4"):
            top = 1 << 8 * ENCODING_BYTES[self.encoding] - 1
            wide = np.rint(samples * np.float64(top / FULL_SCALE)).clip(-top, top - 1)
            data = wide.astype(self.order + "i4", order="C").reshape(-1, 1).view("u1")
            start = int(self.order == ">" and self.encoding == "i3")
            return data[:, start : start + ENCODING_BYTES[self.encoding]].tobytes()
        rounded = np.rint(samples).clip(-FULL_SCALE, FULL_SCALE - 1)
        if self.encoding == "i2":
            return rounded.astype(self.order + "i2").tobytes()
        return _nearest_bytes(self.encoding)[rounded.astype(np.intp) + FULL_SCALE].tobytes()


class Header(NamedTuple):
    """Uncompressed audio: HTK's name for its format, its samples, and HTK's sample period."""

    format: str
    pcm: Pcm
    htk_period: float | None = None


def check_format(rate: float, channels: int) -> None:
    """Refuse a sample rate or a number of channels that only a damaged header would give."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(f"damaged header: {channels} channels, where 1 to {MAX_CHANNELS} are read")
    if not 1 <= rate <= MAX_SAMPLE_RATE:
        raise InputError(f"damaged header: the sample rate is {rate:g} Hz")


def changed_format(first: tuple[int, ...], later: tuple[int, ...]) -> InputError:
    """Return the error for audio whose rate or number of channels changes on the way."""
    formats = " to ".join(f"{channels} x {rate} Hz" for rate, channels in (first, later))
    change = "its codec" if first == later else f"from {formats}"
    return InputError(f"the audio changes {change}, as joined files do; convert them one by one")


def scale(samples: np.ndarray, factor: float) -> np.ndarray:
    """Return the samples times `factor` as float32, all finite."""
    with np.errstate(all="ignore"):
        scaled = samples.astype(np.float32) * np.float32(factor)
    if not np.isfinite(scaled).all():
        raise InputError("the audio has NaN or infinite samples")
    return scaled


@functools.cache
def _byte_table(encoding: str) -> np.ndarray:
    """Return the value of each byte. The two logarithmic laws are those of ITU-T G.711."""
    byte = np.arange(256)
    if encoding in ("u1", "i1"):
        return (((byte ^ 128 * (encoding == "i1")) - 128) * 256).astype(np.int16)
    bits = byte ^ (0x7F if encoding == "ulaw" else 0x55)
    segment, step = bits >> 4 & 7, bits & 15
    if encoding == "ulaw":
        size = ((2 * step + 33 << segment) - 33) * 4
    else:
        size = np.where(segment == 0, 2 * (2 * step + 1), 2 * step + 33 << segment) * 4
    return np.where(byte & 128, size, -size).astype(np.int16)


@functools.cache
def _nearest_bytes(encoding: str) -> np.ndarray:
    """Return the byte for each 16-bit value, from the lowest. Of µ-law's two zeros, it is 0xFF."""
    values, places = np.unique(_byte_table(encoding)[::-1], return_index=True)
    borders = (values[1:].astype(float) + values[:-1]) / 2
    nearest = np.searchsorted(borders, np.arange(-FULL_SCALE, FULL_SCALE), "right")
    return (255 - places[nearest]).astype(np.uint8)
