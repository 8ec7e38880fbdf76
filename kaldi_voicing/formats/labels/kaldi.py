"""Kaldi's `text`, and NIST's CTM: `key channel start duration label [confidence]`."""

from __future__ import annotations

import collections
from collections.abc import Iterator, Sequence
from decimal import Decimal

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.labels.htk import Lines
from kaldi_voicing.formats.labels.tiers import LEVELS, Annotation, Label, Losses, timed
from kaldi_voicing.formats.names import parse_number, split_fields


def parse_text(lines: Lines, _losses: Losses) -> Iterator[tuple[str, Annotation]]:
    for _, line in lines:
        key, *words = split_fields(line)
        yield key, Annotation({LEVELS[0]: list(map(Label, words))})


def parse_ctm(lines: Lines, losses: Losses) -> Iterator[tuple[str, Annotation]]:
    """A recording with several channels gets a key for each, such as `call-A`."""
    found: dict[tuple[str, str], list[Label]] = {}
    for number, line in lines:
        if line.startswith(";;"):
            continue
        fields = split_fields(line)
        times = [parse_number(field) for field in fields[2:4]]
        if len(fields) < 5 or any(time is None or time < 0 for time in times):
            raise InputError(
                f"line {number}: expected `key channel start duration label`, found {line[:80]!r}"
            )
        losses.key, start = fields[0], Decimal(fields[2])
        if fields[5:]:
            losses.note("confidences are left out")
        found.setdefault((fields[0], fields[1]), []).append(
            Label(fields[4], start, start + Decimal(fields[3]))
        )
    channels = collections.Counter(key for key, _ in found)
    for (key, channel), labels in found.items():
        labels.sort(key=lambda label: label.start or 0)
        yield key if channels[key] == 1 else f"{key}-{channel}", Annotation({LEVELS[0]: labels})


def format_text(key: str, labels: Sequence[Label], losses: Losses) -> str:
    if any(label.start is not None for label in labels):
        losses.note("times are left out")
    return " ".join([key, *(word for label in labels for word in split_fields(label.text))]) + "\n"


def format_ctm(key: str, labels: Sequence[Label], losses: Losses) -> str:
    lines = []
    if not labels:
        losses.note("an utterance with no label is left out")
    for start, end, text in timed(labels, "CTM"):
        if (word := "_".join(split_fields(text))) != text:
            losses.note("blanks in a label become _")
        lines.append(f"{key} 1 {start.normalize():f} {(end - start).normalize():f} {word}\n")
    return "".join(lines)
