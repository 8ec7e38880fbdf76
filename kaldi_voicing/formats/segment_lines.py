"""The lines of Kaldi's segments file."""

from __future__ import annotations

from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.names import parse_number, split_fields


class Segment(NamedTuple):
    """One line of a segments file. An `end` of -1 is the recording's end."""

    key: str
    recording: str
    start: float
    end: float
    channel: int | None


def parse_segment(line: str) -> Segment:
    """Parse `key recording start end [channel]`."""
    fields = split_fields(line)
    if len(fields) not in (4, 5):
        raise InputError(f"expected `key recording start end [channel]`, found {line[:200]!r}")
    key, recording, *rest = fields
    start, end = parse_number(rest[0]), parse_number(rest[1])
    if start is None or end is None or start < 0 or (end != -1 and end <= start):
        raise InputError(f"segment {key}: {rest[0]} to {rest[1]} is not a stretch of seconds")
    if len(rest) == 3 and not (rest[2].isascii() and rest[2].isdigit() and len(rest[2]) < 10):
        raise InputError(f"segment {key}: the channel is {rest[2]}, not a number from 0")
    return Segment(key, recording, start, end, int(rest[2]) if len(rest) == 3 else None)
