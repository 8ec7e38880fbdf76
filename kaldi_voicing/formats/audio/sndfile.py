"""FLAC, Ogg, MP3 and the other formats that libsndfile decodes, one stream at a time."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import soundfile

from kaldi_voicing.formats.audio import chunked, flac, mpeg, ogg, pcm
from kaldi_voicing.formats.audio.foreign import Undecoded, with_ffmpeg
from kaldi_voicing.formats.audio.parts import Part, View
from kaldi_voicing.formats.audio.recording import (
    Audio,
    StreamedAudio,
    temporary_file,
    write_temporary,
)
from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import Source

_SIXTEEN_BITS = ("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW")
SUBTYPES = {
    **{"u1": "PCM_U8", "i1": "PCM_S8", "ulaw": "ULAW", "alaw": "ALAW"},
    **{"i2": "PCM_16", "i3": "PCM_24", "i4": "PCM_32", "f4": "FLOAT", "f8": "DOUBLE"},
}
_UNKNOWN_LENGTH = 1 << 62

_File = str | IO[bytes]


class _Forward(soundfile.SoundFile):
    """A file that is only read forward: soundfile's seek after each read fails on piped FLAC."""

    def seekable(self) -> bool:
        return False


def open_compressed(source: Source, name: str) -> Audio:
    """Return audio that is decoded when it is read. A pipe is first copied to a temporary file."""
    file: _File
    if source.path is not None:
        file, start = source.path, source.file.tell()
    else:
        file, start = temporary_file(), 0
        for chunk in source.chunks():
            write_temporary(file, chunk)
    with _descriptor(file) as descriptor:
        parts = _split(View(descriptor), start, name)
        formats, lengths = [], []
        for part in parts:
            with _opened(descriptor, part) as sound:
                formats.append((sound.samplerate, sound.channels, sound.subtype))
                lengths.append(_length(part, sound))
    rate, channels, subtype = formats[0]
    pcm.check_format(rate, channels)
    for later in formats:
        if later[:2] != (rate, channels):
            raise pcm.changed_format((rate, channels), later[:2])
    dtype = "int16" if all(kind in _SIXTEEN_BITS for *_, kind in formats) else "float32"

    def decode() -> Iterator[np.ndarray]:
        with _descriptor(file) as descriptor:
            for part, length in zip(parts, lengths, strict=True):
                with _opened(descriptor, part) as sound:
                    for _ in _blocks(sound, part.skip, dtype):
                        pass
                    yield from _blocks(sound, length, dtype)
                if part.warning:
                    warn(f"{name}: {part.warning}")

    audio = StreamedAudio(name, rate, channels, sum(lengths), decode)
    audio.encoding = next((key for key, kind in SUBTYPES.items() if kind == subtype), "i2")
    audio.is_lossy = subtype not in SUBTYPES.values()
    return audio


def _split(view: View, start: int, name: str) -> list[Part]:
    head = view.at(start, 16)
    if head.startswith(b"fLaC"):
        return flac.split(view, start)
    if head.startswith(b"OggS"):
        return ogg.split(view, start, name)
    if AUDIO_MAGIC.match(head):
        return chunked.split(view, start, name)
    return mpeg.split(view, start, view.size, name)


def _length(part: Part, sound: Any) -> int:
    length = sound.frames if part.length is None else part.length
    if not part.least <= length < _UNKNOWN_LENGTH:
        raise Undecoded("truncated or damaged: the stream's times do not fit its audio")
    return int(length)


@contextlib.contextmanager
def _descriptor(file: _File) -> Iterator[int]:
    """Open the input, and add the ffmpeg command to any failure that it may get past."""
    try:
        with open(file, "rb", 0) if isinstance(file, str) else contextlib.nullcontext(file) as raw:
            yield raw.fileno()
    except Undecoded as error:
        raise with_ffmpeg(error, file if isinstance(file, str) else None) from None


@contextlib.contextmanager
def _opened(descriptor: int, part: Part) -> Iterator[Any]:
    """Open a stream in place if it is the whole file, or else as a temporary file.

    A file object would save that copy, but an exception in a callback from C is lost.
    """
    view = View(descriptor)
    if part.pieces != [range(view.size)] or part.size:
        copy = temporary_file()
        for piece in part.pieces:
            for chunk in view.chunks(piece) if isinstance(piece, range) else [piece]:
                write_temporary(copy, chunk)
        copy.truncate(max(part.size, copy.tell()))
        descriptor = copy.fileno()
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        sound = _Forward(os.dup(descriptor))
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        raise Undecoded(f"this {part.what} is not decoded, or is damaged ({cause})") from None
    with sound:
        yield sound


def _blocks(sound: Any, length: int, dtype: str) -> Iterator[np.ndarray]:
    found, step = 0, pcm.BLOCK_BYTES // (2 * sound.channels)
    while found < length:
        try:
            block = sound.read(min(step, length - found), dtype, always_2d=True)
        except soundfile.LibsndfileError as error:
            raise Undecoded(f"truncated or damaged: {error.error_string.rstrip('.')}") from None
        if not len(block):
            raise Undecoded(f"truncated or damaged: only {found} of {length} samples decode")
        found += len(block)
        yield block if dtype == "int16" else pcm.scale(block, pcm.FULL_SCALE)
