"""Triphone systems from Kaldi's own training and decoding steps."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from egs.yardstick.bench import Bench, Decoder
from egs.yardstick.features import Features
from egs.yardstick.kaldi import Recipe
from egs.yardstick.language import Language
from egs.yardstick.lattices import AXES, lattice_decoder, make_graph
from egs.yardstick.sets import Corpus
from egs.yardstick.systems import MFCC, NORMALISATIONS, System
from egs.yardstick.tuning import Axis

# Fewer passes than Kaldi's defaults, since the training sets are of an hour or less.
_PASSES = ("--num-iters", "14", "--max-iter-inc", "10", "--realign-iters", "5 10")
SCHEDULES = {
    "mono": (
        *("--nj", "1", "--num-iters", "16", "--max-iter-inc", "12"),
        *("--realign-iters", "1 2 3 4 6 8 11 14"),
    ),
    "deltas": _PASSES,
    "lda_mllt": (*_PASSES, "--mllt-iters", "2 4 6"),
    "sat": (*_PASSES, "--fmllr-iters", "2 6"),
}


@dataclasses.dataclass(frozen=True)
class Stage:
    """A run of `steps/train_<step>.sh`, on the alignments of the stage before it."""

    step: str
    gaussians: int
    leaves: int = 0


@dataclasses.dataclass(frozen=True)
class PhoneModels:
    """The `shared` stages are trained on Kaldi's MFCC, and give each front end its alignments."""

    language: Language
    shared: tuple[Stage, ...]
    stages: tuple[Stage, ...]
    search: tuple[str, ...] = ()
    axes: tuple[Axis, ...] = AXES

    def supports(self, system: System) -> bool:
        """Any system without a mask on its likelihoods can be run."""
        return not (system.voicing_mask or system.reliability_mask)

    def _stage(
        self, bench: Bench, stage: Stage, before: Path, features: Features, normalisation: str
    ) -> Path:
        options = SCHEDULES[stage.step]
        if stage.step != "sat":  # train_sat.sh follows the stage before it.
            options += ("--cmvn-opts", NORMALISATIONS[normalisation])

        def build(directory: Path) -> None:
            recipe = Recipe(directory)
            recipe.add_data("data", features.directory)
            recipe.link("lang", (before / "lang").resolve())
            if stage.step == "mono":
                arguments = ["--totgauss", stage.gaussians, "data", "lang"]
            else:
                arguments = [stage.leaves, stage.gaussians, "data", "lang", before / "exp"]
            recipe.run(f"steps/train_{stage.step}.sh", *options, *arguments, "exp")

        inputs = before.name, stage, options, features.digest
        return bench.cache.entry(f"models/{self.language.name}-{stage.step}", inputs, build)

    def train(self, bench: Bench, corpus: Corpus, system: System) -> Path:
        """Return a directory with `lang`, and the last stage's model and alignments in `exp`."""
        audio = bench.audio(corpus, "train")
        model = self.language.prepare(bench)
        for stages, owner in (self.shared, MFCC), (self.stages, system):
            features = bench.features(owner.training_command, audio)
            for stage in stages:
                model = self._stage(bench, stage, model, features, owner.normalisation)
        return model

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder that runs decode.sh, or decode_fmllr.sh after SAT."""
        training = bench.features(system.training_command, bench.audio(corpus, "train"))
        features = bench.features_like(training, system.command, bench.audio(corpus, split))
        model = self.train(bench, corpus, system)
        last = self.stages[-1].step

        def generate(directory: Path) -> None:
            recipe = Recipe(directory)
            recipe.add_data("data", features.directory)
            recipe.link("graph", make_graph(bench, model))
            for file in (model / "exp").iterdir():
                recipe.link(f"exp/{file.name}", file)
            step = "steps/decode_fmllr.sh" if last == "sat" else "steps/decode.sh"
            options = "--nj", 1, "--skip-scoring", "true", *self.search
            recipe.run(step, *options, "graph", "data", "exp/decode")

        inputs = model.name, features.digest, self.search
        return lattice_decoder(bench, f"{features.audio.label}-{last}", inputs, generate, self.axes)
