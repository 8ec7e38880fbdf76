"""HTK's parameter kinds, such as MFCC_0_D_A, and the order of columns that they imply."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from kaldi_voicing.errors import InputError, OptionError

BASE_KINDS = (
    *("WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC"),
    *("MFCC", "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP"),
)
BASE_MASK = 0o77
# In the order in which HTK prints them.
QUALIFIERS = {
    "E": 0o100,  # log energy
    "D": 0o400,  # deltas
    "N": 0o200,  # no static energy
    "A": 0o1000,  # accelerations
    "T": 0o100000,  # third differences
    "C": 0o2000,  # compressed
    "K": 0o10000,  # checksum
    "Z": 0o4000,  # mean removed
    "0": 0o20000,  # zeroth cepstrum
    "V": 0o40000,  # vector quantiser's index
}


class HtkHeader(NamedTuple):
    """What an HTK file says of its frames: their kind, and their period in units of 100 ns."""

    kind: str = "USER"
    period: int = 100_000

    @property
    def is_little_endian(self) -> bool:
        return isinstance(self, LittleEndianHeader)


class LittleEndianHeader(HtkHeader):
    """The header of a file for NATURALREADORDER = T on x86. A copy keeps that byte order."""


@functools.lru_cache(maxsize=64)
def kind_code(kind: str) -> int:
    """Return the header's number for a kind's name."""
    base, *letters = kind.upper().split("_")
    if base not in BASE_KINDS or not set(letters) <= set(QUALIFIERS):
        raise OptionError(
            f"{kind!r} is not an HTK kind: write one of {', '.join(BASE_KINDS)}, "
            f"then any of _{' _'.join(QUALIFIERS)}"
        )
    return BASE_KINDS.index(base) + sum(QUALIFIERS[letter] for letter in set(letters))


@functools.lru_cache(maxsize=64)
def kind_name(code: int) -> str:
    """Return a kind's name as HList prints it."""
    letters = [letter for letter, bit in QUALIFIERS.items() if code & bit]
    return "_".join([BASE_KINDS[code & BASE_MASK], *letters])


def block_width(kind: str, cols: int) -> int:
    """Return the width of each block of statics or differences, if `cols` columns fit the kind."""
    letters = kind.upper().split("_")[1:]
    orders = [letter in letters for letter in "DAT"]
    extras = ("E" in letters) + ("0" in letters)
    if orders != sorted(orders, reverse=True) or ("N" in letters and not (extras and orders[0])):
        raise InputError(f"{kind} is impossible: _A needs _D, _T needs _A, _N needs _D and energy")
    width, left = divmod(cols + ("N" in letters), 1 + sum(orders))
    if left or width <= extras:
        raise InputError(f"{cols} columns do not fit the HTK kind {kind}")
    return width


@functools.lru_cache(maxsize=64)
def _kaldi_order(kind: str, cols: int) -> np.ndarray:
    """Return, for each of Kaldi's columns, its place in HTK's layout."""
    letters = kind.upper().split("_")[1:]
    width, extras = block_width(kind, cols), ("E" in letters) + ("0" in letters)
    order: list[int] = []
    while len(order) < cols:
        absent = int(not order and "N" in letters)
        block = range(len(order), len(order) + width - absent)
        order += [*reversed(block[width - extras :]), *block[: width - extras]]
    return np.array(order)


def to_kaldi_order(matrix: np.ndarray, kind: str) -> np.ndarray:
    """Move energy and C0 from the end of each block, as in HTK, to its start, as in Kaldi."""
    return matrix.take(_kaldi_order(kind, matrix.shape[1]), axis=1)


def to_htk_order(matrix: np.ndarray, kind: str) -> np.ndarray:
    """Move energy and C0 from the start of each block, as in Kaldi, to its end, as in HTK."""
    return matrix.take(np.argsort(_kaldi_order(kind, matrix.shape[1])), axis=1)
