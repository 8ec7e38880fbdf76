"""Recognise the pipes that Kaldi's scripts write into a wav.scp. Only their exact forms match."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

_WORD = r"[\w./+,@%=:-]"  # nothing that a shell treats specially
_FOLDER = r"(?:[\w./+-]*/)?"
_FILE = rf"(?P<file>(?!-){_WORD}+)"
_NUMBER = r"\d{1,6}(?:\.\d{1,20})?"
_SOX = rf"{_FOLDER}sox"
_VOLUME, _SPEED = rf"--vol (?P<volume>{_NUMBER})", rf"speed (?P<speed>{_NUMBER})"

_FIRST = {
    "fLaC": (rf"{_FOLDER}flac -c -d -s {_FILE}",),
    "NIST": (rf"{_FOLDER}sph2pipe -f wav(?P<expands> -p)?(?: -c (?P<channel>[12]))? {_FILE}",),
    "RIFF": (
        rf"cat {_FILE}",
        rf"{_SOX} -t wav {_FILE} -t wav - {_SPEED}",
        rf"{_SOX} {_VOLUME} -t wav {_FILE} -t wav -",
    ),
}
_LATER = (
    rf"{_SOX} -t wav - -t wav - {_SPEED}",
    rf"{_SOX} {_VOLUME} -t wav - -t wav -",
    rf"{_SOX} -t wav - -c 1 -b 16 -t wav - rate (?P<rate>\d{{4,6}})",
)
_SETTINGS = ("SOX_OPTS",)  # variables that change what the programs do


class Effect(NamedTuple):
    """What one sox does: `speed`, `volume` or `rate`."""

    name: str
    value: float


class Pipe(NamedTuple):
    """A file that must start with `magic`; the one channel to keep, if any; and the effects.

    `expands` says that µ-law is made 16-bit before those.
    """

    path: str
    magic: bytes
    channel: int | None
    expands: bool
    effects: list[Effect]


def _effects(found: re.Match[str]) -> list[Effect]:
    values = found.groupdict()
    return [Effect(n, float(values[n])) for n in ("speed", "volume", "rate") if values.get(n)]


def parse_pipe(command: str) -> Pipe | None:
    """Return what a command that ends in `|` does, or None if there is any doubt."""
    first, *later = (" ".join(filter(None, re.split("[ \t]", s))) for s in command[:-1].split("|"))
    matches = (
        (magic, re.fullmatch(form, first)) for magic, forms in _FIRST.items() for form in forms
    )
    magic, source = next((pair for pair in matches if pair[1]), ("", None))
    if source is None or any(map(os.environ.get, _SETTINGS)):
        return None
    effects = _effects(source)
    for stage in later:
        found = next(filter(None, (re.fullmatch(form, stage) for form in _LATER)), None)
        if found is None:
            return None
        effects += _effects(found)
    channel, expands = map(source.groupdict().get, ("channel", "expands"))
    index = int(channel) - 1 if channel else None
    return Pipe(source["file"], magic.encode(), index, bool(expands), effects)
