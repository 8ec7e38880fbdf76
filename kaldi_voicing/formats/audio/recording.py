"""A recording whose samples are in memory, in a file, or still in a pipe."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from typing import IO

import numpy as np

from kaldi_voicing.errors import InputError, VoicingError, naming
from kaldi_voicing.formats.audio.pcm import FULL_SCALE, Pcm
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import truncated

MEAN = -2  # in place of a channel: the mean of two, as HTK takes it

_SPOOL_BYTES = 1 << 28


class Audio:
    """A recording or a segment. It does not depend on its table, so any thread may read it.

    Attributes
    ----------
    name : the key and the file, for messages.
    sample_rate : in Hz.
    num_channels : the number of channels.
    num_samples : the length of a channel; None for a long pipe until it has been read.
    htk_period : the sample period in the header of an HTK waveform file, or else None.
    default_channel : the channel that -1 stands for, or MEAN, if an HCopy config settles that.
    encoding : of the stored samples, as `Pcm` names it; 16 bits for a lossy format.
    is_lossy : whether it is in such a format, whose samples are floats that may pass full scale.
    """

    htk_period: float | None = None
    default_channel = -1
    encoding = "i2"
    is_lossy = False
    guesses_channel = True

    def __init__(self, name: str, rate: float, channels: int, length: int | None) -> None:
        self.name = name
        self.sample_rate = float(rate)
        self.num_channels = channels
        self.num_samples = length

    def _frames(self) -> Iterable[np.ndarray]:
        raise NotImplementedError

    def frames(self) -> Iterator[np.ndarray]:
        """Yield blocks of samples with a column for each channel."""
        length = 0
        with naming(self.name):
            for block in self._frames():
                length += len(block)
                yield block
        self.num_samples = length

    def blocks(self, channel: int = -1) -> Iterator[np.ndarray]:
        """Yield one channel in blocks of at most a few megabytes, which may be read-only.

        Samples are int16 or float32 on the int16 scale. As in Kaldi, -1 expects one channel.
        A fault raises InputError, at the latest after the last block.
        """
        count = self.num_channels
        if channel < 0 and count > 1:
            channel = self.default_channel
            if channel == MEAN:
                return map(_mean, self.frames())
        if channel >= count:
            raise InputError(
                f"{self.name}: there is no channel {channel}; there are {count}, from 0"
            )
        if channel < 0 and count > 1:
            if not self.guesses_channel:
                raise InputError(
                    f"{self.name}: the recording has {count} channels; "
                    "name one in a fifth column of the segments file, or give --channel"
                )
            warn(f"{self.name}: there are {count} channels and none was chosen; using channel 0")
        return (np.ascontiguousarray(block[:, max(channel, 0)]) for block in self.frames())

    def read(self, channel: int = -1) -> np.ndarray:
        """Return all of one channel, as `blocks` gives it."""
        return np.concatenate(list(self.blocks(channel)) or [np.zeros(0, np.int16)])


def _mean(block: np.ndarray) -> np.ndarray:
    mean = (block[:, 0].astype(np.float32) + block[:, 1]) / np.float32(2)
    return mean.astype(block.dtype)  # C's division also rounds toward zero


class StoredAudio(Audio):
    """Audio that can be read from any sample on."""

    num_samples: int

    def _frames(self) -> Iterable[np.ndarray]:
        return self.between(0, self.num_samples)

    def between(self, start: int, stop: int) -> Iterable[np.ndarray]:
        """Return the blocks of frames from `start` up to `stop`."""
        raise NotImplementedError

    def stretch(self, start: int, stop: int) -> np.ndarray:
        """Return the first channel from `start` up to `stop`, as doubles."""
        with naming(self.name):
            return np.concatenate(
                [np.zeros(0), *(block[:, 0] for block in self.between(start, stop))]
            )


class HeldAudio(StoredAudio):
    """Short audio, in memory."""

    def __init__(self, name: str, rate: float, samples: np.ndarray) -> None:
        super().__init__(name, rate, samples.shape[1], len(samples))
        self._samples = samples

    def between(self, start: int, stop: int) -> Iterable[np.ndarray]:
        return (self._samples[start:stop],)


class FileAudio(StoredAudio):
    """Uncompressed samples at an offset of a named file, or of an open temporary one."""

    def __init__(self, name: str, pcm: Pcm, file: str | IO[bytes], offset: int) -> None:
        super().__init__(name, pcm.rate, pcm.channels, (pcm.num_bytes or 0) // pcm.frame_bytes)
        self._pcm, self._file, self._offset = pcm, file, offset

    def between(self, start: int, stop: int) -> Iterable[np.ndarray]:
        pcm, file = self._pcm, self._file
        first, end = (self._offset + frame * pcm.frame_bytes for frame in (start, stop))
        with open(file, "rb", 0) if isinstance(file, str) else contextlib.nullcontext(file) as raw:
            for place in range(first, end, pcm.block_bytes):
                wanted = min(pcm.block_bytes, end - place)
                data = os.pread(raw.fileno(), wanted, place)
                if len(data) < wanted:
                    raise truncated("the audio", end - place, len(data))
                yield pcm.decode(data)


class StreamedAudio(Audio):
    """Audio that is decoded from its start as it is read."""

    def __init__(
        self,
        name: str,
        rate: float,
        channels: int,
        length: int | None,
        decode: Callable[[], Iterable[np.ndarray]],
    ) -> None:
        super().__init__(name, rate, channels, length)
        self._decode = decode

    def _frames(self) -> Iterable[np.ndarray]:
        return self._decode()


class Excerpt(StoredAudio):
    """A stretch of stored audio: one channel of it, or all if `channel` is None."""

    guesses_channel = False

    def __init__(
        self, name: str, whole: StoredAudio, start: int, stop: int, channel: int | None = None
    ) -> None:
        channels = whole.num_channels if channel is None else 1
        super().__init__(name, whole.sample_rate, channels, stop - start)
        self.htk_period, self.default_channel = whole.htk_period, whole.default_channel
        self.encoding, self.is_lossy = whole.encoding, whole.is_lossy
        self._whole, self._start = whole, start
        self._columns = slice(None) if channel is None else slice(channel, channel + 1)

    def between(self, start: int, stop: int) -> Iterable[np.ndarray]:
        blocks = self._whole.between(self._start + start, self._start + stop)
        return (block[:, self._columns] for block in blocks)


def temporary_file() -> IO[bytes]:
    """Return a file under TMPDIR that has no name, and is closed with its last reference."""
    import tempfile
    import weakref

    with tempfile.TemporaryFile() as made:
        descriptor = os.dup(made.fileno())
    file = open(descriptor, "r+b", closefd=False)  # noqa: SIM115
    weakref.finalize(file, os.close, descriptor)
    return file


def write_temporary(file: IO[bytes], data: bytes) -> None:
    """Append to a temporary file. A full disk is no fault of the entry, so `p` cannot skip it."""
    try:
        file.write(data)
        file.flush()
    except OSError as error:
        raise VoicingError(f"Cannot keep audio under TMPDIR: {error.strerror}") from None


class Spool:
    """Keeps decoded audio in temporary files, many recordings to a file."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def one_channel(self, audio: Audio, channel: int = -1) -> StoredAudio:
        """Return a channel, as `blocks` chooses it, that can be read from any sample on."""
        if isinstance(audio, StoredAudio) and audio.num_channels == 1 and channel < 1:
            return audio
        columns = (block[:, None] for block in audio.blocks(channel))
        return self._keep(audio, columns, 1)

    def keep(self, audio: Audio) -> StoredAudio:
        """Decode the audio once, and return it as stored audio."""
        return self._keep(audio, audio.frames(), audio.num_channels)

    def _keep(self, audio: Audio, blocks: Iterable[np.ndarray], channels: int) -> StoredAudio:
        if self._file is None or self._file.tell() > _SPOOL_BYTES:
            self._file = temporary_file()
        offset, encoding = self._file.tell(), "i2"
        for block in blocks:
            if block.dtype != np.int16:
                block, encoding = block / np.float32(FULL_SCALE), "f4"
            write_temporary(self._file, block.tobytes())
        pcm = Pcm(audio.sample_rate, channels, encoding, "=", self._file.tell() - offset)
        stored = FileAudio(audio.name, pcm, self._file, offset)
        stored.htk_period, stored.default_channel = audio.htk_period, audio.default_channel
        stored.encoding, stored.is_lossy = audio.encoding, audio.is_lossy
        return stored
