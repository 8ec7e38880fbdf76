"""Praat's TextGrids, in the long or the short form, through praatio."""

from __future__ import annotations

import io
import itertools
import re
from decimal import Decimal

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.labels.tiers import Annotation, Label, Losses, timed
from kaldi_voicing.formats.lists import narrow
from kaldi_voicing.formats.source import Source

# praatio reads no exponent in the long form, and drops a minus sign.
_TIME = re.compile(r"(?m)^(\s*(?:xmin|xmax|number) ?= ?)(-?[0-9.]+(?:e[+-]?[0-9]{1,2})?)(?=\s*$)")


def _plain_time(found: re.Match[str]) -> str:
    if (time := Decimal(found[2])) < 0:
        raise InputError(f"it has a negative time, {found[2]}; shift it to 0 in Praat")
    return f"{found[1]}{time:f}"


def parse_textgrid(source: Source, losses: Losses) -> Annotation:
    """Return the intervals that have a label."""
    from praatio.utilities import textgrid_io

    narrow(source)
    if b"ooTextFile" not in source.head(40):
        raise InputError("this is not a TextGrid that was saved as text")
    try:
        lines = io.StringIO(source.file.read().decode(), newline=None)
        text = _TIME.sub(_plain_time, lines.read())
        grid = textgrid_io.parseTextgridStr(text, includeEmptyIntervals=True)
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError("it is neither UTF-8 nor UTF-16; save it again as one of those") from None
    except Exception as error:  # praatio lets many kinds through
        raise InputError(f"the TextGrid is damaged: {error}") from None
    annotation = Annotation({}, Decimal(str(grid["xmax"])))
    for tier in grid["tiers"]:
        if tier["class"] != "IntervalTier":
            losses.note(f"the point tier {tier['name']} is left out")
            continue
        labels = [Label(text, Decimal(start), Decimal(end)) for start, end, text in tier["entries"]]
        if (
            labels
            and float(labels[-1].end or 0) < tier["xmax"] - 1e-3
            and not text.rstrip().endswith('"')
        ):
            raise InputError(f"the TextGrid is cut short, in the tier {tier['name']}")
        name = next(
            n
            for k in itertools.count(1)
            if (n := tier["name"] + f"-{k}" * (k > 1)) not in annotation.tiers
        )
        annotation.tiers[name] = [label for label in labels if label.text]
    if not annotation.tiers:
        raise InputError("the TextGrid has no tier of intervals")
    return annotation


def format_textgrid(annotation: Annotation, losses: Losses) -> str:
    """Return the long form."""
    from praatio.utilities import textgrid_io

    tiers = {}
    for name, labels in annotation.tiers.items():
        every = timed(labels, "a TextGrid")
        tiers[name] = [
            (float(start), float(end), text) for start, end, text in every if start < end
        ]
        if len(tiers[name]) < len(every):
            losses.note("labels of no length are left out")
        for before, after in itertools.pairwise(tiers[name]):
            if after[0] < before[1]:
                raise InputError(
                    f"{before[2]!r} and {after[2]!r} overlap, which a TextGrid cannot hold"
                )
    last = max([float(annotation.duration or 0), *(each[-1][1] for each in tiers.values() if each)])
    ends = {"xmin": 0, "xmax": last or 1}
    grid = [
        {"class": "IntervalTier", "name": n, "entries": each, **ends} for n, each in tiers.items()
    ]
    text = textgrid_io.getTextgridAsStr(
        {"tiers": grid, **ends}, "long_textgrid", True, minimumIntervalLength=0
    )
    if re.search("[\ud800-\udfff]", text):
        raise InputError(
            "a label is not UTF-8, which a TextGrid needs; convert the input with iconv"
        )
    return _TIME.sub(_plain_time, text)
