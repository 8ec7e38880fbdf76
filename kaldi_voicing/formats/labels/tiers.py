"""What every format of labels is read into."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from kaldi_voicing.errors import InputError

LEVELS = ("words", "phones", "states")


class Label(NamedTuple):
    """A label, with its times in seconds if it has any."""

    text: str
    start: Decimal | None = None
    end: Decimal | None = None


@dataclasses.dataclass
class Annotation:
    """The tiers of one utterance, by name, and the recording's length if that is known."""

    tiers: dict[str, list[Label]]
    duration: Decimal | None = None

    def tier(self, name: str) -> str:
        """Return the name of a tier as it is spelt here, in any letter case and number."""
        alike = [n for n in self.tiers if n.casefold().rstrip("s") == name.casefold().rstrip("s")]
        if name not in self.tiers and len(alike) != 1:
            raise InputError(
                f"there is no tier {name!r}; --tier must name one of {', '.join(self.tiers)}"
            )
        return name if name in self.tiers else alike[0]


class Losses(dict[str, str]):
    """What the output does not hold, each with the first utterance that had it."""

    key = ""

    def note(self, what: str) -> None:
        self.setdefault(what, self.key)


def timed(labels: Iterable[Label], needed_by: str) -> list[tuple[Decimal, Decimal, str]]:
    """Return each label's start, end and text."""
    found = []
    for text, start, end in labels:
        if start is None or end is None:
            raise InputError(f"the label {text!r} has no times, which {needed_by} needs")
        found.append((start, end, text))
    return found
