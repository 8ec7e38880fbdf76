"""HTK's dictionaries: `WORD [OUTPUT] PROBABILITY PHONE...`, where the middle two may be absent."""

from __future__ import annotations

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.lists import read_numbered_lines
from kaldi_voicing.formats.models.htk_tokens import lenient_strings
from kaldi_voicing.formats.names import parse_number
from kaldi_voicing.models.lexicon import Pronunciation


def _pronunciation(line: str) -> Pronunciation:
    word, *rest = (text for text, _ in lenient_strings(line))
    output = rest.pop(0)[1:-1] if rest and rest[0][0] + rest[0][-1] == "[]" else word
    probability = parse_number(rest[0]) if rest else None
    if probability and not 0 < probability <= 1:
        raise InputError(f"the probability of {word}, {rest[0]}, is not between 0 and 1")
    return Pronunciation(word, output, probability or 1, tuple(rest[bool(probability) :]))


def read_dictionary(path: str) -> list[Pronunciation]:
    """Return each pronunciation once, in the file's order."""
    found: dict[Pronunciation, None] = {}
    for number, line in read_numbered_lines(path):
        with naming(f"{path}, line {number}"):
            found[_pronunciation(line)] = None
    if not found:
        raise InputError(f"{path}: there are no words")
    return list(found)
