"""Exact Viterbi search of a loop of left-to-right word models, for many utterances at once.

In noise the best word penalties are wider than any practical beam, and a loop of ten words is
small enough to need none.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Likelihoods = NDArray[np.float32]
BATCH = 96


@dataclasses.dataclass(frozen=True)
class Chain:
    """A word's states: their columns of the likelihoods, and their probabilities of staying.

    Silence has no word, and pays no penalty.
    """

    word: str
    pdfs: tuple[int, ...]
    stay: tuple[float, ...]


def _search(chains: Sequence[Chain], batch: Sequence[Likelihoods], penalty: float) -> list[str]:
    """Decode utterances that come longest first."""
    pdfs = np.concatenate([chain.pdfs for chain in chains])
    probability = np.concatenate([chain.stay for chain in chains])
    stay, leave = np.log(probability).astype(np.float32), np.log1p(-probability).astype(np.float32)
    sizes = np.array([len(chain.pdfs) for chain in chains])
    last = np.cumsum(sizes) - 1
    first = last - sizes + 1
    entry = np.array([-penalty if chain.word else 0 for chain in chains], np.float32)

    lengths = np.array([len(likes) for likes in batch])
    starts = np.cumsum(lengths) - lengths
    frames = np.concatenate(batch)
    score = np.full((len(batch), len(pdfs)), -np.inf, np.float32)
    began = np.zeros(score.shape, np.int32)
    between = np.zeros(len(batch), np.float32)
    # For each frame, the best chain that ends there and the frame at which it began.
    ended = np.zeros((lengths[0], 2, len(batch)), np.int32)
    for time in range(lengths[0]):
        live = np.arange(np.count_nonzero(lengths > time))
        score, began = score[: len(live)], began[: len(live)]
        moved, moved_began = np.roll(score + leave, 1, axis=1), np.roll(began, 1, axis=1)
        moved[:, first], moved_began[:, first] = between[: len(live), None] + entry, time
        score += stay
        began += (moved > score) * (moved_began - began)
        score = np.maximum(score, moved) + frames[starts[live] + time][:, pdfs]
        exits = score[:, last] + leave[last]
        winner = exits.argmax(axis=1)
        between = exits[live, winner]
        ended[time, :, : len(live)] = (
            np.where(between > -np.inf, winner, -1),
            began[live, last[winner]],
        )

    sentences = []
    for row, end in enumerate(lengths):
        words = []
        while end > 0 and ended[end - 1, 0, row] >= 0:
            chain, end = ended[end - 1, :, row]
            words.append(chains[chain].word)
        sentences.append(" ".join(filter(None, reversed(words))))
    return sentences


def best_words(
    chains: Sequence[Chain], likelihoods: Mapping[str, Likelihoods], penalty: float
) -> dict[str, str]:
    """Return each utterance's best words. `penalty` is the log-likelihood that a word costs."""
    keys = sorted(likelihoods, key=lambda key: -len(likelihoods[key]))
    words: dict[str, str] = {}
    for start in range(0, len(keys), BATCH):
        batch = keys[start : start + BATCH]
        found = _search(chains, [likelihoods[key] for key in batch], penalty)
        words.update(zip(batch, found, strict=True))
    return words
