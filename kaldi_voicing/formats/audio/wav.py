"""The headers of WAV files: RIFF, big-endian RIFX, and RF64 for more than 4 GB."""

from __future__ import annotations

import os
import struct
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.pcm import (
    BLOCK_BYTES,
    MAX_SAMPLE_RATE,
    Pcm,
    check_format,
)
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import Source

MAGICS = (b"RIFF", b"RIFX", b"RF64")
MAX_HEADER_BYTES = 1 << 24
MAX_RIFF_BYTES = (1 << 32) - 256  # of samples

_EXTENSIBLE = 0xFFFE
_ENCODINGS = {
    **{(1, 1): "u1", (1, 2): "i2", (1, 3): "i3", (1, 4): "i4"},
    **{(3, 4): "f4", (3, 8): "f8", (6, 1): "alaw", (7, 1): "ulaw"},
}
_PLAIN = struct.Struct("<4s4x14sHIIH6sI")
_PLAIN_TEXT = (b"RIFF", b"WAVEfmt \x10\0\0\0\1\0", b"\x10\0data")
_DS64 = struct.Struct("<4sIQQQI")
_SOX_UNKNOWN = 0x7FFFF000
_UNKNOWN = (0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)  # as LAME, arecord and ffmpeg write it


def is_unknown_length(length: int, frame_bytes: int) -> bool:
    """Tell whether a length is the mark of a writer that could not seek back to fill it in."""
    return length in _UNKNOWN or 0 <= _SOX_UNKNOWN - length < frame_bytes


def read_plain_wav(path: str) -> tuple[int, np.ndarray] | None:
    """Return the rate and the samples of a short, sound, 16-bit file with the usual 44-byte header.

    This is a short cut for most corpora. For anything else, faults too, it returns None.
    """
    try:
        size = os.stat(path).st_size  # 0 for a FIFO, which must not be opened twice
        if not _PLAIN.size < size <= BLOCK_BYTES:
            return None
        descriptor = os.open(path, os.O_RDONLY)
        try:
            data = os.read(descriptor, size)
        finally:
            os.close(descriptor)
        riff, start, channels, rate, byte_rate, frame, end, length = _PLAIN.unpack_from(data)
    except (OSError, ValueError, struct.error):
        return None
    if (
        (riff, start, end, length) != (*_PLAIN_TEXT, len(data) - _PLAIN.size)
        or (frame, byte_rate) != (2 * channels, 2 * channels * rate)
        or not (0 < channels <= 2 and 0 < rate <= MAX_SAMPLE_RATE)
        or length % frame
    ):
        return None
    return rate, np.frombuffer(data, "<i2", offset=_PLAIN.size).reshape(-1, channels)


def read_wav_header(source: Source, in_archive: bool) -> Pcm | None:
    """Read up to the first sample. For a compressed codec, consume nothing and return None."""
    seen = bytearray(source.read(12, "a WAV header"))
    if seen[8:] != b"WAVE":
        raise InputError("this is a RIFF file, but not WAV audio")
    order = ">" if seen.startswith(b"RIFX") else "<"
    pcm, long_length = None, None
    while True:
        start = source.read(8, "the WAV header, up to its data chunk,")
        seen += start
        tag, length = struct.unpack(order + "4sI", start)
        if tag == b"data":
            break
        if len(seen) + length > MAX_HEADER_BYTES:
            raise InputError(f"damaged header: the chunk {tag!r} claims {length} bytes")
        body = source.read(length, f"the chunk {tag!r}")
        seen += body
        if length % 2 and source.file.peek(1)[:1] == b"\0":  # not every writer pads
            seen += source.read(1, "padding")
        if tag == b"fmt ":
            pcm = _parse_format(body, order)
        elif tag == b"ds64" and length >= 16:
            long_length = int.from_bytes(body[8:16], "little")
    if pcm is None:
        source.push_back(bytes(seen))
        return None
    if length == 0xFFFFFFFF and long_length:
        return pcm._replace(num_bytes=long_length)
    total = struct.unpack_from(order + "I", seen, 4)[0] + 8
    if length == 0:  # no samples, if the RIFF length accounts for what follows
        whole_file = total > len(seen) and source.remaining() == total - len(seen)
        is_empty = total == len(seen) if in_archive else whole_file and source.head(4) == b"LIST"
        return pcm._replace(num_bytes=0 if is_empty else None)
    if is_unknown_length(length, pcm.frame_bytes) or total - 8 in (0, 0xFFFFFFFF):
        return pcm
    return Pcm(pcm.rate, pcm.channels, pcm.encoding, order, length)


def _parse_format(body: bytes, order: str) -> Pcm | None:
    if len(body) < 16:
        raise InputError(f"damaged header: the format chunk has {len(body)} bytes, not 16")
    codec, channels, rate, byte_rate, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", body)
    if codec == _EXTENSIBLE and len(body) >= 28:
        # The codec starts the GUID, as a 32-bit field or, in sox's RIFX, as a 16-bit one.
        codec = sum(struct.unpack_from(order + "HH", body, 24))
    check_format(rate, channels)
    width = (bits + 7) // 8
    if all(codec != known for known, _ in _ENCODINGS):
        return None
    if (codec, width) not in _ENCODINGS or frame_bytes != width * channels:
        raise InputError(
            f"damaged header: {channels} channels of {bits} bits in frames of {frame_bytes} bytes"
        )
    if byte_rate != rate * frame_bytes:
        warn(f"A WAV header gives {rate} Hz, which is used, but {byte_rate} bytes a second")
    return Pcm(rate, channels, _ENCODINGS[codec, width], order)


def as_columns(value: Any) -> tuple[np.ndarray, int]:
    """Return `(samples, rate)` checked, with a column for each channel."""
    samples, rate = np.asarray(value[0]), value[1]
    if samples.ndim not in (1, 2) or not np.isfinite(samples).all() or rate != round(rate):
        raise InputError("expected finite samples, a column for each channel, and a whole rate")
    samples = samples[:, None] if samples.ndim == 1 else samples
    check_format(rate, samples.shape[1])
    return samples, round(rate)


def wav_header(pcm: Pcm, software: bytes = b"") -> bytes:
    """Return the bytes before little-endian samples: 44 of them, unless `software` is named.

    That name is padded, which leaves room to make the file RF64 once its length needs that. With no
    name, such a length is given as unknown.
    """
    ((codec, width),) = (key for key, encoding in _ENCODINGS.items() if encoding == pcm.encoding)
    rate, length, unknown = round(pcm.rate), pcm.num_bytes, _UNKNOWN[-1]
    fields = (16, codec, pcm.channels, rate, rate * pcm.frame_bytes, pcm.frame_bytes, 8 * width)
    chunks = struct.pack("<4sIHHIIHH", b"fmt ", *fields)
    is_long = length is not None and length > MAX_RIFF_BYTES
    if software:
        name = software.ljust(len(software) // 2 * 2 + 2 + _DS64.size * (not is_long), b"\0")
        chunks += struct.pack("<4sI8sI", b"LIST", 12 + len(name), b"INFOISFT", len(name)) + name
    if length is not None and not is_long:
        start = b"RIFF", 12 + len(chunks) + length + length % 2
    elif length is not None and software:
        total = 12 + _DS64.size + len(chunks) + length + length % 2
        chunks = (
            _DS64.pack(b"ds64", _DS64.size - 8, total, length, length // pcm.frame_bytes, 0)
            + chunks
        )
        start, length = (b"RF64", unknown), unknown
    else:
        start, length = (b"RIFF", unknown), unknown
    return struct.pack("<4sI4s", *start, b"WAVE") + chunks + struct.pack("<4sI", b"data", length)


def wav_entry(data: Any, rate: int, channels: int) -> list[Any]:
    """Return a 16-bit WAV file as its header and `data`, which is bytes or a `FilePart`."""
    if max(len(data), 2 * rate * channels) >= _SOX_UNKNOWN:
        raise InputError("the audio is too long for a WAV entry, which holds 2 GB")
    return [wav_header(Pcm(rate, channels, "i2", "<", len(data))), data]
