"""Cut a stream of samples into blocks of frames, and join the blocks' rows again.

The cuts depend on the recording alone, never on how it arrives or on the number of threads.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from kaldi_voicing.core.plan import Block, Plan
from kaldi_voicing.core.stream import Stream
from kaldi_voicing.features.samples import as_samples

BLOCK_SECONDS = 40
MAX_BLOCK_FRAMES = 8000


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    if len(pieces) == 1:
        return pieces[0]
    return np.concatenate(pieces) if pieces else np.zeros(0, np.int16)


def split(plan: Plan, chunks: Iterable[np.ndarray], name: str = "the audio") -> Iterator[Block]:
    """Yield at least one block. The last takes what is left, so none is too short to give a
    noise floor, and a recording under two blocks long is a single block."""
    size = min(BLOCK_SECONDS * plan.grid_rate // plan.shift_samples, MAX_BLOCK_FRAMES)
    pieces: list[np.ndarray] = []
    start = seen = frame = 0
    for chunk in chunks:
        pieces.append(as_samples(chunk, name))
        seen += len(chunk)
        while plan.num_frames(seen) >= frame + 2 * size:
            end = plan.sample_range(frame, size)[1]
            if end > seen:
                break
            held = _joined(pieces)
            yield Block(held[: end - start], start, frame, size, False)
            frame += size
            begin = plan.sample_range(frame, size)[0]
            pieces, start = [held[begin - start :]], begin
    held, total = _joined(pieces), plan.num_frames(seen)
    while total >= frame + 2 * size:
        yield Block(held, start, frame, size, False)
        frame += size
    yield Block(held, start, frame, total - frame, True)


def extend(rows: np.ndarray, more: np.ndarray) -> np.ndarray:
    """Append to a matrix that nothing else refers to. It grows in place: no row is held twice."""
    used = len(rows)
    rows.resize((used + len(more), rows.shape[1]), refcheck=False)
    rows[used:] = more
    return rows


def compute_all(plan: Plan, chunks: Iterable[np.ndarray], name: str = "the audio") -> np.ndarray:
    """Return the rows of a recording, by blocks or by a stream, as its features need."""
    if not plan.prefers_stream:
        return functools.reduce(extend, map(plan.compute, split(plan, chunks, name)))
    chunks = iter(chunks)
    first = list(itertools.islice(chunks, 2))
    if len(first) != 1:
        return stream_all(Stream(plan), itertools.chain(first, chunks), name)
    samples = as_samples(first[0], name)  # the same bytes as a stream's, with less to set up
    return plan.compute(Block(samples, 0, 0, plan.num_frames(len(samples)), True))


def stream_all(stream: Stream, chunks: Iterable[np.ndarray], name: str) -> np.ndarray:
    """Push a whole recording through a stream that has just been made or reset."""
    rows = np.empty((0, stream.num_columns), np.float32)
    for chunk in chunks:
        rows = extend(rows, stream.accept(as_samples(chunk, name)))
    return extend(rows, stream.finish())
