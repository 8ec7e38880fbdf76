"""Open audio, and read as much of it as there is, whatever length its header gives."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Generator, Iterator

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import htk_formats, trailers, wav
from kaldi_voicing.formats.audio.headers import read_header
from kaldi_voicing.formats.audio.pcm import BLOCK_BYTES, Header, Pcm, check_format
from kaldi_voicing.formats.audio.recording import (
    Audio,
    FileAudio,
    HeldAudio,
    Spool,
    StreamedAudio,
)
from kaldi_voicing.formats.htk.config import HtkSource
from kaldi_voicing.formats.kaldi import extensions
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.source import Source, truncated

_MORE_SAMPLES = "more samples follow the length that the header gives, and are used"


def htk_source(options: TableOptions) -> HtkSource | None:
    """Return HCopy's rules for audio, if the options carry them."""
    return getattr(options, "source", None)


def open_audio(source: Source, name: str, options: TableOptions) -> Audio:
    """Return the audio that fills `source`, and see to closing that.

    Short uncompressed audio is read at once. A long pipe stays open until it has been read.
    """
    htk = htk_source(options)
    if not getattr(options, "strict_audio", True):
        source.forgive = lambda failure: warn(f"{name}: {failure}; using what it wrote")
    with contextlib.ExitStack() as stack:
        stack.enter_context(source)
        head = source.head(4) if htk else b""
        header = read_header(source, name, options.htk_byte_order, htk)
        if header is None:
            from kaldi_voicing.formats.audio.compressed import open_compressed

            audio = open_compressed(source, name)
        else:
            # ffmpeg reads SPHERE to its end, where Kaldi and HTK stop at the header's length.
            runs_on = header.format == "NIST" and htk is None
            if source.path is not None:
                audio = _whole_file(source, header, name, runs_on)
            else:
                blocks = _whole_stream(stack.pop_all(), source, header, name, runs_on)
                audio = _from_stream(blocks, header.pcm, name)
            audio.htk_period, audio.encoding = header.htk_period, header.pcm.encoding
    if htk:
        htk_formats.as_hcopy_hears(audio, htk, head)
    return audio


def read_archived_audio(source: Source, name: str, spool: Spool) -> Audio:
    """Return the WAV entry at this point of an archive, and move past it."""
    if source.file.peek(1)[:1] == b"A" and source.head(5) == extensions.AUDIO:
        rate, samples = extensions.read_audio(source)
        check_format(rate, samples.shape[1])
        return HeldAudio(name, rate, samples)
    extensions.refuse_pickle(source)
    pcm = wav.read_wav_header(source, True) if source.file.peek(1)[:1] == b"R" else None
    if pcm is None:
        is_object = source.file.peek(2)[:2] in (b"\0B", b" [")
        found = "a Kaldi object, such as features" if is_object else "other data"
        raise InputError(f"expected uncompressed WAV audio, found {found}")
    if source.path is not None:
        audio = _from_file(source, pcm, name)
    else:
        audio = _from_stream(_archived_stream(source, pcm), pcm, name)
        if not isinstance(audio, HeldAudio):
            audio.name = "the samples"  # the table adds the key to a message
            audio = spool.keep(audio)
            audio.name = name
    audio.encoding = pcm.encoding
    if (pcm.num_bytes or 0) % 2 and source.file.peek(1)[:1] == b"\0":
        source.file.read(1)
    return audio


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


def _check_last_frame(length: int, pcm: Pcm) -> None:
    """Audio of unknown length can still show that it was cut: by ending inside a frame."""
    partial = length % pcm.frame_bytes
    is_padding = partial == 1 and length % 2 == 0
    if partial and not is_padding:
        raise truncated("the last sample", pcm.frame_bytes, partial)


def _check_length(header: Header, found: int, name: str, is_sloppy: bool) -> None:
    """Report audio that ends early. As in Kaldi, that is only a warning for WAV."""
    pcm = header.pcm
    try:
        if pcm.num_bytes is None:
            _check_last_frame(found, pcm)
        elif found < pcm.num_bytes:
            raise truncated("the audio", pcm.num_bytes, found)
    except InputError as error:
        is_bare = header.format in htk_formats.HEADERLESS  # HTK drops half a sample
        counts_channels = found * pcm.channels == pcm.num_bytes  # as some SPHERE headers do
        if not found or not (header.format == "WAV" or is_sloppy or is_bare or counts_channels):
            raise
        warn(f"{name}: {error}; using the samples that there are")


def _check_trailer(rest: bytes, header: Header, name: str) -> None:
    if header.format == "WAV" and trailers.is_another_file(rest):
        warn(f"{name}: a second audio file follows the first and, as in Kaldi, is left out")
    else:
        trailers.check_trailer(rest, name)


def _whole_file(source: Source, header: Header, name: str, runs_on: bool) -> Audio:
    assert source.size is not None
    offset, claimed = source.file.tell(), header.pcm.num_bytes
    left = source.size - offset
    if claimed is None or left < claimed:
        _check_length(header, left, name, is_sloppy=claimed == source.size)
    if claimed is None or left <= claimed:
        return _from_file(source, header.pcm._replace(num_bytes=left), name)
    source.file.seek(offset + claimed)
    rest = source.file.read(trailers.TRAILER_BYTES)
    source.file.seek(offset)
    if runs_on and trailers.are_samples(rest):
        warn(f"{name}: {_MORE_SAMPLES}")
        return _from_file(source, header.pcm._replace(num_bytes=left), name)
    _check_trailer(rest, header, name)
    return _from_file(source, header.pcm, name)


def _stream(source: Source, pcm: Pcm) -> Generator[np.ndarray, None, int]:
    found = 0
    for chunk in source.chunks(pcm.num_bytes, pcm.block_bytes):
        found += len(chunk)
        yield pcm.decode(chunk)
    return found


def _archived_stream(source: Source, pcm: Pcm) -> Iterator[np.ndarray]:
    found = yield from _stream(source, pcm)
    if pcm.num_bytes is None:
        _check_last_frame(found, pcm)
    elif found < pcm.num_bytes:
        raise truncated("the audio", pcm.num_bytes, found)


def _whole_stream(
    closer: contextlib.ExitStack, source: Source, header: Header, name: str, runs_on: bool
) -> Iterator[np.ndarray]:
    pcm = header.pcm
    with closer:
        found = yield from _stream(source, pcm)
        if found != pcm.num_bytes:
            is_estimate = source.size is None and pcm.num_bytes is not None  # as sox may write
            source.close()  # a failed command is the better explanation
            _check_length(header, found, name, is_estimate)
            return
        rest = source.file.read(trailers.TRAILER_BYTES)
        if runs_on and trailers.are_samples(rest):
            warn(f"{name}: {_MORE_SAMPLES}")
            source.push_back(rest)
            yield from _stream(source, pcm._replace(num_bytes=None))
            return
        _check_trailer(rest, header, name)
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
