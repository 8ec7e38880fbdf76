"""Write an HTK model set as one master macro file, text or binary."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from kaldi_voicing.formats.models.htk import Gaussian, Hmm, HtkModel, Mixture, State
from kaldi_voicing.formats.models.htk_tokens import SYMBOLS, quote

_CODES = {keyword: code for code, keyword in SYMBOLS.items()}


class _Writer:
    def __init__(self, model: HtkModel, binary: bool) -> None:
        self.model = model
        self.binary = binary
        self.parts: list[bytes] = []
        self.names: dict[int, str] = {}
        self.bodies: dict[str, Callable[[Any], None]] = {
            "h": self.hmm,
            "s": self.state,
            "m": self.gaussian,
            "t": lambda values: self.array("TRANSP", values),
            "u": lambda values: self.array("MEAN", values),
            "v": lambda values: self.array("VARIANCE", values),
            "w": lambda values: self.array("SWEIGHTS", values),
            "d": lambda values: self.array("DURATION", values),
        }

    def symbol(self, keyword: str, *shorts: int) -> None:
        if self.binary:
            form = f"{self.model.byte_order}cB{len(shorts)}h"
            self.parts.append(struct.pack(form, b":", _CODES[keyword], *shorts))
        else:
            self.parts.append(" ".join([f"\n<{keyword}>", *map(str, shorts)]).encode())

    def floats(self, values: Any, start: bytes = b"") -> None:
        singles = np.atleast_2d(values).astype(self.model.byte_order + "f4")
        if self.binary:
            self.parts.append(singles.tobytes())
        else:
            self.parts += [start + b" %.8e" * len(row) % tuple(row) for row in singles.tolist()]

    def array(self, keyword: str, values: np.ndarray) -> None:
        self.symbol(keyword, len(values))
        self.floats(values, b"\n")

    def macro(self, letter: str, name: str) -> None:
        self.parts.append(b"\n" * (not self.binary) + b"~%s %s" % (letter.encode(), quote(name)))

    def part(self, letter: str, value: Any) -> None:
        """Write a construct, if there is one: by name if a macro has defined it."""
        if id(value) in self.names:
            self.macro(letter, self.names[id(value)])
        elif value is not None:
            self.bodies[letter](value)

    def gaussian(self, gaussian: Gaussian) -> None:
        self.part("u", gaussian.mean)
        self.part("v", gaussian.variance)
        self.symbol("GCONST")
        self.floats(gaussian.gconst)

    def mixture(self, mixture: Mixture) -> None:
        if mixture.pool:
            self.symbol("TMIX")
            self.parts.append(b" " + quote(mixture.pool))
            self.floats(mixture.weights, b"\n")
            return
        for index, gaussian in enumerate(mixture.gaussians):
            if len(mixture.gaussians) > 1:
                self.symbol("MIXTURE", index + 1)
                self.floats(mixture.weights[index])
            self.part("m", gaussian)

    def state(self, state: State) -> None:
        sizes = [len(mixture.gaussians) for mixture in state.mixtures]
        if max(sizes) > 1:
            self.symbol("NUMMIXES", *sizes)
        self.part("w", state.stream_weights)
        for number, mixture in enumerate(state.mixtures, 1):
            if len(sizes) > 1:
                self.symbol("STREAM", number)
            self.mixture(mixture)
        self.part("d", state.duration)

    def hmm(self, hmm: Hmm) -> None:
        self.symbol("BEGINHMM")
        self.symbol("NUMSTATES", len(hmm.states) + 2)
        for number, state in enumerate(hmm.states, 2):
            self.symbol("STATE", number)
            self.part("s", state)
        self.part("t", hmm.transitions)
        self.part("d", hmm.duration)
        self.symbol("ENDHMM")

    def file(self) -> bytes:
        model = self.model
        self.parts.append(b"~o")
        if model.set_id:
            self.parts.append(b"\n<HMMSETID> " + quote(model.set_id))
        self.symbol("STREAMINFO", len(model.widths), *model.widths)
        self.symbol("VECSIZE", sum(model.widths))
        self.parts.append(f"<{model.duration_kind}><{model.kind}><DIAGC>".encode())
        for (letter, name), value in model.macros.items():
            self.macro(letter, name)
            self.part(letter, value)
            self.names.setdefault(id(value), name)
        return b"".join(self.parts) + b"\n" * (not self.binary)


def format_mmf(model: HtkModel, binary: bool) -> bytes:
    return _Writer(model, binary).file()
