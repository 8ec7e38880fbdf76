"""Batches that go on where the last one stopped: each column follows one stream to its end."""

from __future__ import annotations

import functools
import itertools
import multiprocessing
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from kaldi_voicing import Extractor
from training.common.signals import RATE, log_uniform
from training.mask.streams import Mixers, Stream
from training.mask.tracks import Studio

_EXTRACTOR = Extractor("speech-mask-inputs")
INPUTS = _EXTRACTOR.column_names.index("peak")
_ENERGY_INPUTS = _EXTRACTOR.column_names.index("comb-lag")
# Those from the spectrum's fine structure, but for each band's novelty, which is one of energy.
VOICING_INPUTS = [
    n for n in range(_ENERGY_INPUTS, INPUTS) if "novelty" not in _EXTRACTOR.column_names[n]
]
BANDS = _EXTRACTOR.column_names.index("band-over-near-floor-0")

HOP = RATE // 100
_FIRST_SAMPLE = RATE // 80 - 3 * HOP // 2  # of the frame around tick 0
DELAY = 8  # the ticks by which the network's outputs trail its inputs
SHORT = 0.4  # of the streams, which last for one batch
LONGEST = 3000  # ticks


class Piece(NamedTuple):
    """Some ticks of a stream. All but the inputs trail by `DELAY`, as the outputs do."""

    inputs: NDArray
    noisy: NDArray  # band energies, over the usual ones of the scene's talker
    clean: NDArray
    level: NDArray  # of that talker, at each tick
    noisy_audio: NDArray  # at 16 kHz: what the ticks' frames cover, and a hop more at each end
    clean_audio: NDArray
    going_on: NDArray  # 1 if the stream goes on from the last batch


def _energies(rows: NDArray) -> NDArray:
    """Undo the scaling of the core's inputs of level."""
    return np.exp(3 * rows[:, :BANDS] - 5 + rows[:, INPUTS, None])


def _usual(clean: NDArray, noisy: NDArray) -> NDArray:
    """Return each band's mean energy in speech."""
    loudness = np.sqrt(clean.sum(axis=1))
    usual = loudness @ clean / loudness.sum()
    return usual + 0.03 * usual.mean() + 1e-3 * np.median(noisy.mean(axis=1)) + 1


def _audio(samples: NDArray, rate: int) -> NDArray:
    """Return a stream's samples from where its first piece starts. Full scale is 1."""
    samples = resample_poly(samples, RATE // rate, 1).astype(np.float32) / 32768
    return np.pad(samples, ((DELAY + 1) * HOP - _FIRST_SAMPLE, 4 * HOP))


def pieces(stream: Stream, ticks: int) -> Iterator[Piece]:
    """Cut a stream into pieces of so many ticks."""
    inputs = _EXTRACTOR.compute(stream.noisy.astype(np.int16), stream.rate)
    noisy = _energies(inputs)
    clean = _energies(_EXTRACTOR.compute(stream.clean.astype(np.int16), stream.rate))
    level = np.ones(len(inputs), np.float32)
    for start, end in itertools.pairwise([*stream.scenes, len(stream.noisy)]):
        scene = slice(start * 100 // stream.rate, end * 100 // stream.rate)
        if len(clean[scene]):
            usual = _usual(clean[scene], noisy[scene])
            noisy[scene] /= usual
            clean[scene] /= usual
            said, heard = (np.mean(x[start:end] ** 2) for x in (stream.clean, stream.noisy))
            level[scene] = np.sqrt(2 * said + 0.02 * heard + 1) / 32768
    noisy, clean = (np.pad(energies, ((DELAY, 0), (0, 0))) for energies in (noisy, clean))
    level = np.pad(level, (DELAY, 0), "edge")
    audio = [_audio(samples, stream.rate) for samples in (stream.noisy, stream.clean)]
    for first in range(0, len(inputs), ticks):
        part = slice(first, first + ticks)
        samples = [x[first * HOP : (first + ticks + 4) * HOP] for x in audio]
        rows = inputs[part, :INPUTS], noisy[part], clean[part], level[part]
        yield Piece(*rows, samples[0], samples[1], np.array(first > 0, np.float32))


def _column(mixers: Mixers, ticks: int) -> Iterator[Piece]:
    """Yield the pieces of one stream after another."""
    random = mixers.random
    while True:
        count = 1 if random.random() < SHORT else round(log_uniform(random, 1.5, LONGEST / ticks))
        yield from pieces(mixers.draw(count * ticks), ticks)


def _column_in_a_process(studio: Studio, ticks: int) -> Iterator[Piece]:
    def mix(random: np.random.Generator) -> None:
        studio.random = random
        for piece in _column(Mixers(studio), ticks):
            queue.put(piece)

    context = multiprocessing.get_context("fork")  # the recordings are shared, not copied
    queue = context.Queue(32)
    random = np.random.default_rng(studio.random.integers(2**63))
    context.Process(target=mix, args=[random], daemon=True).start()
    return iter(functools.partial(queue.get, timeout=600), None)


def batches(studio: Studio, ticks: int, streams: int, in_processes: bool) -> Iterator[Piece]:
    """Return batches whose fields are those of a piece, with the streams on a new first axis."""
    mixers = Mixers(studio)
    columns = [
        _column_in_a_process(studio, ticks) if in_processes else _column(mixers, ticks)
        for _ in range(streams)
    ]
    return (Piece(*map(np.stack, zip(*batch, strict=True))) for batch in zip(*columns, strict=True))
