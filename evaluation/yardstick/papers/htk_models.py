"""Whole-word models that HERest trains and HVite decodes. A voicing model is folded into them."""

from __future__ import annotations

import dataclasses
import re
import tempfile
from pathlib import Path

from evaluation.datadir import read_map
from evaluation.yardstick.bench import Bench, Decoder, Hypotheses
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.papers import htk_training
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import System
from evaluation.yardstick.tuning import Axis, Setting

# In a loop of equally likely words, HVite's grammar scale is only another penalty.
PENALTY = Axis("penalty", (-40, 0, 40, 90, 150, 220, 300, 400), 90)
SLOPE = Axis("slope", (2, 4, 7, 11, 16, 24), 7)
FLOOR = Axis("floor", (htk_training.FLOOR, 0.1, 0.4, 0.7, 1), 0.4)


def read_words(mlf: str) -> dict[str, str]:
    """Return the words of each utterance of HVite's output."""
    entries = re.findall(r'(?ms)^"\*/(.*?)\.rec"\n(.*?)^\.$', mlf)
    prefix = htk_training.model_name("")
    return {key: " ".join(w.removeprefix(prefix) for w in words.split()) for key, words in entries}


def _script(bench: Bench, features: Features, mask: Features | None = None) -> Path:
    """Return the script file of some features as HTK files, with a voicing mask pasted on."""

    def build(directory: Path) -> None:
        tables = [f"scp:{f.directory}/feats.scp" for f in (features, mask) if f]
        tool = "paste-voicing-mask" if mask else "convert-feats"
        Recipe(directory).run(tool, *tables, f"htk,scp:{directory}/files,script")

    inputs = features.digest, mask and mask.digest
    return bench.cache.entry(f"features/{features.audio.label}-htk", inputs, build) / "script"


@dataclasses.dataclass(frozen=True)
class HtkModels:
    """With `own_stream`, that many last columns are a stream of their own, with 3 Gaussians."""

    states: int
    gaussians: int
    own_stream: int = 0
    tunes_floor: bool = False

    def supports(self, system: System) -> bool:
        """A system can be run if its command gives the whole vector."""
        whole = system.normalisation == "none" and system.delta_order == 0
        return whole and not system.reliability_mask

    def _train(self, bench: Bench, features: Features) -> Path:
        streams = [(features.columns, self.gaussians)]
        if self.own_stream:
            # HERest 3.4.1 scores a repeated state correctly only with one stream or three. One
            # diagonal Gaussian is the same model however its columns are divided.
            rest = features.columns - self.own_stream
            halves = rest // 2, rest - rest // 2
            streams = [*((width, self.gaussians) for width in halves), (self.own_stream, 3)]

        def build(directory: Path) -> None:
            recipe = Recipe(directory)
            words = htk_training.prepare_language(recipe, read_map(features.directory / "text"))
            htk_training.train(recipe, _script(bench, features), words, self.states, streams)

        inputs = features.digest, self.states, streams
        return bench.cache.entry(f"models/{features.audio.label}-htk", inputs, build)

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder that runs HVite with no pruning, since no one beam suits all widths."""
        training = bench.features(system.training_command, bench.audio(corpus, "train"))
        features = bench.features_like(training, system.command, bench.audio(corpus, split))
        trained = self._train(bench, training)
        words = trained / "dict", trained / "hmms"
        taught = mask = None
        if system.voicing_mask:
            taught = bench.features(system.voicing_mask, training.audio)
            mask = bench.features(system.voicing_mask, features.audio)

        def finish(directory: Path, floor: float) -> None:
            recipe = Recipe(directory)
            htk_training.raise_floor(recipe, trained, floor)
            if taught:
                script = _script(bench, training)
                recipe.run(
                    *("HVite", "-a", "-f", "-b", "sil", "-t", 1000, "-H", "final.mmf", "-l", "*"),
                    *("-S", script, "-I", trained / "words.mlf", "-i", "states.mlf", *words),
                )
                tables = f"htk:{script}", f"scp:{taught.directory}/feats.scp", "mlf:states.mlf"
                recipe.run("gmm-acc-voicing-stats", "final.mmf", *tables, "stats")
                recipe.run("gmm-est-voicing", "final.voicing", "stats")

        def decode(setting: Setting) -> Hypotheses:
            floor = setting.get("floor", htk_training.FLOOR)
            made = bench.cache.entry(
                f"models/{corpus.name}-htk-floored",
                (trained.name, floor, taught and taught.digest),
                lambda directory: finish(directory, floor),
            )
            with tempfile.TemporaryDirectory(dir=made) as scratch:
                recipe, model = Recipe(made), made / "final.mmf"
                if mask:
                    options = *system.voicing_options.split(), f"--slope={setting['slope']}"
                    model = Path(scratch, "folded.mmf")
                    recipe.run("gmm-fold-voicing", *options, "final.mmf", "final.voicing", model)
                heard = Path(scratch, "heard.mlf")
                recipe.run(
                    *("HVite", "-p", -setting["penalty"], "-o", "ST", "-H", model, "-l", "*"),
                    *("-S", _script(bench, features, mask), "-w", trained / "loop", "-i", heard),
                    *words,
                )
                return read_words(heard.read_text("utf-8"))

        axes: tuple[Axis, ...] = (PENALTY, SLOPE) if mask else (PENALTY,)
        axes += (FLOOR,) if self.tunes_floor else ()
        masks = [f.digest for f in (taught, mask) if f]
        return Decoder((trained.name, features.digest, masks, system.voicing_options), axes, decode)
