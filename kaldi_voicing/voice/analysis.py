"""A recording's frames and glottal cycles, and which of them are the voice."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kaldi_voicing.core.stream import Stream
from kaldi_voicing.errors import naming
from kaldi_voicing.features import Extractor, blocks
from kaldi_voicing.features.samples import as_samples
from kaldi_voicing.voice.cycles import Cycles, cycles_in

FEATURES = "voice-pitch,intensity,cpp,h1-h2,formants,cycles"

_PIECE = 1 << 16
_SILENCE_DB = 33  # under the loudest voice of the whole recording
# Mains hum, and the dB under the voice from which it is taken for that. A man's voice can hold the
# second two, so they must be fainter.
_HUMS = {50: 5, 60: 5, 100: 20, 120: 20}
_HUM_TOLERANCE = 0.005
_BEAT_TOLERANCE = 0.1  # a faint voice and the hum together recur at about the hum's period
_LEAST_HUM_FRAMES = 50


class Frames(NamedTuple):
    """An array for each of a frame's values: its centre, and then the columns of FEATURES."""

    time: np.ndarray
    f0: np.ndarray
    intensity: np.ndarray
    cpp: np.ndarray
    h1_h2: np.ndarray
    f1: np.ndarray
    f2: np.ndarray
    f3: np.ndarray


class Analysis(NamedTuple):
    frames: Frames
    cycles: Cycles
    duration: float

    def between(self, start: float, end: float) -> Analysis:
        """Return the part of a stretch of seconds."""
        frames, cycles = (slice(*np.searchsorted(x.time, [start, end])) for x in self[:2])
        return Analysis(
            Frames(*(values[frames] for values in self.frames)),
            Cycles(*(values[cycles] for values in self.cycles)),
            end - start,
        )


def _is_voice(frames: Frames) -> np.ndarray:
    """What is periodic but far fainter than the voice is the room's, however long the pause."""
    is_periodic = frames.f0 > 0
    if not is_periodic.any():
        return is_periodic
    levels = np.sort(frames.intensity[is_periodic])
    depth = levels[-min(5, len(levels))] - frames.intensity
    is_voice = is_periodic & (depth < _SILENCE_DB)
    for hertz, least in _HUMS.items():
        away = np.abs(frames.f0 / hertz - 1)
        is_hum = (away < _HUM_TOLERANCE) & (depth > least)
        if is_hum.sum() >= _LEAST_HUM_FRAMES:
            is_voice &= ~is_hum & (frames.intensity > np.median(frames.intensity[is_hum]) + 3)
            is_voice &= (away > _BEAT_TOLERANCE) | (hertz >= 100)
    return np.asarray(is_voice)


def analyse(extractor: Extractor, chunks: Iterable[np.ndarray], rate: float, name: str) -> Analysis:
    """Analyse one channel with an extractor of FEATURES. The audio is not held."""
    with naming(name):
        stream, length = Stream(extractor.plan(rate)), 0
    first_of_cycles, width = extractor.column_names.index("cycle-time-1"), len(Frames._fields) - 1
    held, found = np.empty((0, width), np.float32), []

    def take(rows: np.ndarray) -> None:
        found.append(
            cycles_in(rows[:, first_of_cycles:], stream.plan.frame_times(len(rows), len(held)))
        )
        blocks.extend(held, rows[:, :width])

    for chunk in chunks:
        length += len(chunk)
        for start in range(0, len(chunk), _PIECE):
            take(stream.accept(as_samples(chunk[start : start + _PIECE], name)))
    take(stream.finish())
    frames, cycles = Frames(stream.plan.frame_times(len(held)), *held.T), np.concatenate(found)
    is_voice = _is_voice(frames)
    nearest = np.searchsorted((frames.time[1:] + frames.time[:-1]) / 2, cycles[:, 0])
    return Analysis(
        frames._replace(f0=frames.f0 * is_voice),
        Cycles(*cycles[is_voice[nearest]].T),
        length / rate,
    )
