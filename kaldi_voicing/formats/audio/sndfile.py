"""FLAC, Ogg and the other compressed formats, through libsndfile."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import soundfile

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import pcm
from kaldi_voicing.formats.audio.recording import (
    Audio,
    StreamedAudio,
    temporary_file,
    write_temporary,
)
from kaldi_voicing.formats.audio.wav import is_unknown_length
from kaldi_voicing.formats.source import Source, truncated

_SIXTEEN_BITS = ("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW")
_UNKNOWN_LENGTH = 1 << 62
# libsndfile shortens a truncated file's length to what is there, and only logs that.
_SHORTENED = re.compile(r"(?:data|SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)")
_SOX_UNKNOWN_AIFF = 0x7F000000
_OGG_PAGE_BYTES = 27 + 255 + 255 * 255


class _Forward(soundfile.SoundFile):
    """A file that is only read forward: soundfile's seek after each read fails on piped FLAC."""

    def seekable(self) -> bool:
        return False


def open_compressed(source: Source, name: str) -> Audio:
    """Return audio that is decoded when it is read. A pipe is first copied to a temporary file."""
    file: str | IO[bytes]
    if source.path is not None and source.file.tell() == 0:
        file = source.path
    else:
        file = temporary_file()
        for chunk in source.chunks():
            write_temporary(file, chunk)
    with _opened(file) as sound:
        rate, channels = sound.samplerate, sound.channels
        pcm.check_format(rate, channels)
        # The length of an MP3 file is an estimate.
        length = sound.frames if sound.frames < _UNKNOWN_LENGTH and sound.format != "MP3" else None
        for claim, found in (map(int, pair) for pair in _SHORTENED.findall(sound.extra_info)):
            if found + 1 < claim < _SOX_UNKNOWN_AIFF and not is_unknown_length(claim, 1):
                raise truncated("the audio", claim, found)
    return StreamedAudio(name, rate, channels, length, lambda: _decode(file, length))


@contextlib.contextmanager
def _opened(file: str | IO[bytes]) -> Iterator[Any]:
    descriptor = os.open(file, os.O_RDONLY) if isinstance(file, str) else os.dup(file.fileno())
    if os.pread(descriptor, 4, 0) == b"OggS" and not _ogg_is_whole(descriptor):
        os.close(descriptor)
        raise InputError("truncated: the last Ogg page is missing")
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        with _Forward(descriptor) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise InputError(f"truncated or damaged audio: {error.error_string}") from None


def _ogg_is_whole(descriptor: int) -> bool:
    """Tell whether the file ends with a whole page that is marked as the end of a stream."""
    size = os.fstat(descriptor).st_size
    tail = os.pread(descriptor, _OGG_PAGE_BYTES, max(0, size - _OGG_PAGE_BYTES))
    for page in re.finditer(rb"OggS\0[\4-\7].{21}", tail, re.DOTALL):
        count = page[0][-1]
        if page.end() + count + sum(tail[page.end() : page.end() + count]) <= len(tail):
            return True
    return False


def _decode(file: str | IO[bytes], length: int | None) -> Iterator[np.ndarray]:
    found = 0
    with _opened(file) as sound:
        dtype = "int16" if sound.subtype in _SIXTEEN_BITS else "float32"
        step = pcm.BLOCK_BYTES // (2 * sound.channels)
        while found != length:
            wanted = step if length is None else min(step, length - found)
            block = sound.read(wanted, dtype, always_2d=True)
            if not len(block):
                break
            found += len(block)
            yield block if dtype == "int16" else pcm.scale(block, pcm.FULL_SCALE)
    if length is not None and found < length:
        raise InputError(f"truncated: the header promises {length} samples, and there are {found}")
