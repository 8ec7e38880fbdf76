"""Whole-word digit models, in the manner of Aurora 2."""

from __future__ import annotations

import dataclasses
import functools
import re
from pathlib import Path

from evaluation.yardstick import word_training
from evaluation.yardstick.bench import Bench, Decoder, Hypotheses
from evaluation.yardstick.conditions import Passes
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.language import Language
from evaluation.yardstick.likelihoods import make_scorer, with_deltas
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import MFCC, System
from evaluation.yardstick.tuning import Axis, Setting
from evaluation.yardstick.word_loop import Chain, best_words

PENALTY = Axis("penalty", (-150, -90, -50, -20, 0, 20, 50, 90, 140, 200, 280, 380, 500, 700), 20)
SLOPE = Axis("slope", (0.5, 1, 2, 4, 7, 11, 16, 24, 36), 7)
_STATES = ("--num-nonsil-states", "16", "--num-sil-states", "3")


def read_chains(transitions: str, words: dict[str, str]) -> list[Chain]:
    """Read the output of `show-transitions`. `words` gives the word of each phone but silence."""
    states: dict[str, list[tuple[int, float]]] = {}
    pattern = r"phone = (\S+) hmm-state = \d+ pdf = (\d+)\s+Transition-id = \d+ p = (\S+) \[self"
    for phone, pdf, stay in re.findall(pattern, transitions):
        states.setdefault(phone, []).append((int(pdf), float(stay)))
    return [
        Chain(words.get(phone, ""), tuple(s[0] for s in chain), tuple(s[1] for s in chain))
        for phone, chain in states.items()
    ]


def model_chains(model: Path, words: dict[str, str]) -> list[Chain]:
    """Return the chains of a cached monophone model, which has `lang` and `exp`."""
    shown = Recipe(model).output("show-transitions", "lang/phones.txt", "exp/final.mdl")
    return read_chains(shown, words)


def word_phones(bench: Bench, corpus: Corpus) -> dict[str, str]:
    """Return the word of each phone. Phones are numbered, so a word may be spelt in any way."""
    said = {word for c in bench.audio(corpus, "train").copies for word in c.utterance.text.split()}
    return {f"W{number:03d}": word for number, word in enumerate(sorted(said))}


@dataclasses.dataclass(frozen=True)
class WordModels:
    """16 states a word, on alignments that were made with Kaldi's MFCC of the clean speech."""

    # Without pauses, silence has too little to learn from, and is not boosted in the alignments.
    has_pauses: bool = True
    training: Passes = Passes()  # noqa: RUF009

    def supports(self, system: System) -> bool:
        """Any system can be run."""
        return True

    def _align(self, bench: Bench, corpus: Corpus) -> Path:
        mfcc = bench.features(MFCC.command, bench.audio(corpus, "train"))
        lexicon = {(word, phone) for phone, word in word_phones(bench, corpus).items()}
        lang = Language(corpus.name, lambda _: lexicon, options=_STATES).prepare(bench)

        def build(directory: Path) -> None:
            recipe = Recipe.create(directory, mfcc.directory, lang)
            if self.has_pauses:
                word_training.align_around_pauses(recipe, with_deltas(mfcc, MFCC))
            else:
                recipe.run("steps/train_mono.sh", *word_training.FLAT_START, "data", "lang", "exp")

        inputs = mfcc.digest, lang.name, self.has_pauses, word_training.METHOD
        return bench.cache.entry(f"models/{corpus.name}-alignments", inputs, build)

    def train(self, bench: Bench, corpus: Corpus, system: System) -> tuple[Path, Features]:
        """Return a directory with `lang` and `exp`, and the features that it was trained on."""
        aligned = self._align(bench, corpus)
        audio = bench.audio(corpus, "train", self.training)
        features = bench.features(system.training_command, audio)

        def build(directory: Path) -> None:
            recipe = Recipe.create(directory, features.directory, aligned)
            clean = word_training.read_alignments(recipe, aligned / "exp")
            alignments = audio.inherit(bench.audio(corpus, "train"), clean)
            word_training.train_on(recipe, with_deltas(features, system), alignments)

        inputs = aligned.name, features.digest, system.normalisation, system.delta_order
        return bench.cache.entry(f"models/{corpus.name}-words", inputs, build), features

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder whose weights are a word penalty and the voicing model's slope."""
        model, training = self.train(bench, corpus, system)
        features = bench.features_like(training, system.command, bench.audio(corpus, split))
        scorer = make_scorer(bench, model, system, training, features)
        likelihoods = functools.lru_cache(maxsize=1)(scorer.likelihoods)
        chains = model_chains(model, word_phones(bench, corpus))

        def decode(setting: Setting) -> Hypotheses:
            return best_words(chains, likelihoods(setting.get("slope")), setting["penalty"])

        axes = (PENALTY, SLOPE) if system.voicing_mask else (PENALTY,)
        return Decoder(scorer.inputs, axes, decode)
