"""The glottal cycles of a recording, from the rows of the feature `cycles`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Cycles(NamedTuple):
    """An array for each of a cycle's values, in the order of the feature's columns."""

    time: np.ndarray  # of its mark, in seconds
    period: np.ndarray  # in ms
    amplitude: np.ndarray
    change: np.ndarray  # of the level from this cycle to the next, in dB
    noise_share: np.ndarray  # of its energy, that it does not have in common with the next
    follows: np.ndarray  # 1 if this one was found by matching the one before


def cycles_in(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return a row for each cycle. `times` are the centres of the rows' frames."""
    places = rows.reshape(len(rows), rows.shape[1] // len(Cycles._fields), len(Cycles._fields))
    frames, slots = np.nonzero(places[:, :, 1])
    found = places[frames, slots].astype(np.float64)
    found[:, 0] = times[frames] + found[:, 0] / 1000
    return found
