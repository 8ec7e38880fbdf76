"""The hybrid systems of Magimai-Doss, Stephenson and Bourlard, all with as many parameters."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from evaluation.yardstick.bench import Bench, Decoder, Hypotheses
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.papers import perceptron
from evaluation.yardstick.papers.perceptron import Frames, Perceptron, splice
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import MFCC, System
from evaluation.yardstick.tuning import Setting
from evaluation.yardstick.word_loop import Chain, Likelihoods, best_words
from evaluation.yardstick.word_models import PENALTY, WordModels, model_chains, word_phones
from kaldi_voicing.emission import PitchCombiner, estimate_pitch_regions, label_pitch
from kaldi_voicing.formats import read_table

REGIONS = 3
PRIOR_FLOOR = 1e-5


def _frames_and_pitch(features: Features) -> Iterator[tuple[str, Frames, Frames]]:
    """Yield each key, the columns but the last with CMN and deltas, and the last as it is."""
    data = features.directory
    cepstra = (
        f"ark:apply-cmvn --print-args=false --utt2spk=ark:{data}/utt2spk scp:{data}/cmvn.scp "
        f"scp:{data}/feats.scp ark:- 2>/dev/null | "
        f"select-feats --print-args=false 0-{features.columns - 2} ark:- ark:- | "
        "add-deltas --print-args=false ark:- ark:- |"
    )
    raw = read_table(f"scp:{data}/feats.scp")
    for (key, frames), (_, columns) in zip(read_table(cepstra), raw, strict=True):
        yield key, frames, columns[:, -1:]


@dataclasses.dataclass(frozen=True)
class PitchNetworks:
    """A front end's last column is pitch, which is unused, appended, observed or hidden.

    In the last two cases each pitch region has a network. `teacher` gives the targets and the HMMs.
    """

    teacher: WordModels
    pitch: Literal["unused", "appended", "observed", "hidden"]
    # Whether each region's network is divided by its own priors, and not by those of all frames.
    own_priors: bool = False
    parameters: int = 100_000

    def supports(self, system: System) -> bool:
        """A system with no mask on its likelihoods can be run."""
        return not system.masks_likelihoods

    def _input(self, frames: Frames, pitch: Frames) -> Frames:
        return np.hstack([frames, pitch]) if self.pitch == "appended" else frames

    def _train(
        self, bench: Bench, gmm: Path, chains: list[Chain], training: Features, region: int | None
    ) -> Perceptron:
        def build(directory: Path) -> None:
            tables = f"ark:gunzip -c {gmm}/exp/ali.1.gz |", "ark:pdfs"
            Recipe(directory).run("ali-to-pdf", gmm / "exp/final.mdl", *tables)
            targets = dict(read_table(f"ark:{directory}/pdfs", "int-vector"))
            silence = [pdf for chain in chains if not chain.word for pdf in chain.pdfs]
            utterances = list(_frames_and_pitch(training))
            regions = estimate_pitch_regions((pitch for *_, pitch in utterances), REGIONS)
            examples = []
            for key, frames, pitch in (u for u in utterances if u[0] in targets):
                seen = np.full(len(frames), True)
                if region is not None:
                    seen = (label_pitch(regions, pitch) == region) | np.isin(targets[key], silence)
                examples.append((splice(self._input(frames, pitch))[seen], targets[key][seen]))
            size = self.parameters if region is None else self.parameters // REGIONS
            pdfs = sum(len(chain.pdfs) for chain in chains)
            perceptron.train(examples, pdfs, size, directory / "network.npz")

        inputs = gmm.name, training.digest, self.pitch == "appended", region, self.parameters
        made = bench.cache.entry(f"models/{training.audio.label}-perceptron", inputs, build)
        return Perceptron(made / "network.npz")

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder whose weight is a word penalty."""
        gmm, mfcc = self.teacher.train(bench, corpus, MFCC)
        chains = model_chains(gmm, word_phones(bench, corpus))
        training = bench.features(system.training_command, mfcc.audio)
        features = bench.features_like(training, system.command, bench.audio(corpus, split))
        train = functools.partial(self._train, bench, gmm, chains, training)

        def of_one_network() -> Iterator[tuple[str, Likelihoods]]:
            network = train(None)
            priors = np.maximum(network.counts / network.counts.sum(), PRIOR_FLOOR)
            for key, frames, pitch in _frames_and_pitch(features):
                likes = network.log_posteriors(self._input(frames, pitch)) - np.log(priors)
                yield key, likes.astype(np.float32)

        def of_regions() -> Iterator[tuple[str, Likelihoods]]:
            networks = [train(region) for region in range(REGIONS)]
            regions = estimate_pitch_regions((p for *_, p in _frames_and_pitch(training)), REGIONS)
            counts = np.array([network.counts for network in networks])
            if not self.own_priors:
                # Every network has seen all the silence.
                silence = [pdf for chain in chains if not chain.word for pdf in chain.pdfs]
                counts[1:, silence] = 0
                counts = counts.sum(axis=0)
            combiner = PitchCombiner(regions, counts)
            for key, frames, pitch in _frames_and_pitch(features):
                labels = label_pitch(regions, pitch) if self.pitch == "observed" else None
                yield key, combiner.combine([n.log_posteriors(frames) for n in networks], labels)

        @functools.cache
        def likelihoods() -> dict[str, Likelihoods]:
            return dict(of_regions() if self.pitch in ("observed", "hidden") else of_one_network())

        def decode(setting: Setting) -> Hypotheses:
            return best_words(chains, likelihoods(), setting["penalty"])

        return Decoder((gmm.name, training.digest, features.digest, self), (PENALTY,), decode)
