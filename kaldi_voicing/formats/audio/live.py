"""WAV or raw audio from a pipe, passed on as soon as it arrives."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import slips
from kaldi_voicing.formats.audio import sphere, wav
from kaldi_voicing.formats.audio.pcm import MAX_CHANNELS, Pcm
from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.source import Source, printable, truncated
from kaldi_voicing.option import option

_READ_BYTES = 1 << 16
_TRAILER_BYTES = 1 << 10
_ENCODINGS = {
    **{"s16": "i2", "s24": "i3", "s32": "i4", "f32": "f4", "f64": "f8"},
    **{"u8": "u1", "s8": "i1", "ulaw": "ulaw", "alaw": "alaw"},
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


class LiveAudio(Audio):
    """Audio whose blocks are whatever has arrived. It can be read once."""

    def __init__(self, rxfilename: str, raw: RawOptions) -> None:
        name = printable(rxfilename)
        with naming(name):
            self._source = Source(rxfilename)
            self._pcm = self._read_header(raw)
        super().__init__(name, self._pcm.rate, self._pcm.channels, None)

    def _read_header(self, raw: RawOptions) -> Pcm:
        head = self._source.head(12)
        if not head:
            raise InputError("there is no audio: the input is empty")
        is_wav = head.startswith(wav.MAGICS)
        if raw.raw_rate is not None:
            if is_wav or head.startswith((sphere.MAGIC, b"fLaC", b"OggS")):
                raise InputError("--raw-rate is for samples with no header, and this has one")
            order = "<" if raw.raw_byte_order == "little" else ">"
            return Pcm(raw.raw_rate, raw.raw_channels, _ENCODINGS[raw.raw_encoding], order)
        if raw != RawOptions():
            raise InputError("raw samples need --raw-rate too")
        pcm = wav.read_wav_header(self._source, False) if is_wav else None
        if pcm is None:
            known = is_wav or slips.AUDIO_MAGIC.match(head)
            raise InputError(
                "only uncompressed WAV streams; put `ffmpeg -i - -f wav - |` before this"
                if known
                else f"this is not WAV: it starts with {head!r}. For raw samples, give --raw-rate"
            )
        return pcm

    def _frames(self) -> Iterator[np.ndarray]:
        pcm, file, partial, found = self._pcm, self._source.file, b"", 0
        length = pcm.num_bytes
        with self._source:
            while found != length:
                wanted = _READ_BYTES if length is None else min(_READ_BYTES, length - found)
                if not (data := file.read1(wanted)):
                    break
                found += len(data)
                data = partial + data
                partial = data[len(data) - len(data) % pcm.frame_bytes :]
                yield pcm.decode(data)
            if partial and not (partial == b"\0" and found % 2 == 0):  # unless it is RIFF's padding
                raise truncated("the last sample", pcm.frame_bytes, len(partial))
            if length is not None and found < length:
                warn(f"{self.name}: {truncated('the audio', length, found)}")
            elif len(file.read(_TRAILER_BYTES + 1)) > _TRAILER_BYTES:
                warn(f"{self.name}: more data follows the length in the header, and is left out")
