"""The symbols, numbers and strings of HTK's model definition language, text or binary."""

from __future__ import annotations

import re

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.models.scanner import Scanner
from kaldi_voicing.formats.names import BLANKS, split_fields

SYMBOLS = dict(
    enumerate(
        [
            *("BEGINHMM", "USE", "ENDHMM", "NUMMIXES", "NUMSTATES", "STREAMINFO", "VECSIZE"),
            *("NULLD", "POISSOND", "GAMMAD", "RELD", "GEND", "DIAGC", "FULLC", "XFORMC"),
            *("STATE", "TMIX", "MIXTURE", "STREAM", "SWEIGHTS", "MEAN", "VARIANCE", "INVCOVAR"),
            *("XFORM", "GCONST", "DURATION", "INVDIAGC", "TRANSP", "DPROB", "LLTC", "LLTCOVAR"),
            "PROJSIZE",
        ]
    )
) | {91: "PARENTXFORM", 109: "INPUTXFORM", 110: "RCLASS", 119: "HMMSETID"}
"""The keywords by their binary code."""

END = "the end of the file"
_UNSUPPORTED = {
    "full covariances": ("FULLC", "INVCOVAR", "LLTC", "LLTCOVAR", "~i", "~c"),
    "inverse diagonal covariances": ("INVDIAGC",),
    "transformed covariances": ("XFORMC", "XFORM", "~x"),
    "discrete densities": ("DPROB", "DISCRETE"),
    "input transforms": ("INPUTXFORM", "PROJSIZE", "~j"),
    "semi-tied and adaptation transforms": ("PARENTXFORM", "~a", "~f", "~g", "~y"),
    "regression classes": ("RCLASS", "~r", "~b"),
}
_FEATURE_OF = {symbol: feature for feature, symbols in _UNSUPPORTED.items() for symbol in symbols}
_SYMBOL = re.compile(
    rb"\s*(?:<([\w]{1,40})>|(~[a-zA-Z])|:(.)|(#!MMF!#|\.(?!\s*\Z))|\.?\s*\Z)", re.S
)
_SHORT = re.compile(rb"\s*\+?(\d{1,5})(?![\d.])")
_NUMBERS = re.compile(rb"[^<~:]*")
_GLUED_SIGN = re.compile(rb"(?<=[0-9.])(?=[+-])")  # C's scanf needs no blank before a sign
_STRING = re.compile(
    rb"""\s*(?:"((?:\\.|[^\\"]){1,1024})"|'((?:\\.|[^\\']){1,1024})'"""
    rb"""|(?!["'])((?:\\.|[^\\\s]){1,1024})(?!\S))"""
)
_ANY_WORD = re.compile(rb"\s*(\S+)")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")


def _unescape(found: re.Match[bytes]) -> bytes:
    text = b"".join(part for part in found.groups() if part)
    return _ESCAPE.sub(lambda m: bytes([int(m[1], 8)]) if len(m[1]) == 3 else m[1], text)


def split_strings(line: str) -> list[str]:
    """Split a line of a list or label file into strings, undoing HTK's quotes and escapes."""
    if not any(mark in line for mark in "\\\"'"):
        return [word for word in split_fields(line) if word]
    data, position, strings = line.rstrip(BLANKS).encode(errors="surrogateescape"), 0, []
    while position < len(data):
        found = _STRING.match(data, position)
        if found is None:
            raise InputError("a quoted string is empty or is not closed")
        strings.append(_unescape(found).decode(errors="surrogateescape"))
        position = found.end()
    return strings


def lenient_strings(line: str) -> list[tuple[str, bool]]:
    """Split a stripped line in the same way, and tell of each string whether it had no quotes.

    A quotation mark that is not closed at the end of a word belongs to its word, as in 'EM.
    """
    data, position, strings = line.encode(errors="surrogateescape"), 0, []
    while position < len(data):
        found = _STRING.match(data, position)
        if (
            found is None
            or data[found.end() : found.end() + 1].strip()
            or b" " in (found[2] or b"")
        ):
            found = _ANY_WORD.match(data, position)
        assert found is not None
        is_bare = found.end(found.lastindex or 0) == found.end()
        strings.append((_unescape(found).decode(errors="surrogateescape"), is_bare))
        position = found.end()
    return strings


def quote(name: str) -> bytes:
    """Return a name as HTK writes it."""
    data = re.sub(rb'["\\]', rb"\\\g<0>", name.encode(errors="surrogateescape"))
    return b'"' + re.sub(rb"[^ -~]", lambda found: b"\\%03o" % found[0][0], data) + b'"'


class SymbolReader(Scanner):
    """Looks one symbol ahead. A symbol's own form tells how the numbers after it are stored."""

    def __init__(self, data: bytes, byte_order: str = ">") -> None:
        super().__init__(data, binary=False)
        self.byte_order = byte_order
        self.symbol = END
        self.packed_form = False
        self.advance()

    def advance(self) -> None:
        keyword, macro, code, old_mark = self.match(_SYMBOL, "an HTK <keyword> or ~macro").groups()
        self.packed_form = code is not None
        self.binary |= self.packed_form
        if keyword:
            self.symbol = keyword.decode().upper()
        elif macro or old_mark:  # HTK 1 put a mark before the name of each HMM
            self.symbol = macro.decode().lower() if macro else "~h"
        else:
            self.symbol = SYMBOLS.get(code[0], f"symbol {code[0]}") if code else END
        if self.symbol in _FEATURE_OF:
            raise self.error(f"{_FEATURE_OF[self.symbol]} ({self.symbol}) are not supported")

    def require(self, symbol: str) -> None:
        if self.symbol != symbol:
            raise self.error(f"expected <{symbol}>, found {self.symbol}")

    def short(self, low: int = 1, high: int = 32767) -> int:
        if self.packed_form:
            value = int(self.packed(self.byte_order + "i2", 1)[0])
        else:
            value = int(self.match(_SHORT, "an integer")[1])
        if not low <= value <= high:
            raise self.error(f"{value} after <{self.symbol}> is outside {low} to {high}")
        return value

    def floats(self, count: int) -> np.ndarray:
        """Read the numbers that end a symbol's data."""
        return self._checked(self.any_floats(count))

    def any_floats(self, count: int) -> np.ndarray:
        """Read numbers that may be NaN or infinite, as they do no harm where they are not used."""
        if self.packed_form:
            with np.errstate(invalid="ignore"):
                return self.packed(self.byte_order + "f4", count).astype(float)
        text = self.match(_NUMBERS, "numbers")[0]
        if len(text.split()) < count:
            text = _GLUED_SIGN.sub(b" ", text)
        return self._counted(self.numbers(text), count)

    def repeated_floats(self, count: int) -> np.ndarray:
        """Read tied-mixture weights, in which a run is one weight and its length."""
        weights: list[float] = []
        if self.packed_form:
            while len(weights) < count:
                weight = float(self.floats(1)[0])
                weights += [weight] if weight >= 0 else [weight + 2] * int(self.packed("u1", 1)[0])
        else:
            for word in self.match(_NUMBERS, "weights")[0].split():
                number, star, run = word.partition(b"*")
                if not number or (star and not (run.isdigit() and len(run) < 6)):
                    raise self.error("expected a weight, or weight*count")
                weights += self.numbers(number).tolist() * int(run or 1)
                if len(weights) > count:
                    break
        return self._checked(self._counted(np.array(weights), count))

    def string(self) -> str:
        return _unescape(self.match(_STRING, "a name")).decode(errors="surrogateescape")

    def _counted(self, values: np.ndarray, count: int) -> np.ndarray:
        if len(values) != count:
            raise self.error(f"<{self.symbol}> needs {count} numbers and has {len(values)}")
        return values

    def _checked(self, values: np.ndarray) -> np.ndarray:
        if (np.abs(self.finite(values)) > 3e38).any():
            raise self.error("a value is too large")
        return values
