"""HTK's label files and master label files (the HTK Book, chapter 6)."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.htk.script import base_name
from kaldi_voicing.formats.labels.tiers import LEVELS, Annotation, Label, Losses
from kaldi_voicing.formats.models.htk_tokens import lenient_strings
from kaldi_voicing.formats.names import parse_number

HEADER = "#!MLF!#"
_TICKS = 10_000_000
_NO_LABEL = "!NULL"  # ends a word, where no other word starts
_PLAIN = re.compile(r"""[^\s"'\\0-9+./-][^\s"\\]*""")

Lines = Iterable[tuple[int, str]]
Row = tuple[list[Decimal], list[str]]


def _row(line: str, losses: Losses, has_scores: bool) -> Row:
    """Return a line's times, and its label at each level from the lowest."""
    fields = [
        (text, is_bare and parse_number(text) is not None)
        for text, is_bare in lenient_strings(line)
    ]
    times: list[Decimal] = []
    while len(times) < 2 and len(fields) > 1 and fields[0][1]:
        times.append(Decimal(fields.pop(0)[0]))
    if min(times, default=0) < 0 or times != sorted(times):
        raise InputError("the times are negative, or the end is before the start")
    labels: list[str] = []
    may_be_score = False
    for text, is_number in fields:
        if is_number and may_be_score and (has_scores or times):
            losses.note("scores are left out")
        else:
            labels.append(text)
        may_be_score = not (is_number and may_be_score)
    return times, labels


def _annotation(rows: Sequence[Row]) -> Annotation:
    """A label of a higher level lasts until the next one. Times with fractions are seconds."""
    unit = 1 if any(time % 1 for times, _ in rows for time in times) else _TICKS
    depth = max((len(labels) for _, labels in rows), default=1)
    if depth > len(LEVELS):
        raise InputError(f"a line has {depth} labels, and only words, phones and states are read")
    levels: list[list[Label]] = [[] for _ in range(depth)]
    for number, (times, labels) in enumerate(rows):
        if len(times) == 1 and number + 1 < len(rows):
            times = [*times, *rows[number + 1][0][:1]]
        start, end = (times[0] / unit, times[-1] / unit) if times else (None, None)
        for level, tier in enumerate(levels):
            if level < len(labels):
                tier.append(Label(labels[level], start, end))
            elif tier:
                tier[-1] = tier[-1]._replace(end=end)
    kept = ([label for label in tier if label.text != _NO_LABEL] for tier in reversed(levels))
    return Annotation(dict(zip(LEVELS, kept, strict=False)))


def parse_labels(lines: Lines, losses: Losses, is_in_mlf: bool = False) -> Annotation:
    """Outside an MLF, a file with no times is a plain transcript, with any number of words to a
    line."""
    rows, lines = [], list(lines)
    is_timed = all(
        len(words := line.split()) > 2 and None not in map(parse_number, words[:2])
        for _, line in lines[:1]
    )
    for number, line in lines:
        if line == "///":
            losses.note("only the first of several alternatives is kept")
            break
        with naming(f"line {number}"):
            if is_timed or is_in_mlf:
                rows.append(_row(line, losses, is_in_mlf))
            else:
                rows += [([], [text]) for text, _ in lenient_strings(line)]
    return _annotation(rows)


def parse_mlf(lines: Lines, losses: Losses) -> Iterator[tuple[str, Annotation]]:
    """Keys are the base names of the label files, or all of the path after a `*/`."""
    lines = iter(lines)
    if next(lines, (0, ""))[1].upper() != HEADER:
        raise InputError(f"the first line is not {HEADER}")
    for number, line in lines:
        if line == HEADER:  # the files of several jobs, joined
            continue
        (pattern, _), *rest = lenient_strings(line)
        key = losses.key = base_name(pattern)
        if pattern.startswith("*/"):
            key = losses.key = pattern[2:].rpartition("/")[0] + "/" * (pattern.count("/") > 1) + key
        if rest or "*" in key:
            raise InputError(
                f"line {number}: expected the name of one label file, found {line[:80]!r}"
            )
        body = []
        for pair in lines:
            if pair[1] == ".":
                break
            body.append(pair)
        else:
            raise InputError(f"the file ends inside the utterance {key}")
        with naming(f"utterance {key}"):
            annotation = parse_labels(body, losses, is_in_mlf=True)
        yield key, annotation


def quoted(text: str) -> str:
    """Return a string in quotes. Only control characters become octal, so any script stays
    legible."""
    escaped = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + re.sub(r"[\0-\x1f]", lambda found: f"\\{ord(found[0]):03o}", escaped) + '"'


def _word(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else quoted(text)


def _above(lower: Sequence[Label], tier: Sequence[Label], name: str) -> list[str]:
    """Return what each line of the lower labels says of a higher tier."""
    texts, waiting, current = [], list(reversed(tier)), None
    for label in lower:
        if label.start is None:
            raise InputError("several tiers need times; --tier must name one")
        is_over = (
            current is not None and label.start >= (current.end or 0) and label.end != current.end
        )
        if (
            waiting
            and waiting[-1].start == label.start
            and (label.end or 0) <= (waiting[-1].end or 0)
            and (is_over or not current or waiting[-1].end == label.end)
        ):
            texts.append((current := waiting.pop()).text)
        else:
            texts.append(_NO_LABEL * is_over)
            current = None if is_over else current
    if waiting or not {label.end for label in tier} <= {label.end for label in lower}:
        raise InputError(
            f"the tier {name} does not start and end with the one below; --tier must name one"
        )
    return texts


def format_labels(annotation: Annotation, losses: Losses) -> str:
    """Tiers go from the highest level to the lowest, which has a label on each line."""
    *higher, (_, lowest) = annotation.tiers.items()
    columns = [_above(lowest, tier, name) for name, tier in reversed(higher)]
    lines = []
    for label, *texts in zip(lowest, *columns, strict=True):
        times = [time * _TICKS for time in label[1:] if isinstance(time, Decimal)]
        if any(time % 1 for time in times):
            losses.note("times are rounded to HTK's 100 ns")
        while texts and not texts[-1]:
            texts.pop()
        words = (_word(text or _NO_LABEL) for text in (label.text, *texts))
        lines.append(" ".join([*(f"{time:.0f}" for time in times), *words]) + "\n")
    return "".join(lines)
