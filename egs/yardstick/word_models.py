"""Whole-word digit models, trained by the scripts of egs/digits, and their voicing models."""

from __future__ import annotations

import dataclasses
import functools
import re
import tempfile
from pathlib import Path

from egs.common.datadir import read_map, write_map
from egs.yardstick.bench import Bench, Decoder, Hypotheses
from egs.yardstick.cache import digest_files
from egs.yardstick.features import Features
from egs.yardstick.kaldi import EGS, Recipe, run_program
from egs.yardstick.sets import Corpus
from egs.yardstick.systems import MFCC, NORMALISATIONS, VOICING_OPTIONS, System
from egs.yardstick.tuning import Axis, Setting
from egs.yardstick.word_loop import Chain, Likelihoods, best_words
from kaldi_voicing.formats import read_table

PENALTY = Axis("penalty", (-150, -90, -50, -20, 0, 20, 50, 90, 140, 200, 280, 380, 500, 700), 20)
SLOPE = Axis("slope", (0.5, 1, 2, 4, 7, 11, 16, 24, 36), 7)
FLAT_START = (
    *("--nj", 1, "--totgauss", 500, "--num-iters", 14, "--max-iter-inc", 10),
    *("--realign-iters", "1 2 3 4 5 6 8 10 12"),
)


def _script(name: str) -> str:
    return digest_files([EGS / "digits/local" / name])


def _with_deltas(features: Features, normalisation: str) -> str:
    data = features.directory
    return (
        f"ark,s,cs:apply-cmvn {NORMALISATIONS[normalisation]} --utt2spk=ark:{data}/utt2spk "
        f"scp:{data}/cmvn.scp scp:{data}/feats.scp ark:- | add-deltas ark:- ark:- |"
    )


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


@dataclasses.dataclass(frozen=True)
class WordModels:
    """16 states a word and 500 Gaussians, on alignments that were made with Kaldi's MFCC."""

    # Without pauses, silence has too little to learn from, and is not boosted in the alignments.
    has_pauses: bool = True

    def supports(self, system: System) -> bool:
        """Any system can be run."""
        return True

    def _alignments(self, bench: Bench, corpus: Corpus) -> Path:
        mfcc = bench.features(MFCC.command, bench.audio(corpus, "train"))

        def build(directory: Path) -> None:
            recipe = Recipe(directory)
            recipe.add_data("data/train", mfcc.directory)
            recipe.run("local/prepare_lang.sh")
            if self.has_pauses:
                recipe.run("local/align.sh", "data/train", "exp")
            else:
                recipe.run("steps/train_mono.sh", *FLAT_START, "data/train", "data/lang", "exp")
                recipe.run("copy-int-vector", "ark:gunzip -c exp/ali.1.gz |", "ark,t:exp/ali")

        method = _script("align.sh") if self.has_pauses else FLAT_START
        inputs = mfcc.digest, _script("prepare_lang.sh"), method
        return bench.cache.entry(f"models/{corpus.name}-alignments", inputs, build)

    def _train(self, bench: Bench, corpus: Corpus, features: Features, normalisation: str) -> Path:
        aligned = self._alignments(bench, corpus)

        def build(directory: Path) -> None:
            recipe = Recipe(directory)
            recipe.add_data("data/train", features.directory)
            recipe.link("data/lang", aligned / "data/lang")
            recipe.link("lexicon.txt", aligned / "data/dict/lexicon.txt")
            sources = {copy.key: f"clean inf {copy.key}" for copy in features.audio.copies}
            write_map(directory / "data/train/utt2cond", sources)
            options = "--cmvn-opts", NORMALISATIONS[normalisation]
            recipe.run("local/train.sh", *options, "data/train", aligned / "exp", "exp")
            show = ["show-transitions", "--print-args=false", "exp/phones.txt", "exp/final.mdl"]
            run_program(show, directory / "transitions", directory)

        inputs = aligned.name, features.digest, normalisation, _script("train.sh")
        return bench.cache.entry(f"models/{corpus.name}-words", inputs, build)

    def _train_voicing(self, bench: Bench, model: Path, features: str, mask: Features) -> Path:
        def build(directory: Path) -> None:
            gmm, masks = model / "exp/final.mdl", f"scp:{mask.directory}/feats.scp"
            alignments = f"ark,s,cs:gunzip -c {model}/exp/ali.1.gz |"
            for step in (
                ["gmm-acc-voicing-stats", gmm, features, masks, alignments, directory / "stats"],
                ["gmm-est-voicing", directory / "final.voicing", directory / "stats"],
            ):
                run_program(step, directory / "log")

        inputs = model.name, mask.digest
        return bench.cache.entry(f"models/{mask.audio.label}-voicing", inputs, build)

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder whose weights are a word penalty and the voicing model's slope."""
        train, audio = bench.audio(corpus, "train"), bench.audio(corpus, split)
        training = bench.features(system.training_command, train)
        features = bench.features_like(training, system.command, audio)
        model = self._train(bench, corpus, training, system.normalisation)
        inputs = [model.name, features.digest]
        options = []
        if system.voicing_mask:
            taught, mask = (bench.features(system.voicing_mask, s) for s in (train, audio))
            frames = _with_deltas(training, system.normalisation)
            voicing = self._train_voicing(bench, model, frames, taught)
            inputs += [voicing.name, mask.digest, VOICING_OPTIONS]
            options += [VOICING_OPTIONS, f"--voicing-model={voicing}/final.voicing"]
            options += [f"--voicing-mask=scp:{mask.directory}/feats.scp"]
        reliable = []
        if system.reliability_mask:
            mask = bench.features(system.reliability_mask, audio)
            inputs.append(mask.digest)
            reliable = [f"--reliability-mask=scp:{mask.directory}/feats.scp"]
        lexicon = read_map(model / "lexicon.txt")
        words = {phone: word for word, phone in lexicon.items() if phone != "SIL"}
        chains = read_chains((model / "transitions").read_text(), words)

        @functools.lru_cache(maxsize=1)
        def likelihoods(slope: float | None) -> dict[str, Likelihoods]:
            with tempfile.TemporaryDirectory(dir=bench.cache.root) as scratch:
                table = f"ark:{scratch}/likes.ark"
                weighted = reliable + ([] if slope is None else [*options, f"--slope={slope}"])
                files = model / "exp/final.mdl", _with_deltas(features, system.normalisation), table
                run_program(["gmm-compute-masked-likes", *weighted, *files], model / "likes.log")
                return dict(read_table(table))

        def decode(setting: Setting) -> Hypotheses:
            return best_words(chains, likelihoods(setting.get("slope")), setting["penalty"])

        return Decoder(inputs, (PENALTY, SLOPE) if options else (PENALTY,), decode)
