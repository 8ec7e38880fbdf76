"""Parse HTK master macro files and HMM lists."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.models.htk import Gaussian, Hmm, HtkModel, Mixture, State
from kaldi_voicing.formats.models.htk_tokens import END, SymbolReader, split_strings
from kaldi_voicing.models.gmms import MAX_VALUES

_KIND = re.compile(
    r"(WAVEFORM|LPC|LPREFC|LPCEPSTRA|LPDELCEP|IREFC|MFCC|FBANK|MELSPEC|USER|PLP)(_[ENDATCZK0V])*"
)
_DURATION_KINDS = ("NULLD", "POISSOND", "GAMMAD", "RELD", "GEND")
_MAX_STREAMS = 32


class _Parser:
    """Each method starts on the first symbol of its construct and ends on the next one's."""

    def __init__(self, data: bytes, model: HtkModel) -> None:
        self.reader = SymbolReader(data)
        self.model = model
        self.num_states = 0
        self.pooled_values = 0
        self.bodies: dict[str, Callable[[], Any]] = {
            "h": self.hmm,
            "s": self.state,
            "m": self.gaussian,
            "t": self.transitions,
            "u": lambda: self.vector("MEAN"),
            "v": lambda: self.vector("VARIANCE"),
            "w": lambda: self.vector("SWEIGHTS"),
            "d": lambda: self.vector("DURATION"),
        }

    def file(self, default_name: str) -> None:
        reader = self.reader
        while reader.symbol != END:
            if reader.symbol == "~o":
                reader.advance()
                self.options()
                continue
            if reader.symbol == "BEGINHMM":
                letter, name = "h", default_name
            elif reader.symbol[0] == "~" and reader.symbol[1] in self.bodies:
                letter, name = reader.symbol[1], reader.string()
                reader.advance()
            else:
                raise reader.error(f"expected a macro, found {reader.symbol}")
            if (letter, name) in self.model.macros:
                raise reader.error(f"~{letter} {name!r} is defined twice")
            self.model.macros[letter, name] = self.part(letter)
        self.model.binary = reader.binary

    def options(self) -> None:
        reader, model = self.reader, self.model
        widths: tuple[int, ...] = ()
        size = 0
        while True:
            if reader.symbol == "STREAMINFO":
                widths = tuple(reader.short() for _ in range(reader.short(1, _MAX_STREAMS)))
            elif reader.symbol == "VECSIZE":
                size = reader.short()
            elif reader.symbol == "NUMSTATES":
                self.num_states = reader.short(3)
            elif reader.symbol == "HMMSETID":
                model.set_id = reader.string()
            elif reader.symbol in _DURATION_KINDS:
                model.duration_kind = reader.symbol
            elif _KIND.fullmatch(reader.symbol):
                if model.kind and set(model.kind.split("_")) != set(reader.symbol.split("_")):
                    raise reader.error(f"the kind {reader.symbol} contradicts {model.kind}")
                model.kind = reader.symbol
            elif reader.symbol != "DIAGC":
                break
            reader.advance()
        model.widths = model.widths or widths or ((size,) if size else ())
        if widths not in ((), model.widths) or size not in (0, sum(model.widths)):
            raise reader.error("<VECSIZE> and <STREAMINFO> contradict each other or earlier ones")

    def lookup(self, letter: str, name: str) -> Any:
        if (letter, name) not in self.model.macros:
            raise self.reader.error(
                f"~{letter} {name!r} is not defined; give a separate macros file as --htk-macros"
            )
        return self.model.macros[letter, name]

    def part(self, letter: str) -> Any:
        """Read a construct, or a reference to a macro of its type."""
        if self.reader.symbol != "~" + letter or letter == "h":
            return self.bodies[letter]()
        value = self.lookup(letter, self.reader.string())
        self.reader.advance()
        return value

    def optional(self, letter: str, keyword: str) -> Any:
        return self.part(letter) if self.reader.symbol in (keyword, "~" + letter) else None

    def vector(self, keyword: str) -> np.ndarray:
        self.reader.require(keyword)
        values = self.reader.floats(self.reader.short())
        self.reader.advance()
        return values

    def transitions(self) -> np.ndarray:
        self.reader.require("TRANSP")
        size = self.reader.short()
        values = self.reader.floats(size * size).reshape(size, size)
        self.reader.advance()
        return values

    def gaussian(self) -> Gaussian:
        gaussian = Gaussian(self.part("u"), self.part("v"))
        if len(gaussian.mean) != len(gaussian.variance):
            raise self.reader.error("a mean and its variance differ in size")
        if not (gaussian.variance > 0).all():
            raise self.reader.error("a variance is not positive")
        if self.reader.symbol == "GCONST":
            self.reader.floats(1)
            self.reader.advance()
        return gaussian

    def pooled_mixture(self, size: int, width: int) -> Mixture:
        self.pooled_values += size * width
        if self.pooled_values > MAX_VALUES:
            raise self.reader.error(f"the tied mixtures expand to more than {MAX_VALUES} means")
        pool = self.reader.string()
        gaussians = [self.lookup("m", f"{pool}{number}") for number in range(1, size + 1)]
        weights = self.reader.repeated_floats(size)
        self.reader.advance()
        return Mixture(weights, gaussians, pool)

    def mixture(self, size: int) -> Mixture:
        reader = self.reader
        if reader.symbol != "MIXTURE" and size == 1:
            return Mixture(np.ones(1), [self.part("m")])
        reader.require("MIXTURE")
        members: dict[int, tuple[float, Gaussian]] = {}
        while reader.symbol == "MIXTURE":
            number, weight = reader.short(1, size), float(reader.floats(1)[0])
            if number in members:
                raise reader.error(f"<MIXTURE> {number} is defined twice")
            reader.advance()
            members[number] = weight, self.part("m")
        weights, gaussians = zip(*(members[number] for number in sorted(members)), strict=True)
        return Mixture(np.array(weights), list(gaussians))

    def state(self) -> State:
        reader, widths = self.reader, self.model.widths
        if not widths or not self.model.kind:
            raise reader.error(
                "no <VECSIZE> and parameter kind (~o) come before the first state; "
                "give a separate macros file as --htk-macros"
            )
        sizes = [1] * len(widths)
        if reader.symbol == "NUMMIXES":
            sizes = [reader.short() for _ in widths]
            reader.advance()
        stream_weights = self.optional("w", "SWEIGHTS")
        mixtures: dict[int, Mixture] = {}
        while not mixtures or reader.symbol == "STREAM":
            index = 0
            if reader.symbol == "STREAM":
                index = reader.short(1, len(widths)) - 1
                reader.advance()
            if index in mixtures:
                raise reader.error(f"<STREAM> {index + 1} is defined twice")
            size, width = sizes[index], widths[index]
            pooled = reader.symbol == "TMIX"
            mixture = self.pooled_mixture(size, width) if pooled else self.mixture(size)
            if any(len(gaussian.mean) != width for gaussian in mixture.gaussians):
                raise reader.error(f"a mean in stream {index + 1} does not have {width} values")
            if (mixture.weights < 0).any():
                raise reader.error("a mixture weight is negative")
            mixtures[index] = mixture
        if len(mixtures) != len(widths) or (
            stream_weights is not None and len(stream_weights) != len(widths)
        ):
            raise reader.error(f"a state does not have {len(widths)} streams")
        ordered = [mixtures[index] for index in range(len(widths))]
        return State(ordered, stream_weights, self.optional("d", "DURATION"))

    def hmm(self) -> Hmm:
        reader = self.reader
        reader.require("BEGINHMM")
        reader.advance()
        self.options()
        if not self.num_states:
            reader.require("NUMSTATES")
        reader.require("STATE")
        states: dict[int, State] = {}
        while reader.symbol == "STATE":
            number = reader.short(2, self.num_states - 1)
            if number in states:
                raise reader.error(f"<STATE> {number} is defined twice")
            reader.advance()
            states[number] = self.part("s")
        transitions = self.part("t")
        if not len(states) + 2 == len(transitions) == self.num_states:
            raise reader.error(f"the states or transitions of an HMM are not {self.num_states}")
        duration = self.optional("d", "DURATION")
        reader.require("ENDHMM")
        reader.advance()
        return Hmm([states[number] for number in sorted(states)], transitions, duration)


def parse_mmf(data: bytes, model: HtkModel, default_name: str) -> None:
    """Add the macros in `data` to `model`. An HMM with no ~h is called `default_name`."""
    _Parser(data, model).file(default_name)


def parse_hmm_list(lines: Iterable[str], model: HtkModel) -> None:
    """Add lines of `logical [physical]` names to `model`."""
    for number, line in enumerate(lines, 1):
        with naming(f"line {number}"):
            names = split_strings(line)
            if not names:
                continue
            if len(names) > 2:
                raise InputError("expected a name, or a logical and a physical name")
            if names[-1] not in model.hmms:
                raise InputError(f"the model has no HMM {names[-1]!r}")
            if model.logical.setdefault(names[0], names[-1]) != names[-1]:
                raise InputError(f"{names[0]!r} stands for two HMMs")
