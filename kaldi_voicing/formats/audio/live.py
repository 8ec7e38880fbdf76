"""WAV or raw audio from a pipe, passed on as soon as it arrives."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.audio import sphere, wav
from kaldi_voicing.formats.audio.pcm import MAX_CHANNELS, Pcm
from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import Source, truncated
from kaldi_voicing.option import option

_READ_BYTES = 1 << 16
_TRAILER_BYTES = 1 << 10
_ENCODINGS = {
    **{"s16": "i2", "s24": "i3", "s32": "i4", "f32": "f4", "f64": "f8"},
    **{"u8": "u1", "s8": "i1", "ulaw": "ulaw", "alaw": "alaw"},
    **{"s16le": "i2", "mulaw": "ulaw"},
}


@dataclasses.dataclass(frozen=True)
class RawOptions:
    """The layout of audio that has no header."""

    raw_rate: int | None = option(
        None, "The input is raw samples at this rate in Hz, not WAV", low=1000, high=768000
    )
    raw_encoding: str = option("s16", "Their encoding; floats are ±1", choices=tuple(_ENCODINGS))
    raw_channels: int = option(1, "Their number of channels", low=1, high=MAX_CHANNELS)
    raw_byte_order: str = option("little", "Their byte order", choices=("little", "big"))


def raw_layout(raw: RawOptions) -> Pcm | None:
    """Return the layout that the options give, if they give one."""
    if raw.raw_rate is None:
        if raw != RawOptions():
            raise InputError("raw samples need --raw-rate too")
        return None
    if raw.raw_encoding == "s16le" and raw.raw_byte_order == "big":
        raise InputError("s16le is little-endian; for big-endian samples, give --raw-encoding=s16")
    order = "<" if raw.raw_byte_order == "little" else ">"
    return Pcm(raw.raw_rate, raw.raw_channels, _ENCODINGS[raw.raw_encoding], order)


class NotLive(InputError):
    """Audio in a format that cannot be passed on as it arrives. None of it has been consumed."""


class LiveAudio(Audio):
    """Audio whose blocks are whatever has arrived. It can be read once.

    Attributes
    ----------
    pcm : the layout of its samples.
    """

    def __init__(
        self, source: Source, raw: RawOptions, is_cut_off: Callable[[], object] = bool
    ) -> None:
        """`is_cut_off` tells whether we ended the input, which may then stop anywhere."""
        self._source, self._is_cut_off = source, is_cut_off
        with naming(source.name):
            self.pcm = self._read_header(raw)
        super().__init__(source.name, self.pcm.rate, self.pcm.channels, None)
        self.encoding = self.pcm.encoding

    def _read_header(self, raw: RawOptions) -> Pcm:
        head = self._source.head(12)
        if not head:
            raise InputError("there is no audio: the input is empty")
        is_wav = head.startswith(wav.MAGICS)
        if pcm := raw_layout(raw):
            if is_wav or head.startswith((sphere.MAGIC, b"fLaC", b"OggS")):
                raise InputError("--raw-rate is for samples with no header, and this has one")
            return pcm
        if pcm := wav.read_wav_header(self._source, False) if is_wav else None:
            return pcm
        if is_wav or AUDIO_MAGIC.match(head):
            raise NotLive("only uncompressed WAV streams; put `ffmpeg -i - -f wav - |` before this")
        raise InputError(
            f"this is not WAV: it starts with {head!r}. For raw samples, give --raw-rate"
        )

    def _frames(self) -> Iterator[np.ndarray]:
        pcm, file, partial, found = self.pcm, self._source.file, b"", 0
        length = pcm.num_bytes
        while found != length:
            wanted = _READ_BYTES if length is None else min(_READ_BYTES, length - found)
            if not (data := file.read1(wanted)):
                break
            found += len(data)
            data = partial + data
            partial = data[len(data) - len(data) % pcm.frame_bytes :]
            yield pcm.decode(data)
        if self._is_cut_off():
            return
        if partial and not (partial == b"\0" and found % 2 == 0):  # unless it is RIFF's padding
            raise truncated("the last sample", pcm.frame_bytes, len(partial))
        if length is not None and found < length:
            warn(f"{self.name}: {truncated('the audio', length, found)}")

    def check_end(self) -> None:
        """Wait for the input to close, and warn if much follows the samples."""
        if len(self._source.file.read(_TRAILER_BYTES + 1)) > _TRAILER_BYTES:
            warn(f"{self.name}: more data follows the length in the header, and is left out")
