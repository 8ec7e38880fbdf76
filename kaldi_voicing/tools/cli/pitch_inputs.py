"""The table of pitch tracks that est-pitch-regions and label-pitch-regions read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kaldi_voicing.emission.pitch import as_pitch
from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import read_table
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, TableOptions, progress


@dataclass(frozen=True)
class PitchColumnOptions:
    pitch_column: int | None = option(
        None, "Column that holds the pitch, counted from 0, if there are several", low=0
    )


def read_pitch(call: Call, rspecifier: str) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each key with its checked pitch track."""
    column = call.options(PitchColumnOptions).pitch_column
    with read_table(rspecifier, "matrix", call.options(TableOptions)) as table:
        for key, matrix in progress(table):
            with naming(f"{rspecifier}: utterance {key}"):
                width = matrix.shape[1]
                if len(matrix) and (width != 1 if column is None else column >= width):
                    raise InputError(f"--pitch-column must choose one of its {width} columns")
                track = as_pitch(matrix[:, column or 0] if len(matrix) else np.zeros(0))
            yield key, track
