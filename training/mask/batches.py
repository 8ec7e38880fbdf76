"""Batches that go on where the last one stopped: each column follows one stream to its end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from training.common.signals import log_uniform
from training.mask.streams import Mixers, Stream
from kaldi_voicing import Extractor

_EXTRACTOR = Extractor("speech-mask-inputs", speech_mask_version=2)
INPUTS = _EXTRACTOR.column_names.index("peak")
ENERGY_INPUTS = _EXTRACTOR.column_names.index("comb-lag")
# Those from the spectrum's fine structure, but for each band's novelty, which is one of energy.
HARMONIC_INPUTS = [
    n for n in range(ENERGY_INPUTS, INPUTS) if "novelty" not in _EXTRACTOR.column_names[n]
]
BANDS = _EXTRACTOR.column_names.index("band-over-near-floor-0")

DELAY = 8  # the ticks by which the network's outputs trail its inputs
SHORT = 0.4  # of the streams, which last for one batch
LONGEST = 3000  # ticks


class Piece(NamedTuple):
    """Some ticks of a stream. All but the inputs trail by `DELAY`, as the outputs do."""

    inputs: NDArray
    noisy: NDArray  # band energies, over the usual ones of the scene's talker
    clean: NDArray
    stream: Stream
    first: int  # tick


def _energies(rows: NDArray) -> NDArray:
    """Undo the scaling of the core's inputs of level."""
    return np.exp(3 * rows[:, :BANDS] - 5 + rows[:, INPUTS, None])


def _usual(clean: NDArray, noisy: NDArray) -> NDArray:
    """Return each band's mean energy in speech."""
    loudness = np.sqrt(clean.sum(axis=1))
    usual = loudness @ clean / loudness.sum()
    return usual + 0.03 * usual.mean() + 1e-3 * np.median(noisy.mean(axis=1)) + 1


def pieces(stream: Stream, ticks: int) -> Iterator[Piece]:
    """Cut a stream into pieces of so many ticks."""
    inputs = _EXTRACTOR.compute(stream.noisy.astype(np.int16), stream.rate)
    noisy = _energies(inputs)
    clean = _energies(_EXTRACTOR.compute(stream.clean.astype(np.int16), stream.rate))
    starts = [start * 100 // stream.rate for start in stream.scenes[1:]]
    for scene in map(slice, [0, *starts], [*starts, len(inputs)]):
        if len(clean[scene]):
            usual = _usual(clean[scene], noisy[scene])
            noisy[scene] /= usual
            clean[scene] /= usual
    noisy, clean = (np.pad(energies, ((DELAY, 0), (0, 0))) for energies in (noisy, clean))
    for first in range(0, len(inputs), ticks):
        part = slice(first, first + ticks)
        yield Piece(inputs[part, :INPUTS], noisy[part], clean[part], stream, first)


def stacked(batch: Sequence[Piece], field: str) -> torch.Tensor:
    """Return one field of some pieces, as (ticks, streams, channels)."""
    return torch.from_numpy(np.stack([getattr(piece, field) for piece in batch], axis=1))


def _column(mixers: Mixers, ticks: int) -> Iterator[Piece]:
    """Yield the pieces of one stream after another."""
    random = mixers.random
    while True:
        count = 1 if random.random() < SHORT else round(log_uniform(random, 1.5, LONGEST / ticks))
        yield from pieces(mixers.draw(count * ticks), ticks)


def batches(mixers: Mixers, ticks: int, streams: int) -> Iterator[tuple[list[Piece], torch.Tensor]]:
    """Yield a piece of each stream, and for each a 1 if it goes on from the last batch."""
    columns = [_column(mixers, ticks) for _ in range(streams)]
    while True:
        batch = [next(each) for each in columns]
        yield batch, torch.tensor([float(piece.first > 0) for piece in batch])
