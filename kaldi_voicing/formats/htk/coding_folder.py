"""A directory of WAV files, with the config and the scripts that HCopy and HVite need for them."""

from __future__ import annotations

import os

import numpy as np

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.formats.audio import wav
from kaldi_voicing.formats.htk.script import script_line
from kaldi_voicing.formats.htk.settings import Settings
from kaldi_voicing.formats.names import to_bytes
from kaldi_voicing.formats.sink import atomic_output
from kaldi_voicing.formats.tables.outputs import HtkFolder
from kaldi_voicing.formats.tables.specifiers import Specifier

_FIRST_LINE = b"# For the WAV files in this directory, which apply-speech-mask wrote.\n"
_OF_THE_OLD_AUDIO = {
    *("SOURCEFORMAT", "BYTEORDER", "HEADERSIZE", "STEREOMODE", "HWAVEFILTER", "NSAMPLES")
}


class CodingFolder:
    """Writes `KEY.wav`, and on `close` `hcopy.conf`, `hcopy.scp` and `feats.scp`.

    The config is the user's, but for how audio is stored. The scripts put features in `KEY.mfc`.
    """

    def __init__(self, folder: str, hcopy_config: str) -> None:
        self._folder, self._keys = folder, list[str]()
        settings = Settings(hcopy_config).lines(without=_OF_THE_OLD_AUDIO)
        config = _FIRST_LINE + to_bytes("".join([*settings, "SOURCEFORMAT = WAV\n"]))
        if os.path.isdir(folder) and os.listdir(folder) and not self._is_ours():
            raise OptionError(f"{folder} holds other files, which could be lost; name a new one")
        self._files = HtkFolder(Specifier("htk", folder, None, frozenset()), "wav")
        self._files.open()
        self._put("hcopy.conf", config)

    def _is_ours(self) -> bool:
        try:
            with open(os.path.join(self._folder, "hcopy.conf"), "rb") as config:
                return config.readline() == _FIRST_LINE
        except OSError:
            return False

    def _put(self, name: str, content: bytes) -> None:
        with atomic_output(os.path.join(os.path.abspath(self._folder), name)) as stream:
            stream.write(content)

    def _line(self, key: str, extension: str) -> bytes:
        return script_line(os.path.join(self._folder, f"{key}.{extension}"))

    @property
    def count(self) -> int:
        """The number of recordings written."""
        return len(self._keys)

    def write(self, key: str, value: tuple[np.ndarray, float]) -> None:
        """Write one recording, given as its samples and their rate."""
        try:
            self._line(key, "wav")
            self._files.add(key, wav.encode_wav(*wav.to_int16(value, f"key {key}")))
        except InputError as error:
            raise InputError(f"Cannot write the key {key} to {self._folder}: {error}") from None
        self._keys.append(key)

    def close(self) -> None:
        """Write the scripts."""
        targets = [self._line(key, "mfc") for key in self._keys]
        sources = [self._line(key, "wav").rstrip(b"\n") + b" " for key in self._keys]
        self._put("hcopy.scp", b"".join(map(bytes.__add__, sources, targets)))
        self._put("feats.scp", b"".join(targets))

    def __enter__(self) -> CodingFolder:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            self.close()
