"""A recording of any length on its way into a table, whose entries start with their lengths."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from kaldi_voicing.formats.audio.pcm import BLOCK_BYTES, FULL_SCALE, Pcm
from kaldi_voicing.formats.audio.recording import temporary_file, write_temporary
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.sink import FilePart

_NOTABLE_GAIN = 0.7  # a lossy codec overshoots by less, which is not worth a warning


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


def within_full_scale(blocks: Iterable[np.ndarray], name: str) -> Iterator[np.ndarray]:
    """Yield audio that integers can hold. If floats pass full scale, the whole is turned down.

    That takes two passes, so floats wait under TMPDIR, unless they are few.
    """
    held: list[np.ndarray] = []
    file, peak, channels = None, 0.0, 1
    for block in blocks:
        if block.dtype == np.int16 and not (held or file):
            yield block
            continue
        held.append(block := block.astype(np.float32, copy=False))
        peak, channels = (
            max(peak, block.max(initial=0) - 1, -block.min(initial=0) - 1),
            block.shape[1],
        )
        if file or sum(each.nbytes for each in held) > BLOCK_BYTES:
            file = file or temporary_file()
            write_temporary(file, np.concatenate(held).tobytes())
            held.clear()
    gain = np.float32((FULL_SCALE - 1) / (peak + 1) if peak >= FULL_SCALE else 1)
    if gain < _NOTABLE_GAIN:
        warn(
            f"{name}: turned down by {-20 * np.log10(gain):.1f} dB, since it would have been "
            "clipped"
        )
    if file:
        file.seek(0)
        while data := file.read(BLOCK_BYTES // 4 * channels):
            yield gain * np.frombuffer(data, np.float32).reshape(-1, channels)
    yield from (gain * block for block in held)
