"""Kaldi's pitch programs give `--delay` more rows than there are frames, so that none is lost."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.extraction.grid import FrameGrid
from kaldi_voicing.extraction.table import Entries
from kaldi_voicing.features import blocks
from kaldi_voicing.formats import Audio, AudioTable
from kaldi_voicing.formats.audio.recording import Spool, StoredAudio


def delay_of(grid: FrameGrid) -> int:
    """Return the number of further rows. Beside other features there are none."""
    is_alone = (
        grid.extractor.features == ("kaldi-pitch",) and not grid.extractor.options.delta_order
    )
    return grid.extractor.options.kaldi_pitch_delay if is_alone else 0


def readable_twice(entries: Entries, table: AudioTable) -> Iterator[tuple[str, Audio]]:
    """Keep the audio of pipes, for `with_last_rows`."""
    spool = Spool()
    for key, audio in entries:
        try:
            yield key, audio if isinstance(audio, StoredAudio) else spool.keep(audio)
        except InputError as error:
            table.skip(error)


def with_last_rows(rows: np.ndarray, grid: FrameGrid, audio: Audio, channel: int) -> np.ndarray:
    """Append the frames that the delay has pushed past the end."""
    if not len(rows):
        return rows
    prompt = blocks.compute_all(grid.plan_of(audio, kaldi_pitch_delay=0), audio.blocks(channel))
    return np.vstack([rows, prompt[np.maximum(np.arange(-delay_of(grid), 0) + len(prompt), 0)]])
