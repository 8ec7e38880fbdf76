"""A GMM's log-likelihoods of a set, under a system's voicing model and reliability mask."""

from __future__ import annotations

import dataclasses
import tempfile
from pathlib import Path

from evaluation.yardstick.bench import Bench
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import run_program
from evaluation.yardstick.systems import NORMALISATIONS, System
from evaluation.yardstick.word_loop import Likelihoods
from kaldi_voicing.formats import read_table


def with_deltas(features: Features, system: System) -> str:
    """Return the rspecifier of the features as a delta system sees them."""
    data = features.directory
    return (
        f"ark,s,cs:apply-cmvn {NORMALISATIONS[system.normalisation]} --utt2spk=ark:{data}/utt2spk "
        f"scp:{data}/cmvn.scp scp:{data}/feats.scp ark:- | "
        f"add-deltas --delta-order={system.delta_order} ark:- ark:- |"
    )


def _train_voicing(bench: Bench, model: Path, frames: str, mask: Features) -> Path:
    def build(directory: Path) -> None:
        gmm, masks = model / "exp/final.mdl", f"scp:{mask.directory}/feats.scp"
        alignments = f"ark,s,cs:gunzip -c {model}/exp/ali.1.gz |"
        for step in (
            ["gmm-acc-voicing-stats", gmm, frames, masks, alignments, directory / "stats"],
            ["gmm-est-voicing", directory / "final.voicing", directory / "stats"],
        ):
            run_program(step, directory / "log")

    inputs = model.name, mask.digest
    return bench.cache.entry(f"models/{mask.audio.label}-voicing", inputs, build)


@dataclasses.dataclass(frozen=True)
class Scorer:
    """`gmm-compute-masked-likes`, ready to run. `inputs` names all that it depends on."""

    model: Path
    frames: str
    options: tuple[str, ...]
    inputs: tuple[str, ...]

    def likelihoods(self, slope: float | None) -> dict[str, Likelihoods]:
        """Return each utterance's matrix. `slope` is that of the voicing model, if there is one."""
        with tempfile.TemporaryDirectory(dir=self.model) as scratch:
            table = f"ark:{scratch}/likes.ark"
            options = [*self.options, *([] if slope is None else [f"--slope={slope}"])]
            files = self.model / "exp/final.mdl", self.frames, table
            run_program(["gmm-compute-masked-likes", *options, *files], self.model / "likes.log")
            return dict(read_table(table))


def make_scorer(
    bench: Bench, model: Path, system: System, training: Features, features: Features
) -> Scorer:
    """Train the system's voicing model, if it has one, on the alignments in `model`'s `exp`."""
    inputs, options = [model.name, features.digest], []
    if system.voicing_mask:
        taught, mask = (bench.features(system.voicing_mask, f.audio) for f in (training, features))
        voicing = _train_voicing(bench, model, with_deltas(training, system), taught)
        inputs += [voicing.name, mask.digest, system.voicing_options]
        options += [*system.voicing_options.split(), f"--voicing-model={voicing}/final.voicing"]
        options += [f"--voicing-mask=scp:{mask.directory}/feats.scp"]
    if system.reliability_mask:
        mask = bench.features(system.reliability_mask, features.audio)
        inputs.append(mask.digest)
        options.append(f"--reliability-mask=scp:{mask.directory}/feats.scp")
    return Scorer(model, with_deltas(features, system), tuple(options), tuple(inputs))
