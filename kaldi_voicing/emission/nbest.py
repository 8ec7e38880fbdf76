"""The correct string of an utterance and its competitors, scored from a decoder's N-best list."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kaldi_voicing.emission.mse import Hypothesis

String = tuple[np.ndarray, np.ndarray]  # an alignment of transition ids, and its words


class TransitionModel(Protocol):
    """What `formats.models.Transitions` has."""

    @property
    def log_probs(self) -> np.ndarray: ...

    def to_pdfs(self, transition_ids: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class StringScorer:
    """Gives strings the part of their score that is not acoustic.

    `word_penalty` is the decoder's cost of a word, divided by its acoustic scale.
    """

    transitions: TransitionModel
    transition_scale: float = 1.0
    word_penalty: float = 0.0

    def hypothesis(self, alignment: np.ndarray, words: np.ndarray) -> Hypothesis:
        pdfs = self.transitions.to_pdfs(alignment)
        score = self.transition_scale * self.transitions.log_probs[alignment].sum()
        return Hypothesis(pdfs, score - self.word_penalty * len(words))

    def competitors(
        self, nbest: Iterable[String], correct_words: np.ndarray, most: int
    ) -> list[Hypothesis]:
        """Return the first strings whose words are not the correct ones."""
        wrong: Iterator[String] = (s for s in nbest if not np.array_equal(s[1], correct_words))
        return list(itertools.starmap(self.hypothesis, itertools.islice(wrong, most)))
