"""FLAC, Ogg and the other formats that libsndfile writes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import soundfile

from kaldi_voicing.errors import OptionError
from kaldi_voicing.formats.audio.pcm import FULL_SCALE, Pcm
from kaldi_voicing.formats.sink import OutputError, Sink

_SUBTYPES = {
    **{"u1": "PCM_U8", "i1": "PCM_S8", "ulaw": "ULAW", "alaw": "ALAW"},
    **{"i2": "PCM_16", "i3": "PCM_24", "i4": "PCM_32", "f4": "FLOAT", "f8": "DOUBLE"},
}
_NEXT_BEST = {"u1": "i1", "i1": "u1", "i4": "i3", "f4": "i3", "f8": "f4"}
_MOST_BYTES = {"AIFF": (1 << 31) - 4096, "AU": (1 << 31) - 4096}  # that their headers can count


class _WatchedFile:
    """A file that keeps its first failure. libsndfile sees none in what it writes as it closes."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.failure: OSError | None = None

    def write(self, data: Any) -> int:
        done = 0
        try:
            while done < len(data) and not self.failure:
                done += os.write(self._descriptor, data[done:])
        except OSError as error:
            self.failure = error
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return os.lseek(self._descriptor, offset, whence)

    def tell(self) -> int:
        return self.seek(0, os.SEEK_CUR)


class SndfileWriter:
    """Encodes into a sink. `pcm` is the nearest layout to the one given that the format has."""

    def __init__(self, sink: Sink, name: str, pcm: Pcm, software: str) -> None:
        wanted = pcm.encoding
        nearest = [wanted, near := _NEXT_BEST.get(wanted, "i2"), _NEXT_BEST.get(near, "i2"), "i2"]
        kept = [each for each in nearest if soundfile.check_format(name, _SUBTYPES[each])]
        self.pcm = pcm._replace(encoding=kept[0] if kept else "f4")
        self._sink, self._format, self._written = sink, name, 0
        self._file = _WatchedFile(sink.file.fileno())
        layout = round(pcm.rate), pcm.channels, _SUBTYPES[kept[0]] if kept else None
        try:
            file = self._file if sink.target else os.dup(sink.file.fileno())
            self._sound = soundfile.SoundFile(file, "w", *layout, format=name)
        except (soundfile.SoundFileError, ValueError):
            raise OptionError(
                f"{sink.name}: {name} cannot hold {layout[1]} x {layout[0]} Hz; choose .wav"
            ) from None
        if software:
            self._sound.comment = software

    def _check(self, cause: object = None) -> None:
        if cause := cause or (self._file.failure and self._file.failure.strerror):
            raise OutputError(f"Cannot write to {self._sink.name}: {cause}")

    def write(self, data: bytes) -> None:
        """Write samples in the layout `pcm`, so that libsndfile has nothing to round."""
        self._written += len(data)
        if self._written > _MOST_BYTES.get(self._format, self._written):
            self._check(f"{self._format} holds at most 2 GB; choose .wav or .flac")
        samples = self.pcm.decode(data)
        if self.pcm.encoding in ("i3", "i4"):
            samples = (samples * np.float64(65536)).clip(max=2**31 - 1).astype(np.int32)
        try:
            self._sound.write(samples / FULL_SCALE if samples.dtype.kind == "f" else samples)
        except RuntimeError as error:
            self._check(error)
        self._check()

    def close(self) -> None:
        """Finish the file, and fail unless it is whole."""
        self._sound.close()
        self._check(not self._written and "there are no samples, which only .wav can hold")
