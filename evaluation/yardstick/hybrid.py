"""A hybrid recogniser whose network is trained on filter banks of clean and noisy speech."""

from __future__ import annotations

import dataclasses
import importlib.util
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evaluation.datadir import read_map
from evaluation.yardstick.bench import Bench, Decoder
from evaluation.yardstick.conditions import Passes
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import Recipe, StepError, run_program
from evaluation.yardstick.lattices import lattice_decoder, make_graph
from evaluation.yardstick.phone_models import PhoneModels
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import MFCC, NORMALISATIONS, System
from evaluation.yardstick.tuning import Setting
from kaldi_voicing.formats import TableWriter, read_table

SEARCH = ("--acoustic-scale=0.1", "--beam=13", "--lattice-beam=4", "--max-active=600")


def _normalised(features: Features, system: System, directory: Path) -> dict[str, NDArray]:
    data, ark = features.directory, directory / "normalised.ark"
    options = NORMALISATIONS[system.normalisation], f"--utt2spk=ark:{data}/utt2spk"
    tables = f"scp:{data}/cmvn.scp", f"scp:{data}/feats.scp", f"ark:{ark}"
    run_program(["apply-cmvn", *options, *tables], directory / "log")
    frames = dict(read_table(f"ark:{ark}"))
    ark.unlink()
    return frames


@dataclasses.dataclass(frozen=True)
class Hybrid:
    """`teacher`, trained on Kaldi's MFCC of the clean speech, gives the targets and the graph."""

    teacher: PhoneModels
    training: Passes
    width: int
    epochs: int

    def supports(self, system: System) -> bool:
        """A system with filter banks and no mask on its likelihoods can be run."""
        return system.has_fbank and not system.masks_likelihoods

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder that runs the network and `latgen-faster-mapped`."""
        if importlib.util.find_spec("torch") is None:
            raise StepError("the network needs PyTorch: pip install torch")
        gmm = self.teacher.train(bench, corpus, MFCC)
        mixed = bench.audio(corpus, "train", self.training)
        training = bench.features(system.training_command, mixed, "fbank")
        features = bench.features_like(
            training, system.command, bench.audio(corpus, split), "fbank"
        )

        def train(directory: Path) -> None:
            from evaluation.yardstick import tdnn

            tables = f"ark:gunzip -c {gmm}/exp/ali.1.gz |", f"ark,t:{directory}/pdfs"
            run_program(["ali-to-pdf", gmm / "exp/final.mdl", *tables], directory / "log")
            targets = mixed.inherit(bench.audio(corpus, "train"), read_map(directory / "pdfs"))
            frames = _normalised(training, system, directory)
            examples = [(frames[k], np.array(y.split(), np.int64)) for k, y in targets.items()]
            pdfs = int((make_graph(bench, gmm) / "num_pdfs").read_text())
            tdnn.train(examples, pdfs, self.width, self.epochs, directory / "network.npz")

        taught = gmm.name, training.digest, system.normalisation, self.width, self.epochs
        model = bench.cache.entry(f"models/{corpus.name}-network", taught, train)

        def generate(directory: Path, _: Setting) -> None:
            from evaluation.yardstick import tdnn

            recipe = Recipe.create(directory, features.directory)
            recipe.link("graph", make_graph(bench, gmm))
            (directory / "exp/decode").mkdir(parents=True)
            frames = _normalised(features, system, directory)
            with TableWriter(f"ark:{directory}/likes.ark") as writer:
                for key, likes in tdnn.likelihoods(model / "network.npz", frames.items()):
                    writer.write(key, likes)
            recipe.run(
                *("latgen-faster-mapped", *SEARCH, "--allow-partial=true", gmm / "exp/final.mdl"),
                *("graph/HCLG.fst", "ark:likes.ark", "ark:| gzip -c >exp/decode/lat.1.gz"),
            )
            (directory / "likes.ark").unlink()

        inputs = model.name, features.digest, SEARCH
        return lattice_decoder(bench, f"{features.audio.label}-network", inputs, generate)
