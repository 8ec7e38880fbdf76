"""Write one recording as it is made: to a file, to `-` or to `| command`."""

from __future__ import annotations

import fcntl
import os
import stat
from typing import Any

import numpy as np

from kaldi_voicing.errors import OptionError
from kaldi_voicing.formats.audio import wav
from kaldi_voicing.formats.audio.pcm import FULL_SCALE, Pcm
from kaldi_voicing.formats.sink import OutputError, Sink

_HEADERLESS = (".raw", ".pcm")
# By extension, the formats that libsndfile writes.
_FORMATS = {
    **{".flac": "FLAC", ".ogg": "OGG", ".mp3": "MP3", ".sph": "NIST", ".nist": "NIST"},
    **{".aif": "AIFF", ".aiff": "AIFF", ".au": "AU", ".caf": "CAF", ".w64": "W64"},
}
_UNWRITTEN = (".m4a", ".mp4", ".aac", ".opus", ".webm", ".wma", ".amr", ".gsm", ".ark", ".scp")
_NEXT_BEST = {"u1": "i1", "i1": "u1", "i4": "i3", "f4": "i3", "f8": "f4"}


class AudioWriter:
    """Writes the format that the name's extension says; failing that, WAV or, if `is_raw`, bare
    samples. A file appears whole or not at all, and a stream gets each block at once.

    `pcm` is the layout that is wanted, with the length if that is known.

    Attributes
    ----------
    pcm : the nearest layout that the format has.
    """

    def __init__(self, wxfilename: str, pcm: Pcm, is_raw: bool = False) -> None:
        extension = "" if wxfilename.startswith("|") else os.path.splitext(wxfilename)[1].lower()
        if extension in _UNWRITTEN:
            raise OptionError(f"{wxfilename}: {extension} is not written; choose .wav or .flac")
        is_bare = extension in _HEADERLESS or (is_raw and extension not in (".wav", *_FORMATS))
        self._is_wav = not is_bare and extension not in _FORMATS
        if self._is_wav:
            pcm = pcm._replace(order="<", encoding=pcm.encoding.replace("i1", "u1"))
        self.pcm, self._written = pcm, 0
        self._sound: Any = None
        self._sink = Sink(wxfilename)
        try:
            if extension in _FORMATS:
                self._open_sound(_FORMATS[extension])
            elif self._is_wav:
                self._header_at = self._place_to_come_back_to()
                self._sink.write(wav.wav_header(pcm), flush=True)
        except BaseException:
            self._sink.discard()
            raise

    def _place_to_come_back_to(self) -> int | None:
        file = self._sink.file
        appends = fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND
        return (
            file.tell() if stat.S_ISREG(os.fstat(file.fileno()).st_mode) and not appends else None
        )

    def _open_sound(self, name: str) -> None:
        import soundfile

        from kaldi_voicing.formats.audio.sndfile import SUBTYPES

        wanted = self.pcm.encoding
        nearest = [wanted, near := _NEXT_BEST.get(wanted, "i2"), _NEXT_BEST.get(near, "i2"), "i2"]
        kept = [each for each in nearest if soundfile.check_format(name, SUBTYPES[each])]
        self.pcm = self.pcm._replace(encoding=kept[0] if kept else "f4")
        layout = round(self.pcm.rate), self.pcm.channels, SUBTYPES[kept[0]] if kept else None
        try:
            self._sound = soundfile.SoundFile(
                os.dup(self._sink.file.fileno()), "w", *layout, format=name
            )
        except (soundfile.SoundFileError, ValueError):
            raise OptionError(
                f"{self._sink.name}: {name} cannot hold {layout[1]} x {layout[0]} Hz; choose .wav"
            ) from None

    def write(self, samples: np.ndarray) -> None:
        """Write samples on the int16 scale, with a column for each channel."""
        data = self.pcm.encode(samples)
        self._written += len(data)
        if self._sound is None:
            self._sink.write(data, flush=self._sink.target is None)
            return
        rounded = self.pcm.decode(data)  # so that libsndfile has nothing to round
        if self.pcm.encoding in ("i3", "i4"):
            rounded = (rounded * np.float64(65536)).clip(max=2**31 - 1).astype(np.int32)
        try:
            self._sound.write(rounded / FULL_SCALE if rounded.dtype.kind == "f" else rounded)
        except RuntimeError as error:
            raise OutputError(f"Cannot write to {self._sink.name}: {error}") from None

    @property
    def has_samples(self) -> bool:
        """Whether any have been written."""
        return bool(self._written)

    def __enter__(self) -> AudioWriter:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        try:
            if self._sound is not None:
                self._sound.close()
            elif self._is_wav and error is None:
                self._finish_wav()
        except BaseException:
            self._sink.discard()
            raise
        self._sink.__exit__(kind, error, trace)

    def _finish_wav(self) -> None:
        is_counted = self._header_at is not None or self._written == self.pcm.num_bytes
        self._sink.write(bytes(is_counted and self._written % 2), flush=True)
        if self._header_at is not None:
            header = wav.wav_header(self.pcm._replace(num_bytes=self._written))
            os.pwrite(self._sink.file.fileno(), header, self._header_at)
