"""Audio that a library decodes: FLAC files through soundfile, and all the rest through PyAV.

Both libraries stop in silence at a second file that `cat` has joined to the first. So the input is
first searched for the starts of files, and each one is decoded by itself.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import pcm
from kaldi_voicing.formats.audio.decoded import Decoded, Window
from kaldi_voicing.formats.audio.recording import (
    Audio,
    HeldAudio,
    StreamedAudio,
    temporary_file,
    write_temporary,
)
from kaldi_voicing.formats.audio.trailers import SECOND_FILE, TRAILER_BYTES, are_samples
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import CHUNK_BYTES, Source, truncated

# Each is too long to occur by chance. One that starts with letters is found fastest.
_STARTS = {
    "FLAC": rb"fLaC[\0\x80]\0\0\x22",
    "Ogg": rb"OggS\0\x02\0{8}",
    "WAV": rb"RIFF....WAVE",
    "AIFF": rb"FORM....AIF[FC]",
    "CAF": rb"caff\0\x01\0\0",
    "W64": rb"riff\.\x91\xcf\x11",
    "AU": rb"\.snd\0\0\0.{5}\0\0\0",
    "SPHERE": rb"NIST_1A\n",
    "Matroska": rb"\x1aE\xdf\xa3.{1,8}B[\x82\x86]",
    "MP4": rb"ftyp(?<=\0\0\0.ftyp)",
    "ID3": rb"ID3[\2-\4]\0[\0\x40\x80][\0-\x0f][\0-\x7f]{3}[A-Z\0]{2}",
}
_PATTERNS = {name: re.compile(start, re.DOTALL) for name, start in _STARTS.items()}
_LONGEST_START, _LONGEST_HEADER = 32, 1 << 13
_CAF_HEADER_BYTES = 4096
_FIRST_OGG_PAGE_BYTES = 300  # the first pages of a video's streams follow each other


def _starts(descriptor: int, first: int) -> list[tuple[int, str]]:
    found = set()
    for place in range(first, os.fstat(descriptor).st_size, CHUNK_BYTES):
        chunk = os.pread(descriptor, CHUNK_BYTES + _LONGEST_START, place)
        for name, pattern in _PATTERNS.items():
            found |= {
                (place + m.start() - 4 * (name == "MP4"), name) for m in pattern.finditer(chunk)
            }
    return sorted(found)


def _stated_bytes(head: bytes, kind: str) -> int:
    """Return the length that a file's header gives, or 0. A writer on a pipe cannot give one."""
    data = head.find(b"data") + 4
    size = {
        "WAV": int.from_bytes(head[4:8], "little") + 8,
        "AIFF": int.from_bytes(head[4:8], "big") + 8,
        "W64": int.from_bytes(head[16:24], "little"),
        "AU": int.from_bytes(head[4:8], "big") + int.from_bytes(head[8:12], "big"),
        "CAF": int.from_bytes(head[data : data + 8], "big") + data + 8,
    }.get(kind, 0)
    is_unknown = size >= (1 << 62 if kind in ("W64", "CAF") else 0x7F000000) or size <= data + 24
    return 0 if is_unknown else size


def _own_bytes(window: Window, kind: str, name: str) -> int:
    """Return a file's length without the tags after it, which FFmpeg may take for samples."""
    stated = _stated_bytes(window.at(0, _LONGEST_HEADER), kind)
    if stated > window.size + (kind == "AIFF"):
        if kind != "WAV":
            raise truncated("the file", stated, window.size)
        warn(
            f"{name}: {truncated('the file', stated, window.size)}; using the samples that there "
            "are"
        )
    elif stated and not are_samples(window.at(stated, TRAILER_BYTES)):
        return stated
    tail = window.at(max(window.size - CHUNK_BYTES, 0), CHUNK_BYTES) if kind == "ID3" else b""
    _, is_tagged, tag = tail.partition(b"APETAGEX")
    if is_tagged and len(tag) < int.from_bytes(tag[4:8], "little") + TRAILER_BYTES:
        return window.size - len(is_tagged + tag)
    return window.size


def _parts(descriptor: int, first: int, name: str) -> Iterator[Decoded]:
    starts = _starts(descriptor, first)
    kind = starts[0][1] if starts and starts[0][0] == first else "ID3"  # MP3 has no mark of its own
    own = [first, *(place for place, other in starts if other == kind and place > first)]
    cuts = [b for a, b in itertools.pairwise(own) if kind != "Ogg" or b - a > _FIRST_OGG_PAGE_BYTES]
    for start, stop in itertools.pairwise([first, *cuts, os.fstat(descriptor).st_size]):
        if cuts and kind == "CAF" and stop - start <= _CAF_HEADER_BYTES:
            continue  # on a pipe, sox writes the header again
        window = Window(
            descriptor, start, start + _own_bytes(Window(descriptor, start, stop), kind, name)
        )
        others = [
            p - start for p, other in starts if start < p < stop and other not in (kind, "ID3")
        ]
        if others and (kind == "FLAC" or others[-1] >= window.size):
            raise InputError(SECOND_FILE)
        if kind == "FLAC" and not (start or cuts):
            from kaldi_voicing.formats.audio import flac

            if flac.is_plain(window):
                yield from flac.decode(window)
                continue
        from kaldi_voicing.formats.audio import ffmpeg

        yield from ffmpeg.decode(window, others, name)


def _decoded(file: str | IO[bytes], first: int, name: str) -> Iterator[Decoded]:
    """Yield at least one block, all of one format."""
    with open(file, "rb", 0) if isinstance(file, str) else contextlib.nullcontext(file) as raw:
        found = None
        for block in _parts(raw.fileno(), first, name):
            later = block.rate, block.samples.shape[1]
            pcm.check_format(*later)
            if (found := found or later) != later:
                raise pcm.changed_format(found, later)
            yield block
    if not found:
        raise InputError("truncated or damaged: no samples can be decoded")


def open_compressed(source: Source, name: str) -> Audio:
    """Short audio is decoded at once. A pipe is first copied to a temporary file."""
    file: str | IO[bytes]
    if source.path is not None:
        file, start = source.path, source.file.tell()
    else:
        file, start = temporary_file(), 0
        for chunk in source.chunks():
            write_temporary(file, chunk)
    blocks = _decoded(file, start, name)
    first, *more = itertools.islice(blocks, 2)
    begun = [itertools.chain([first, *more], blocks)]

    def decode() -> Iterator[np.ndarray]:
        for block in begun.pop() if begun else _decoded(file, start, name):
            yield block.samples.astype(first.samples.dtype, copy=False)

    audio: Audio = HeldAudio(name, first.rate, first.samples)
    if more:
        audio = StreamedAudio(name, first.rate, first.samples.shape[1], None, decode)
    audio.encoding, audio.is_lossy = first.encoding or "i2", not first.encoding
    return audio
