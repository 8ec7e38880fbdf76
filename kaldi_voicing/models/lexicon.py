"""An HTK dictionary as Kaldi's lexicon transducer, from HMMs to words.

Each HMM, at each place in a word, is one of Kaldi's phones. So Kaldi sees monophones, and all
context lies in this transducer: between words, a state stands for the last phone and for the next
one. That carries context past `sp`, which no tree of Kaldi's can do. A tee transition is an arc
that skips its phone.
"""

from __future__ import annotations

import collections
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from kaldi_voicing.models.contexts import HmmNames


class Pronunciation(NamedTuple):
    word: str
    output: str
    probability: float
    phones: tuple[str, ...]


class HmmEntry(NamedTuple):
    """An HMM's physical name, and the probabilities of entering it and of its tee transition."""

    physical: str
    enter: float
    skip: float


class Phone(NamedTuple):
    """One of Kaldi's phones. `place` is B, I, E or S in a word, or empty between words."""

    name: str
    physical: str
    place: str


class Arc(NamedTuple):
    """`phone` counts from 1, with 0 for none; a disambiguation symbol #n is -1 - n."""

    source: int
    target: int
    phone: int
    word: str | None
    cost: float


Step = tuple[str, str]  # a phone of the dictionary, and its place


class Lexicon:
    """Builds the transducer. State 0 is the start.

    Attributes
    ----------
    junctions : the states between words, by the phone before them and the phone after.
    left_out : each pronunciation that needs an HMM which the list lacks.
    """

    def __init__(
        self, pronunciations: Sequence[Pronunciation], hmms: Mapping[str, HmmEntry], context: str
    ) -> None:
        self._hmms, self._names, self._context = hmms, HmmNames(hmms), context
        self.phones: list[Phone] = []
        self.arcs: list[Arc] = []
        self.left_out: list[Pronunciation] = []
        self.num_disambiguators = 1  # #0 is the grammar's
        self._numbers: dict[Hashable, int] = {}
        self._shared: dict[Hashable, int] = {}
        self._num_states = 1
        spans = [self._with_context(p.phones) for p in pronunciations] * (context == "cross-word")
        self._befores = [None, *sorted({span[-1] for span in spans if span})]
        self._afters = [None, *sorted({span[0] for span in spans if span})]
        self.junctions = {
            (left, right): self._state() if spans else 0
            for left in self._befores
            for right in self._afters
        }
        starts = (self.junctions[None, right] for right in self._afters)
        self.arcs += [Arc(0, state, 0, None, 0) for state in starts if state]
        self.finals = [self.junctions[left, None] for left in self._befores]
        cores = [tuple(p for p in each.phones if not self._is_tee(p)) for each in pronunciations]
        counts, used = collections.Counter(cores), collections.Counter[tuple[str, ...]]()
        for each, core in zip(pronunciations, cores, strict=True):
            used[core] += counts[core] > 1 or not core
            self.num_disambiguators = max(self.num_disambiguators, used[core] + 1)
            if not self._add(each, -1 - used[core] if used[core] else 0):
                self.left_out.append(each)

    def _state(self) -> int:
        self._num_states += 1
        return self._num_states - 1

    def _is_tee(self, phone: str) -> bool:
        return phone in self._hmms and self._hmms[phone].skip > 0

    def _with_context(self, phones: Sequence[str]) -> list[str]:
        return [phone for phone in phones if phone in self._names.neighbours]

    def _places(self, phones: Sequence[str]) -> list[str]:
        """A word does not include the optional phones at its ends, unless it has no others."""
        firm = [n for n, phone in enumerate(phones) if not self._is_tee(phone)] or range(
            len(phones)
        )
        places = ["I" * (firm[0] < n < firm[-1]) for n in range(len(phones))]
        if firm:
            places[firm[0]], places[firm[-1]] = ("B", "E") if len(firm) > 1 else ("S", "S")
        return places

    def _number(self, name: str, base: str, place: str) -> int:
        """Across words there are too many names, so those of one phone and one HMM are merged."""
        physical = self._hmms[name].physical
        key = (base, physical, place) if self._context == "cross-word" else (name, place)
        if key not in self._numbers:
            self.phones.append(Phone(name, physical, place))
            self._numbers[key] = len(self.phones)
        return self._numbers[key]

    def _chain(
        self,
        source: int,
        target: int,
        names: Sequence[str | None],
        steps: Sequence[Step],
        word: Pronunciation | None = None,
        disambiguator: int = 0,
    ) -> bool:
        """Join two states by these HMMs, if all of them exist."""
        choices: list[list[tuple[int, float]]] = []
        if any(name not in self._hmms for name in names):
            return False
        for name, step in zip(filter(None, names), steps, strict=True):
            _, enter, skip = self._hmms[name]
            choices.append([(self._number(name, *step), enter), *[(0, skip)] * (skip > 0)])
        if disambiguator or not choices:
            choices.append([(disambiguator, 1)])
        for count, arcs in enumerate(choices, 1):
            after = target if count == len(choices) else self._state()
            label, share = (word.word, word.probability) if word and count == 1 else (None, 1)
            self.arcs += (Arc(source, after, n, label, -math.log(p * share)) for n, p in arcs)
            source = after
        return True

    def _add(self, word: Pronunciation, disambiguator: int) -> bool:
        steps = list(zip(word.phones, self._places(word.phones), strict=True))
        if self._context == "cross-word":
            return self._add_across(word, steps, disambiguator)
        names = word.phones if self._context == "none" else self._names.within_word(word.phones)
        return self._chain(0, 0, names, steps, word, disambiguator)

    def _across(
        self, left: str | None, steps: Sequence[Step], right: str | None
    ) -> list[str | None]:
        phones = [phone for phone, _ in steps]
        return [
            self._names.find(
                [left, *self._with_context(phones[:n])][-1],
                phone,
                [*self._with_context(phones[n + 1 :]), right][0],
            )
            for n, phone in enumerate(phones)
        ]

    def _add_across(self, word: Pronunciation, steps: list[Step], disambiguator: int) -> bool:
        span = self._with_context(word.phones)
        if len(span) < 2:
            made = []
            for (left, right), state in self.junctions.items():
                ends = (
                    (self.junctions[left, span[0]], self.junctions[span[0], right])
                    if span
                    else (state, state)
                )
                made.append(
                    self._chain(*ends, self._across(left, steps, right), steps, word, disambiguator)
                )
            return any(made)
        inner = [n for n, phone in enumerate(word.phones) if phone in self._names.neighbours]
        first, body, last = (
            steps[: inner[0] + 1],
            steps[inner[0] + 1 : inner[-1]],
            steps[inner[-1] :],
        )
        head = self._shared.get(key := (*first, span[1]))
        if head is None:  # words that start alike share their first phone's HMMs
            head = self._shared[key] = self._state()
            for left in self._befores:
                self._chain(
                    self.junctions[left, span[0]], head, self._across(left, first, span[1]), first
                )
        tail = self._shared.get(key := (span[-2], *last))
        if tail is None:
            tail = self._shared[key] = self._state()
            for right in self._afters:
                self._chain(
                    tail, self.junctions[span[-1], right], self._across(span[-2], last, right), last
                )
        return self._chain(
            head, tail, self._across(span[0], body, span[-1]), body, word, disambiguator
        )
