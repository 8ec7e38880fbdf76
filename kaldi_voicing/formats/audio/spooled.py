"""A recording of any length on its way into a table, whose entries start with their lengths."""

from __future__ import annotations

from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from kaldi_voicing.formats.audio.pcm import BLOCK_BYTES, Pcm
from kaldi_voicing.formats.audio.recording import temporary_file, write_temporary
from kaldi_voicing.formats.sink import FilePart


class SpooledAudio:
    """16-bit samples, in memory if they are few and else under TMPDIR.

    Attributes
    ----------
    data : bytes or a `FilePart`.
    """

    def __init__(self, blocks: Iterable[np.ndarray], pcm: Pcm) -> None:
        held, file = bytearray(), None
        for block in blocks:
            held += pcm.encode(block)
            if file or len(held) > BLOCK_BYTES:
                file = self._spill(held, file)
        self.data: Any = FilePart(file) if file else held
        self.pcm = pcm._replace(num_bytes=len(self.data))

    @staticmethod
    def _spill(held: bytearray, file: IO[bytes] | None) -> IO[bytes]:
        file = file or temporary_file()
        write_temporary(file, bytes(held))
        held.clear()
        return file
