"""A recogniser that is told what was said but for the tones, and chooses those."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

from evaluation.datadir import parse_map, read_map, write_map
from evaluation.yardstick.bench import Bench, Decoder, Hypotheses
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.language import Language
from evaluation.yardstick.phone_models import PhoneModels
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import System
from evaluation.yardstick.tuning import Setting

BEAMS = ("--beam", 30, "--retry-beam", 300)


def toneless(text: str) -> str:
    """Return a text without the digits that mark its tones."""
    return re.sub(r"\d", "", text)


@dataclasses.dataclass(frozen=True)
class ToneChoice:
    """Each word's tones are equally likely pronunciations, of which forced alignment picks one."""

    models: PhoneModels

    def supports(self, system: System) -> bool:
        """A system with no mask on its likelihoods can be run."""
        return not system.masks_likelihoods

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder with no weights, whose hypotheses are phones."""
        training = bench.features(system.training_command, bench.audio(corpus, "train"))
        features = bench.features_like(training, system.command, bench.audio(corpus, split))
        model, language = self.models.train(bench, corpus, system), self.models.language
        lexicon = {(toneless(word), phones) for word, phones in language.lexicon(bench.sources)}
        lang = Language(f"{language.name}-toneless", lambda _: lexicon).prepare(bench)

        def align(directory: Path) -> None:
            recipe = Recipe.create(directory, features.directory, lang)
            text = read_map(features.directory / "text")
            write_map(directory / "data/text", {key: toneless(line) for key, line in text.items()})
            recipe.run("steps/align_si.sh", "--nj", 1, *BEAMS, "data", "lang", model / "exp", "exp")
            tables = "ark:gunzip -c exp/ali.1.gz |", "ark,t:phones"
            recipe.run("ali-to-phones", "exp/final.mdl", *tables)

        inputs = model.name, lang.name, features.digest, BEAMS

        def decode(_: Setting) -> Hypotheses:
            made = bench.cache.entry(f"hypotheses/{features.audio.label}-phones", inputs, align)
            named = Recipe(made).output("utils/int2sym.pl", "-f", "2-", "lang/phones.txt", "phones")
            return parse_map(named, made / "phones")

        return Decoder(inputs, (), decode)
