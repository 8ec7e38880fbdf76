"""Parse HTK master macro files and HMM lists."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.htk.target import split_kind
from kaldi_voicing.formats.models.htk import Gaussian, Hmm, HtkModel, Mixture, State
from kaldi_voicing.formats.models.htk_tokens import END, SymbolReader, split_strings
from kaldi_voicing.formats.names import warn
from kaldi_voicing.models.gmms import MAX_VALUES

_KIND = re.compile(
    r"(WAVEFORM|LPC|LPREFC|LPCEPSTRA|LPDELCEP|IREFC|MFCC|FBANK|MELSPEC|USER|PLP)(_[ENDATFCZK0V])*"
)
_DURATION_KINDS = ("NULLD", "POISSOND", "GAMMAD", "RELD", "GEND")
_MAX_STREAMS = 32
_GCONST_ROUNDING, _MAX_EXCESS = 2e-3, 1000


class _Parser:
    """Each method starts on the first symbol of its construct and ends on the next one's."""

    def __init__(self, data: bytes, model: HtkModel, byte_order: str) -> None:
        self.reader = SymbolReader(data, byte_order)
        self.forgiven: dict[str, str] = {}  # the first irregularity of each sort
        self.sound: set[Gaussian] = set()
        self.model = model
        self.num_states = 0
        self.pooled_values = 0
        self.bodies: dict[str, Callable[[], Any]] = {
            "h": self.hmm,
            "s": self.state,
            "m": self.gaussian,
            "t": self.transitions,
            "u": lambda: self.vector("MEAN", self.reader.any_floats),
            "v": lambda: self.vector("VARIANCE", self.reader.any_floats),
            "w": lambda: self.vector("SWEIGHTS", self.reader.floats),
            "d": lambda: self.vector("DURATION", self.reader.floats),
        }

    def forgive(self, sort: str, cause: str) -> None:
        if sort not in self.forgiven:
            self.forgiven[sort] = str(self.reader.error(cause))

    def forgive_repeat(self, what: str) -> None:
        self.forgive("repeat", f"{what} is defined twice; as in HTK, the later one is used")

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
                if letter != "h":
                    raise reader.error(f"~{letter} {name!r} is defined twice")
                self.forgive_repeat(f"~h {name!r}")
                del self.model.macros[letter, name]  # it must come after the macros that it uses
            self.model.macros[letter, name] = self.part(letter)
        self.model.binary, self.model.byte_order = reader.binary, reader.byte_order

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
                if model.kind and split_kind(model.kind) != split_kind(reader.symbol):
                    self.forgive("kind", f"as in HTK, {reader.symbol} replaces {model.kind}")
                model.kind = reader.symbol
            elif reader.symbol != "DIAGC":
                break
            reader.advance()
        if widths and model.widths not in ((), widths):
            if any(letter in "hs" for letter, _ in model.macros):
                raise reader.error("<STREAMINFO> contradicts the states before it")
            self.forgive("streams", "as in HTK, <STREAMINFO> replaces an earlier size")
        model.widths = widths or model.widths or ((size,) if size else ())
        if size not in (0, sum(model.widths)):
            self.forgive("size", f"<VECSIZE> is {size}; as in HTK, {sum(model.widths)} is used")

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

    def vector(self, keyword: str, read: Callable[[int], np.ndarray]) -> np.ndarray:
        self.reader.require(keyword)
        values = read(self.reader.short())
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
        if self.reader.symbol == "GCONST":
            excess = float(self.reader.any_floats(1)[0]) - gaussian.gconst
            gaussian.excess = 0.0 if abs(excess) < _GCONST_ROUNDING else excess
            self.reader.advance()
        return gaussian

    def check_used(self, mixture: Mixture) -> None:
        """Check the components that HTK evaluates. It passes over the others."""
        for gaussian in mixture.used():
            if gaussian in self.sound:
                continue
            self.sound.add(gaussian)
            self.reader.finite(np.append(gaussian.mean, gaussian.variance))
            if not (gaussian.variance > 0).all():
                raise self.reader.error("a variance is not positive")
            if not abs(gaussian.excess) < _MAX_EXCESS:
                raise self.reader.error("a <GCONST> is far from what its variances give; remove it")
            if gaussian.excess:
                self.forgive(
                    "gconst", "a <GCONST> does not fit its variances; as in HTK, it is used"
                )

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
        members: dict[int, tuple[float, Gaussian]] = {}
        if reader.symbol != "MIXTURE":
            members[1] = 1.0, self.part("m")
        while reader.symbol == "MIXTURE":
            number, weight = reader.short(1, size), float(reader.floats(1)[0])
            if number in members:
                self.forgive_repeat(f"<MIXTURE> {number}")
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
                self.forgive_repeat(f"<STREAM> {index + 1}")
            size, width = sizes[index], widths[index]
            pooled = reader.symbol == "TMIX"
            mixture = self.pooled_mixture(size, width) if pooled else self.mixture(size)
            if any(len(gaussian.mean) != width for gaussian in mixture.gaussians):
                raise reader.error(f"a mean in stream {index + 1} does not have {width} values")
            if (mixture.weights < 0).any():
                raise reader.error("a mixture weight is negative")
            self.check_used(mixture)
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
        if reader.symbol == "USE":  # HTK 1 named a file of macros here
            reader.string()
            reader.advance()
        self.options()
        if not self.num_states:
            reader.require("NUMSTATES")
        reader.require("STATE")
        states: dict[int, State] = {}
        while reader.symbol == "STATE":
            number = reader.short(2, self.num_states - 1)
            if number in states:
                self.forgive_repeat(f"<STATE> {number}")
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
    failures = []
    for byte_order in "><":  # NATURALWRITEORDER makes a binary file little-endian
        trial = dataclasses.replace(model, macros=dict(model.macros))
        parser = _Parser(data, trial, byte_order)
        try:
            parser.file(default_name)
        except InputError as error:
            if not parser.reader.binary:
                raise
            failures.append((parser.reader.position, error))
            continue
        vars(model).update(vars(trial))
        for cause in parser.forgiven.values():
            warn(f"{default_name}: {cause}")
        return
    raise max(failures, key=lambda failure: failure[0])[1]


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
