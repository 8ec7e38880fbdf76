"""HVite's state-level alignments, as pdf ids. Kaldi's are ordinary tables of integers."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.htk.script import base_name
from kaldi_voicing.formats.models.files import read_text_lines
from kaldi_voicing.formats.models.htk import HtkModel
from kaldi_voicing.formats.models.htk_tokens import split_strings
from kaldi_voicing.formats.models.scanner import Path

_MAX_FRAMES = 1 << 28
_TICKS_PER_MS = 10_000
_TIME = re.compile(r"[0-9]{1,18}")
_SCORE = re.compile(r"-?[0-9]+\.[0-9]+")
_NAMED_STATE = re.compile(r"(.+)\[([0-9]{1,5})\]")
_BARE_STATE = re.compile(r"s([0-9]{1,5})")


class _Segments:
    """The alignment of one utterance, line by line."""

    def __init__(self, model: HtkModel, period: float) -> None:
        self.model = model
        self.period = period
        self.pdfs: list[int] = []
        self.ends = [0]
        self.hmm: str | None = None

    def frame(self, time: str) -> int:
        frames = int(time) / self.period
        if abs(frames - round(frames)) > 0.1:
            raise InputError(f"the time {time} is not on a frame; check --frame-shift")
        return round(frames)

    def add(self, fields: list[str]) -> None:
        if len(fields) < 3 or not (_TIME.fullmatch(fields[0]) and _TIME.fullmatch(fields[1])):
            raise InputError("expected a start time, an end time and a state, or a full stop")
        start, end = self.frame(fields[0]), self.frame(fields[1])
        if start != self.ends[-1] or end < start:
            raise InputError("a segment does not follow on from the one before it")
        if start == end:  # A tee model that was passed over.
            return
        if found := _NAMED_STATE.fullmatch(fields[2]):
            self.hmm, state = found[1], found[2]
        elif found := _BARE_STATE.fullmatch(fields[2]):
            names = [field for field in fields[3:] if not _SCORE.fullmatch(field)]
            self.hmm, state = names[0] if names else self.hmm, found[1]
        if not found or self.hmm is None:
            raise InputError(f"{fields[2]!r} names no state of an HMM; align with HVite -f")
        self.pdfs.append(self.model.pdf(self.hmm, int(state)))
        self.ends.append(end)


def parse_state_mlf(
    lines: Iterable[str], model: HtkModel, frame_shift: float = 10.0
) -> dict[str, np.ndarray]:
    alignments: dict[str, np.ndarray] = {}
    rows = ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip())
    if next(rows, (0, ""))[1] != "#!MLF!#":
        raise InputError("the first line is not #!MLF!#")
    key, segments, total = "", None, 0
    for number, line in rows:
        with naming(f"line {number}, utterance {key}" if segments else f"line {number}"):
            fields = split_strings(line)
            if segments is None:
                if line == "#!MLF!#":  # The files of several jobs, concatenated.
                    continue
                if len(fields) != 1:
                    raise InputError("expected the name of a label file")
                key = base_name(fields[0])
                if key in alignments:
                    raise InputError(f"the utterance {key} comes twice")
                segments = _Segments(model, frame_shift * _TICKS_PER_MS)
            elif line == ".":
                total += segments.ends[-1]
                if total > _MAX_FRAMES:
                    raise InputError(f"over {_MAX_FRAMES} frames; split the file over jobs")
                pdfs = np.array(segments.pdfs, np.int32)
                alignments[key], segments = np.repeat(pdfs, np.diff(segments.ends)), None
            else:
                segments.add(fields)
    if segments is not None:
        raise InputError(f"the file ends inside the utterance {key}")
    return alignments


def read_state_mlf(path: Path, model: HtkModel, frame_shift: float = 10.0) -> dict[str, np.ndarray]:
    """Read the output of `HVite -f`, with or without -m, as one pdf id per frame.

    Keys are the base names of the label files. `frame_shift` is in milliseconds.
    """
    lines = read_text_lines(path)
    with naming(path):
        return parse_state_mlf(lines, model, frame_shift)
