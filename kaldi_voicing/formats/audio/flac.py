"""FLAC files through soundfile, which loads much sooner than PyAV."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator

import numpy as np
import soundfile

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import pcm
from kaldi_voicing.formats.audio.decoded import Decoded, Window
from kaldi_voicing.formats.source import CHUNK_BYTES

_FORMAT, _DIGEST = (18, 8), (26, 16)  # places and lengths within STREAMINFO
_FRAME_START_BYTES = 8


def _bits_and_length(window: Window) -> tuple[int, int]:
    fields = int.from_bytes(window.at(*_FORMAT), "big")
    return (fields >> 36 & 31) + 1, fields % (1 << 36)


def is_plain(window: Window) -> bool:
    """libsndfile stops at the header's length. Tell whether the samples' digest can show that to be
    right, and no second run of frames was copied after them."""
    bits, length = _bits_and_length(window)
    place, header = 4, b"\0"
    while header and header[0] < 128:
        header = window.at(place, 4)
        place += 4 + int.from_bytes(header[1:], "big")
    first_frame = window.at(place, _FRAME_START_BYTES)
    later = (
        window.at(at, CHUNK_BYTES + _FRAME_START_BYTES)
        for at in range(place + 1, window.size, CHUNK_BYTES)
    )
    is_copied = any(first_frame in chunk for chunk in later)
    return bits in (16, 24) and length > 0 and any(window.at(*_DIGEST)) and not is_copied


def decode(window: Window) -> Iterator[Decoded]:
    """The window is a whole file."""
    (bits, length), digest = _bits_and_length(window), hashlib.md5(usedforsecurity=False)
    os.lseek(window.descriptor, 0, os.SEEK_SET)
    try:
        with soundfile.SoundFile(os.dup(window.descriptor)) as sound:
            step, dtype = (
                pcm.BLOCK_BYTES // (2 * sound.channels),
                "int16" if bits == 16 else "int32",
            )
            while len(block := sound.read(step, dtype, always_2d=True)):
                length -= len(block)
                digest.update(
                    block if bits == 16 else block.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
                )
                samples = block if bits == 16 else pcm.scale(block, 1 / 65536)
                yield Decoded(samples, sound.samplerate, f"i{bits // 8}")
    except soundfile.LibsndfileError as error:
        raise InputError(f"truncated or damaged: {error.error_string.rstrip('.')}") from None
    if length or digest.digest() != window.at(*_DIGEST):
        raise InputError(
            "truncated or damaged: the samples are not those that the header describes"
        )
