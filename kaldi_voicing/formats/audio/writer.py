"""Write one recording as it is made: to a file, to `-` or to `| command`."""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import stat
from typing import Any

import numpy as np

from kaldi_voicing.errors import OptionError
from kaldi_voicing.formats.audio import sphere, wav
from kaldi_voicing.formats.audio.pcm import Pcm
from kaldi_voicing.formats.overwrite_guard import AUDIO
from kaldi_voicing.formats.sink import OutputError, Sink

_HEADERLESS = (".raw", ".pcm")
_SPHERE = (".sph", ".nist")
# By extension, the formats that libsndfile writes.
_FORMATS = {
    **{".flac": "FLAC", ".ogg": "OGG", ".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"},
    **{".au": "AU", ".caf": "CAF", ".w64": "W64"},
}
_UNWRITTEN = (".m4a", ".mp4", ".aac", ".opus", ".webm", ".wma", ".amr", ".gsm", ".ark", ".scp")
UNSIGNED = (*_HEADERLESS, ".au", ".w64", ".mp3")  # these have no room for the writer's name

_SOFTWARE = "kaldi-voicing"
_SIGNATURE = re.compile(rb"kaldi-voicing(?:[ _]([0-9a-f]{32}))?")
_SIGNATURE_BYTES = 4096


def signature_of(path: str) -> str | None:
    """Return the stamp with which an `AudioWriter` made a file, or None if none made it."""
    try:
        with open(path, "rb", 0) as file:
            found = _SIGNATURE.search(file.read(_SIGNATURE_BYTES))
    except OSError:
        return None
    return found and (found[1] or b"").decode()


class AudioWriter:
    """Writes the format that the name's extension says; failing that, WAV or, if `is_raw`, bare
    samples. A file appears whole or not at all, and a stream gets each block at once.

    `pcm` is the layout that is wanted, with the length if that is known. A file's header names
    this package, with a `stamp` of 32 hexadecimal digits if there is one. If `is_live`, the audio
    cannot be had again, so what was written is kept when the disk fills.

    Attributes
    ----------
    pcm : the nearest layout that the format has.
    """

    def __init__(
        self,
        wxfilename: str,
        pcm: Pcm,
        *,
        is_raw: bool = False,
        is_live: bool = False,
        stamp: str = "",
        **sink_options: Any,
    ) -> None:
        is_command = wxfilename.startswith("|") and not sink_options.get("is_path")
        extension = "" if is_command else os.path.splitext(wxfilename)[1].lower()
        if extension in _UNWRITTEN:
            raise OptionError(f"{wxfilename}: {extension} is not written; choose .wav or .flac")
        is_bare = extension in _HEADERLESS or (
            is_raw and extension not in (".wav", *_SPHERE, *_FORMATS)
        )
        self._make_header = None
        if extension in _SPHERE:
            self._make_header = sphere.sphere_header
            pcm = pcm._replace(order="<", encoding="ulaw" if pcm.encoding == "ulaw" else "i2")
        elif not is_bare and extension not in _FORMATS:
            self._make_header = wav.wav_header
            pcm = pcm._replace(order="<", encoding=pcm.encoding.replace("i1", "u1"))
        self.pcm, self._written, self._is_live = pcm, 0, is_live
        self._sound: Any = None
        self._sink = Sink(wxfilename, role=AUDIO, **sink_options)
        is_signed = self._sink.target or extension in _SPHERE
        self._software = f"{_SOFTWARE} {stamp}".strip().encode() if is_signed else b""
        try:
            self._header_at = self._place_to_come_back_to()
            if extension in _FORMATS:
                from kaldi_voicing.formats.audio.sndfile_writer import SndfileWriter

                software = "" if extension in UNSIGNED else self._software.decode()
                self._sound = SndfileWriter(self._sink, _FORMATS[extension], pcm, software)
                self.pcm = self._sound.pcm
            elif self._make_header:
                self._sink.write(self._make_header(pcm, self._software), flush=True)
        except BaseException:
            self._sink.discard()
            raise

    def _place_to_come_back_to(self) -> int | None:
        file = self._sink.file
        appends = fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND
        return (
            file.tell() if stat.S_ISREG(os.fstat(file.fileno()).st_mode) and not appends else None
        )

    def write(self, samples: np.ndarray) -> None:
        """Write samples on the int16 scale, with a column for each channel."""
        data = self.pcm.encode(samples)
        self._written += len(data)
        if self._sound is None:
            self._sink.write(data, flush=self._sink.target is None)
        else:
            self._sound.write(data)

    @property
    def has_samples(self) -> bool:
        """Whether any have been written."""
        return bool(self._written)

    def __enter__(self) -> AudioWriter:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        try:
            if error is None:
                self._finish()
        except OutputError as failure:
            raise self._with_salvage(failure) from None
        else:
            if isinstance(error, OutputError):
                raise self._with_salvage(error) from None
        finally:
            self._abandon_sound()
            self._sink.discard()

    def _abandon_sound(self) -> None:
        if self._sound is not None:
            with contextlib.suppress(OutputError):
                self._sound.close()

    def _finish(self) -> None:
        if self._sound is not None:
            self._sound.close()
        elif self._make_header is sphere.sphere_header and not self._written:
            raise OutputError(
                f"Cannot write to {self._sink.name}: there are no samples, and sox cannot read "
                "such a SPHERE file"
            )
        elif self._make_header:
            is_counted = self._header_at is not None or self._written == self.pcm.num_bytes
            is_wav = self._make_header is wav.wav_header
            self._sink.write(bytes(is_wav and is_counted and self._written % 2), flush=True)
            if self._header_at is not None:
                if self._written > wav.MAX_RIFF_BYTES and not self._software:
                    raise OutputError(
                        f"Cannot write over 4 GB of WAV to {self._sink.name}; name a file"
                    )
                header = self._make_header(
                    self.pcm._replace(num_bytes=self._written), self._software
                )
                os.pwrite(self._sink.file.fileno(), header, self._header_at)
        self._sink.commit()

    def _with_salvage(self, error: OutputError) -> OutputError:
        self._abandon_sound()
        if not (self._is_live and self._written and (path := self._sink.salvage())):
            return error
        if self._make_header:
            start = len(self._make_header(self.pcm, self._software))
            length = (os.path.getsize(path) - start) // self.pcm.frame_bytes * self.pcm.frame_bytes
            with contextlib.suppress(OSError), open(path, "r+b", 0) as file:
                file.truncate(start + length)
                file.write(self._make_header(self.pcm._replace(num_bytes=length), self._software))
        return OutputError(f"{error}. The audio up to there is in {path}")
