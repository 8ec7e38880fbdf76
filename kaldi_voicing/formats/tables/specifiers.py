"""Rspecifiers and wspecifiers, such as `ark,s,cs:-` and `ark,scp:a.ark,a.scp`."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from kaldi_voicing.errors import OptionError
from kaldi_voicing.formats import format_hints
from kaldi_voicing.formats.corpora import is_corpus, is_recording
from kaldi_voicing.formats.kaldi.decode import KINDS

_TYPES = ("ark", "scp", "htk", "npy", "npz")
_READ_FLAGS = ("b", "t", "o", "no", "p", "np", "s", "ns", "cs", "ncs", "bg")
_WRITE_FLAGS = ("b", "t", "f", "nf", "p", "np")


class Specifier(NamedTuple):
    """A table's type, its file, the list that is written with it, and the options in force."""

    type: str
    name: str
    listing: str | None
    flags: frozenset[str]


def is_table(text: str) -> bool:
    """Tell a specifier from the name of a file."""
    prefix, colon, _ = text.partition(":")
    return bool(colon) and not {*_TYPES, "csv"}.isdisjoint(re.split("[, ]+", prefix))


def _csv_name(text: str) -> str | None:
    """Return the file of `csv:FILE`, or of a bare name that ends in .csv."""
    prefix, colon, name = text.partition(":")
    if colon and prefix.strip() == "csv":
        return name.strip()
    return text if text.lower().endswith(".csv") and not is_table(text) else None


def parse_rspecifier(text: str, kind: str = "matrix") -> Specifier:
    """Parse the name of a table to read. One of audio may be a corpus, whose bad files are
    skipped."""
    if kind == "wave" and not is_table(text) and (is_corpus(text) or is_recording(text)):
        return Specifier("corpus", text, None, frozenset("p"))
    if _csv_name(text) is not None:
        raise OptionError(f"{text}: CSV is only written; to pass features on, write ark: as well")
    types, name, flags = _parse(text, _READ_FLAGS, "read")
    if len(types) > 1:
        raise OptionError(
            f"{text}: a table is read from one of ark:, scp:, htk: or npy:, not from two"
        )
    return Specifier(types[0], name, None, flags)


def parse_wspecifier(text: str) -> Specifier:
    """Parse the name of a table to write."""
    if (name := _csv_name(text)) is not None:
        return Specifier("csv", name, None, frozenset())
    types, name, flags = _parse(text, _WRITE_FLAGS, "write")
    if len(types) == 1:
        return Specifier(types[0], name, None, flags)
    data, _, index = name.partition(",")
    if types not in (["ark", "scp"], ["htk", "scp"], ["npy", "scp"]) or not data or not index:
        raise OptionError(
            f"{text}: to write data and a list, type ark,scp:feats.ark,feats.scp "
            "or htk,scp:DIR,feats.scp"
        )
    return Specifier(types[0], data, index.strip(), flags)


def check_kind(specifier: Specifier, kind: str) -> None:
    """Raise OptionError unless this type of table can hold values of `kind`."""
    if kind != "wave" and kind not in KINDS:
        raise OptionError(f"kind={kind!r} must be one of {', '.join(KINDS)}, wave")
    if specifier.type == "csv" and kind == "wave":
        raise OptionError(f"{specifier.name}: CSV cannot hold audio; use ark:")
    if specifier.type in ("npy", "npz") and not kind.endswith(("matrix", "vector")):
        raise OptionError(f"{specifier.name}: NumPy's files are for matrices and vectors; use ark:")
    if specifier.type == "htk" and not kind.endswith(("matrix", "vector", "wave")):
        raise OptionError(f"htk:{specifier.name}: HTK files cannot hold {KINDS[kind]}; use ark,t:")


def _parse(text: str, known: tuple[str, ...], verb: str) -> tuple[list[str], str, frozenset[str]]:
    if text.lower().endswith(".npz") and not is_table(text):
        return ["npz"], text, frozenset()
    prefix, colon, name = text.partition(":")
    words = re.split("[, ]+", prefix.strip())
    types = [word for word in words if word in _TYPES]
    if not colon or not types:
        raise OptionError(f"{text!r} does not name a table{_suggestion(text, verb)}")
    flags: set[str] = set()
    for word in words:
        if word not in _TYPES and word not in known:
            raise OptionError(
                f"{text}: {word!r} is not an option of a table to {verb}; use {', '.join(known)}"
            )
        opposite = {"b": "t", "t": "b"}.get(word, word[1:] if word[0] == "n" else "n" + word)
        flags = flags - {opposite} | {word}
    return types, name.strip(), frozenset(flags)


def _suggestion(name: str, verb: str) -> str:
    if verb == "write":
        stem = os.path.splitext(name)[0]
        both = f", or ark,scp:{stem}.ark,{stem}.scp" if name.endswith((".ark", ".scp")) else ""
        return f": type ark:{name}{both}, or htk:DIR for HTK files"
    if os.path.isfile(name) and os.access(name, os.R_OK):
        with open(name, "rb") as file:
            head = file.read(format_hints.HEAD_BYTES)
        if said := format_hints.advice(head, name, "ark") or format_hints.advice(head, name, "scp"):
            return said
    table = "htk" if os.path.isdir(name) else "scp" if name.endswith(".scp") else "ark"
    return f": type {table}:{name}" if " " not in name else f": type '{table}:{name}'"
