"""Which HMM a phone stands for between its neighbours, by HTK's names (the HTK Book, section
12.8)."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

CONTEXTS = ("none", "word-internal", "cross-word")

_NAME = re.compile(r"(?:(.+?)-)?(.+?)(?:\+(.+))?")


class HmmNames:
    """The logical names of an HMM list.

    Attributes
    ----------
    neighbours : the phones that some name has as a context. Others, such as `sp`, are context-free.
    """

    def __init__(self, names: Collection[str]) -> None:
        self._names = names
        parts = [found.groups() for found in map(_NAME.fullmatch, names) if found]
        self._dependent = {phone for left, phone, right in parts if left or right}
        self._has_left, self._has_right = (any(part[n] for part in parts) for n in (0, 2))
        self.neighbours = {
            p for left, _, right in parts for p in (left, right) if p
        } | self._dependent

    def find(self, left: str | None, phone: str, right: str | None) -> str | None:
        """Return the name of a phone's HMM in a context, if the list has it."""
        if phone in self._dependent:
            phone = f"{left}-" * bool(left and self._has_left) + phone
            phone += f"+{right}" * bool(right and self._has_right)
        return phone if phone in self._names else None

    def within_word(self, phones: Sequence[str]) -> list[str | None]:
        """Return the HMMs of a word by itself. A context-free phone is like an end of the word."""
        around = [None, *(p if p in self.neighbours else None for p in phones), None]
        return [self.find(around[n], phone, around[n + 2]) for n, phone in enumerate(phones)]

    def context_for(self, pronunciations: Collection[Sequence[str]]) -> str:
        """Return the one of CONTEXTS that the list was made for."""
        if not any(phone in self._dependent for phones in pronunciations for phone in phones):
            return "none"
        longer = [p for p in pronunciations if sum(phone in self._dependent for phone in p) > 1]
        whole = sum(None not in self.within_word(phones) for phones in longer)
        return "word-internal" if 2 * whole >= len(longer) else "cross-word"
