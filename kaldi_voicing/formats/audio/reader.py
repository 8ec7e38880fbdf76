"""Open audio by its content, whatever its name."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterator

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import slips
from kaldi_voicing.formats.audio import sphere, wav
from kaldi_voicing.formats.audio.pcm import BLOCK_BYTES, Pcm
from kaldi_voicing.formats.audio.recording import (
    Audio,
    FileAudio,
    HeldAudio,
    Spool,
    StreamedAudio,
)
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.config import TICKS_PER_SECOND
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.source import Source, truncated

# An HTK header holds a whole number of ticks, which these rates are not.
_ROUNDED_RATES = (11025, 12000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)
_IGNORED_BYTES = 1024  # padding, or the error of a length that sox estimated
_METADATA = re.compile(rb"\0?([\w ]{4}...\0|ID3|TAG)", re.DOTALL)
_MP3_FRAMES = (b"\xff\xfb", b"\xff\xfa", b"\xff\xf3", b"\xff\xf2", b"\xff\xe3")


def open_audio(source: Source, name: str, options: TableOptions) -> Audio:
    """Return the audio that fills `source`, and see to closing that.

    Short uncompressed audio is read at once. A long pipe stays open until it has been read.
    """
    with contextlib.ExitStack() as stack:
        stack.enter_context(source)
        pcm, period = _read_header(source, options)
        if pcm is None:
            from kaldi_voicing.formats.audio.sndfile import open_compressed

            return open_compressed(source, name)
        if source.path is not None:
            audio = _from_file(source, pcm, name)
            _check_what_follows(source, name)
        else:
            audio = _from_stream(_whole_stream(stack.pop_all(), source, pcm, name), pcm, name)
    audio.htk_period = period
    return audio


def read_archived_audio(source: Source, name: str, spool: Spool) -> Audio:
    """Return the WAV entry at this point of an archive, and move past it."""
    pcm = wav.read_wav_header(source, True) if source.file.peek(1)[:1] == b"R" else None
    if pcm is None:
        is_object = source.file.peek(2)[:2] in (b"\0B", b" [")
        found = "a Kaldi object, such as features" if is_object else "other data"
        raise InputError(f"expected uncompressed WAV audio, found {found}")
    if source.path is not None:
        audio = _from_file(source, pcm, name)
    else:
        audio = _from_stream(_stream(source, pcm, None), pcm, name)
        if not isinstance(audio, HeldAudio):
            audio.name = "the samples"  # the table adds the key to a message
            audio = spool.keep(audio)
            audio.name = name
    if (pcm.num_bytes or 0) % 2 and source.file.peek(1)[:1] == b"\0":
        source.file.read(1)
    return audio


def _read_header(source: Source, options: TableOptions) -> tuple[Pcm | None, int | None]:
    """Return the layout of the samples, or None if they are compressed; and HTK's period."""
    head = source.head(params.HEADER_BYTES)
    if head.startswith(wav.MAGICS):
        return wav.read_wav_header(source, False), None
    if head.startswith(sphere.MAGIC):
        return sphere.read_sphere_header(source), None
    if slips.AUDIO_MAGIC.match(head):
        return None, None
    layout = params.find_layout(head, options.htk_byte_order, source.remaining())
    if layout and layout.base == "WAVEFORM" and layout.frame_bytes == 2:
        source.read(params.HEADER_BYTES, "an HTK header")
        exact = (r for r in _ROUNDED_RATES if abs(TICKS_PER_SECOND / r - layout.period) < 1)
        rate = max(1, next(exact, TICKS_PER_SECOND / layout.period))
        return Pcm(rate, 1, "i2", layout.order, 2 * layout.rows), layout.period
    if head.startswith(_MP3_FRAMES):
        return None, None
    if not head:
        raise InputError("there is no audio: the input is empty")
    if layout:
        raise InputError(f"expected audio, found HTK features of the kind {layout.base}")
    raise InputError(
        f"this is not WAV, FLAC, Ogg, SPHERE or HTK audio: it starts with {head!r}. "
        "For raw samples, write `sox -t raw -r 16000 -e signed -b 16 FILE -t wav - |` in wav.scp"
    )


def _from_file(source: Source, pcm: Pcm, name: str) -> Audio:
    assert source.path is not None and source.size is not None
    offset = source.file.tell()
    left = source.size - offset
    length = left if pcm.num_bytes is None else pcm.num_bytes
    if left < length:
        raise truncated("the audio", length, left)
    if pcm.num_bytes is None:
        _check_last_frame(length, pcm)
    if length <= BLOCK_BYTES:
        return HeldAudio(name, pcm.rate, pcm.decode(source.read(length, "the audio")))
    source.file.seek(offset + length)
    return FileAudio(name, pcm._replace(num_bytes=length), source.path, offset)


def _check_what_follows(source: Source, name: str) -> None:
    """Report samples past the header's length, as a recorder that crashed leaves them."""
    rest = source.file.read(_IGNORED_BYTES + 1)
    if len(rest) > _IGNORED_BYTES and not _METADATA.match(rest):
        warn(f"{name}: more data follows the length that the header gives, and is left out")


def _check_last_frame(length: int, pcm: Pcm) -> None:
    """Audio of unknown length can still show that it was cut: by ending inside a frame."""
    partial = length % pcm.frame_bytes
    is_padding = partial == 1 and length % 2 == 0
    if partial and not is_padding:
        raise truncated("the last sample", pcm.frame_bytes, partial)


def _stream(source: Source, pcm: Pcm, lenient_name: str | None) -> Iterator[np.ndarray]:
    found = 0
    for chunk in source.chunks(pcm.num_bytes, pcm.block_bytes):
        found += len(chunk)
        yield pcm.decode(chunk)
    if pcm.num_bytes is None:
        _check_last_frame(found, pcm)
    elif found < pcm.num_bytes:
        error = truncated("the audio", pcm.num_bytes, found)
        if lenient_name is None or not found:
            raise error
        source.close()  # a failed command is the better explanation
        warn(f"{lenient_name}: {error}; using those, since a pipe's header may hold an estimate")


def _whole_stream(
    closer: contextlib.ExitStack, source: Source, pcm: Pcm, name: str
) -> Iterator[np.ndarray]:
    with closer:
        yield from _stream(source, pcm, name if source.size is None else None)
        if not source.file.closed:
            _check_what_follows(source, name)
            for _ in source.chunks(wav.MAX_HEADER_BYTES):  # let the command finish
                pass


def _from_stream(blocks: Iterator[np.ndarray], pcm: Pcm, name: str) -> Audio:
    first = list(itertools.islice(blocks, 2))
    if len(first) < 2:
        return HeldAudio(name, pcm.rate, first[0] if first else pcm.decode(b""))
    unread = [itertools.chain(first, blocks)]

    def decode() -> Iterator[np.ndarray]:
        if not unread:
            raise InputError("long audio from a pipe can be read only once")
        return unread.pop()

    return StreamedAudio(name, pcm.rate, pcm.channels, None, decode)
