"""Kaldi's lang directory for a system: the lexicon, and a word loop or a bigram."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

from evaluation.datadir import read_map
from evaluation.yardstick.bench import Bench
from evaluation.yardstick.corpora import Lexicon
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.speech import Sources
from kaldi_voicing.errors import InputError

DISCOUNT = 0.75
_EDGE = "<s>"


def bigram_arcs(sentences: Iterable[str]) -> Iterator[str]:
    """Yield a bigram with absolute discounting as lines for `fstcompile`. #0 marks backing off."""
    followers: dict[str, Counter[str]] = defaultdict(Counter)
    unigrams: Counter[str] = Counter()
    for sentence in sentences:
        for history, word in itertools.pairwise([_EDGE, *sentence.split(), _EDGE]):
            followers[history][word] += 1
            unigrams[word] += 1
    states = {history: number for number, history in enumerate(followers)}
    backoff, total = len(states), unigrams.total()

    def arc(state: int, word: str, probability: float) -> str:
        way = "" if word == _EDGE else f"{states[word]} {word} {word} "
        return f"{state} {way}{-math.log(probability):.5f}"

    for history, counts in followers.items():
        seen = counts.total()
        spare = DISCOUNT * len(counts) / seen
        for word, count in counts.items():
            probability = (count - DISCOUNT) / seen + spare * unigrams[word] / total
            yield arc(states[history], word, probability)
        yield f"{states[history]} {backoff} #0 <eps> {-math.log(spare):.5f}"
    for word, count in unigrams.items():
        yield arc(backoff, word, count / total)


def loop_arcs(words: Collection[str]) -> Iterator[str]:
    """Yield any number of equally likely words as lines for `fstcompile`."""
    yield from (f"0 0 {word} {word} {math.log(len(words)):.5f}" for word in sorted(words))
    yield "0"


@dataclasses.dataclass(frozen=True)
class Language:
    """A lexicon, and the sentences of a bigram. Without those, all words are equally likely."""

    name: str
    lexicon: Callable[[Sources], Lexicon]
    sentences: Callable[[Sources], list[str]] | None = None
    options: tuple[str, ...] = ()  # of prepare_lang.sh
    # Makes a `topo` of its own from the number of each phone.
    topology: Callable[[dict[str, str]], str] | None = None

    def prepare(self, bench: Bench) -> Path:
        """Return a directory that holds `lang`."""
        lexicon = sorted(self.lexicon(bench.sources))
        sentences = self.sentences(bench.sources) if self.sentences else []
        words = {word for word, _ in lexicon}
        if unknown := {w for s in sentences for w in s.split()} - words:
            raise InputError(f"{bench.sources.root}: {self.name}'s lexicon lacks {min(unknown)}")

        def build(directory: Path) -> None:
            recipe = Recipe.create(directory)
            phones = sorted({phone for _, spelling in lexicon for phone in spelling.split()})
            (directory / "dict").mkdir()
            for name, lines in {
                "dict/lexicon.txt": ["<sil> SIL", *map(" ".join, lexicon)],
                "dict/nonsilence_phones.txt": phones,
                "dict/silence_phones.txt": ["SIL"],
                "dict/optional_silence.txt": ["SIL"],
                "G.txt": list(bigram_arcs(sentences) if sentences else loop_arcs(words)),
            }.items():
                (directory / name).write_text("\n".join([*lines, ""]), encoding="utf-8")
            options = "--position-dependent-phones", "false", *self.options
            recipe.run("utils/prepare_lang.sh", *options, "dict", "<sil>", "scratch", "lang")
            symbols = "--isymbols=lang/words.txt", "--osymbols=lang/words.txt"
            recipe.run("fstcompile", *symbols, "G.txt", "G.fst")
            recipe.run("fstarcsort", "G.fst", "lang/G.fst")
            if self.topology:
                numbers = read_map(directory / "lang/phones.txt")
                used = {phone: numbers[phone] for phone in ["SIL", *phones]}
                (directory / "lang/topo").write_text(self.topology(used))

        inputs = lexicon, sentences, DISCOUNT, self.options
        return bench.cache.entry(f"models/{self.name}-lang", inputs, build)
