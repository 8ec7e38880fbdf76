"""Phone classification, as in section 4.2 of Jančovič and Köküer.

The clean speech is force-aligned. Each phone's segment is then scored by the best path through
each monophone, with no language model. Silence is neither a segment nor a candidate.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evaluation.datadir import read_map, write_map
from evaluation.yardstick.bench import Bench, Decoder, Hypotheses
from evaluation.yardstick.conditions import Passes
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.likelihoods import make_scorer
from evaluation.yardstick.phone_models import PhoneModels
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import System
from evaluation.yardstick.tuning import Setting
from evaluation.yardstick.word_loop import Chain, Likelihoods
from evaluation.yardstick.word_models import model_chains

SLOPE = 2  # the paper's; nothing is tuned

Segment = tuple[str, int, int]  # a phone's number, its first frame and the frame after its last


def best_path_scores(chains: Sequence[Chain], likes: Likelihoods) -> NDArray[np.float64]:
    """Return the Viterbi score of a segment under each of some chains of one length."""
    probability = np.array([chain.stay for chain in chains])
    stay, leave = np.log(probability), np.log1p(-probability)
    score = np.full(probability.shape, -np.inf)
    entering = score.copy()
    entering[:, 0] = 0
    for frame in likes[:, [chain.pdfs for chain in chains]]:
        score = np.maximum(score + stay, entering) + frame
        entering[:, 0] = -np.inf
        entering[:, 1:] = (score + leave)[:, :-1]
    return score[:, -1] + leave[:, -1]


def read_segments(alignment: str, phones: Sequence[str]) -> list[Segment]:
    """Return those segments of `phone length ; phone length ...` that are of the given phones."""
    segments, start = [], 0
    for phone, length in map(str.split, alignment.split(";")):
        if phone in phones:
            segments.append((phone, start, start + int(length)))
        start += int(length)
    return segments


def rank(chains: Sequence[Chain], likes: Likelihoods, segment: Segment) -> int:
    """Return the place of the right phone among all, from 1. A tie counts against it."""
    phone, start, end = segment
    scores = best_path_scores(chains, likes[start:end])
    return int((scores >= scores[[chain.word for chain in chains].index(phone)]).sum())


def _align(bench: Bench, model: Path, clean: Features) -> dict[str, str]:
    def build(directory: Path) -> None:
        recipe = Recipe.create(directory, clean.directory, model)
        recipe.run("steps/align_si.sh", "--nj", 1, "data", "lang", model / "exp", "exp")
        tables = "ark:gunzip -c exp/ali.1.gz |", "ark,t:segments"
        recipe.run("ali-to-phones", "--write-lengths", "exp/final.mdl", *tables)

    label = f"models/{clean.audio.label}-segments"
    return read_map(bench.cache.entry(label, (model.name, clean.digest), build) / "segments")


@dataclasses.dataclass(frozen=True)
class PhoneClasses:
    """A segment is an error unless its phone is among the `best` that score highest."""

    monophones: PhoneModels
    best: int

    def supports(self, system: System) -> bool:
        """Any system can be run."""
        return True

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder whose words are the numbers of the segments that it gets right."""
        model = self.monophones.train(bench, corpus, system)
        training = bench.features(system.training_command, bench.audio(corpus, "train"))
        audio, clean = bench.audio(corpus, split), bench.audio(corpus, split, Passes())
        features = bench.features_like(training, system.command, audio)
        scorer = make_scorer(bench, model, system, training, features)
        numbers = read_map(model / "lang/phones.txt")
        del numbers["SIL"]
        chains = [chain for chain in model_chains(model, numbers) if chain.word]
        aligned = _align(bench, model, bench.features(system.training_command, clean))
        segments = {
            key: read_segments(alignment, [chain.word for chain in chains])
            for key, alignment in audio.inherit(clean, aligned).items()
        }

        def write_ranks(directory: Path) -> None:
            likes = scorer.likelihoods(SLOPE if system.voicing_mask else None)
            ranks = {
                key: " ".join(map(str, map(functools.partial(rank, chains, likes[key]), found)))
                for key, found in segments.items()
            }
            write_map(directory / "ranks", ranks)

        def decode(_: Setting) -> Hypotheses:
            made = bench.cache.entry("hypotheses/ranks", (scorer.inputs, SLOPE), write_ranks)
            return {
                key: " ".join(str(n) for n, r in enumerate(ranks.split()) if int(r) <= self.best)
                for key, ranks in read_map(made / "ranks").items()
            }

        counts = {copy.key: len(segments.get(copy.key, ())) for copy in audio.copies}
        references = {key: " ".join(map(str, range(count))) for key, count in counts.items()}
        return Decoder((scorer.inputs, SLOPE, self.best), (), decode, references)
