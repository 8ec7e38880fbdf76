"""Triphone systems from Kaldi's own training and decoding steps."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from evaluation.yardstick.bench import Bench, Decoder
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.language import Language
from evaluation.yardstick.lattices import AXES, lattice_decoder, make_graph
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import MFCC, NORMALISATIONS, System
from evaluation.yardstick.tuning import Axis, Setting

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
SLOPE = Axis("slope", (1, 2, 4, 7, 11), 2)


def _add_mask(recipe: Recipe, mask: Features) -> None:
    recipe.run("link-voicing-steps")
    recipe.link("data/mask.scp", mask.directory / "feats.scp")


def _with_voicing(bench: Bench, model: Path, features: Features, mask: Features) -> Path:
    def build(directory: Path) -> None:
        recipe = Recipe.create(directory, features.directory, model)
        _add_mask(recipe, mask)
        recipe.run("steps/train_voicing.sh", "data", "lang", model / "exp", "exp")

    return bench.cache.entry(f"models/{mask.audio.label}-voicing", (model.name, mask.digest), build)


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
        """A system can be run if it has no reliability mask, and the steps' voicing options."""
        return not system.reliability_mask and not system.voicing_options

    def _stage(
        self, bench: Bench, stage: Stage, before: Path, features: Features, system: System
    ) -> Path:
        options = SCHEDULES[stage.step]
        if stage.step != "sat":  # train_sat.sh follows the stage before it.
            options += ("--cmvn-opts", NORMALISATIONS[system.normalisation])
        if stage.step in ("mono", "deltas"):
            options += ("--delta-opts", f"--delta-order={system.delta_order}")

        def build(directory: Path) -> None:
            recipe = Recipe.create(directory, features.directory, before)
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
                model = self._stage(bench, stage, model, features, owner)
        return model

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder that runs decode.sh, decode_fmllr.sh after SAT, or decode_voicing.sh."""
        training = bench.features(system.training_command, bench.audio(corpus, "train"))
        features = bench.features_like(training, system.command, bench.audio(corpus, split))
        gmm = model = self.train(bench, corpus, system)
        last, axes, mask = self.stages[-1].step, self.axes, None
        step = "steps/decode_fmllr.sh" if last == "sat" else "steps/decode.sh"
        if system.voicing_mask:
            taught = bench.features(system.voicing_mask, training.audio)
            model = _with_voicing(bench, gmm, training, taught)
            mask = bench.features(system.voicing_mask, features.audio)
            step, axes = "steps/decode_voicing.sh", (*axes, SLOPE)

        def generate(directory: Path, weights: Setting) -> None:
            recipe = Recipe.create(directory, features.directory)
            recipe.link("graph", make_graph(bench, gmm))
            for file in (model / "exp").iterdir():
                recipe.link(f"exp/{file.name}", file)
            options = ["--nj", 1, "--skip-scoring", "true", *self.search]
            if mask:
                _add_mask(recipe, mask)
                options += ["--slope", weights["slope"]]
            recipe.run(step, *options, "graph", "data", "exp/decode")

        inputs = model.name, features.digest, mask and mask.digest, self.search
        return lattice_decoder(bench, f"{features.audio.label}-{last}", inputs, generate, axes)
