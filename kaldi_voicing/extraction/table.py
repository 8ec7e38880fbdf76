"""From a table of audio to each utterance's features, on any number of threads and in order."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from kaldi_voicing.core.plan import Block, Plan
from kaldi_voicing.core.stream import Stream
from kaldi_voicing.errors import InputError
from kaldi_voicing.extraction.grid import FrameGrid
from kaldi_voicing.extraction.threads import ordered_map
from kaldi_voicing.features import Extractor, blocks
from kaldi_voicing.features.samples import FULL_SCALE
from kaldi_voicing.formats import Audio, AudioTable, HCopyConfig, read_audio_table

_MOST_OVERSHOOT = 64


class Utterance(NamedTuple):
    key: str
    audio: Audio
    plan: Plan


Part = tuple[Utterance, np.ndarray | InputError, bool]  # some rows, and whether they are the last
Job = Callable[[], Part]
Entries = Iterable[tuple[str, Audio]]


def _block(utterance: Utterance, block: Block) -> Part:
    return utterance, utterance.plan.compute(block), block.last


def _failure(utterance: Utterance, error: InputError) -> Part:
    return utterance, error, True


def _on_unit_scale(chunks: Iterable[np.ndarray], name: str) -> Iterator[np.ndarray]:
    """Some programs write floats on the int16 scale, which would put each level 90 dB too high."""
    for chunk in chunks:
        if (peak := np.abs(chunk).max(initial=0) / FULL_SCALE) > _MOST_OVERSHOOT:
            raise InputError(
                f"{name}: its floats reach {peak:.0f}, where full scale is 1. If they are on the "
                "int16 scale, write them as int16, or divide them by 32768"
            )
        yield chunk


class _Speaker:
    """One stream for a run of utterances, which take their turns on it."""

    def __init__(self, name: str, plan: Plan) -> None:
        self.name, self._stream = name, Stream(plan)
        self._free = threading.Event()
        self._free.set()

    def turn(self) -> Callable[[Plan, Iterable[np.ndarray], str], np.ndarray]:
        """Return a `compute_all` that waits for the turns that were given out before."""
        before, after = self._free, threading.Event()
        self._free = after

        def compute_all(plan: Plan, chunks: Iterable[np.ndarray], name: str) -> np.ndarray:
            before.wait()
            try:
                if plan is not self._stream.plan:  # such as at another sample rate
                    self._stream = Stream(plan)
                self._stream.reset(keep_levels=True)
                return blocks.stream_all(self._stream, chunks, name)
            finally:
                after.set()

        return compute_all


class Extraction:
    """Iterates over (utterance, features). `num_tried` counts the entries that the
    table has not skipped.

    Parameters
    ----------
    plan_for
        Gives the plan of each recording, as `FrameGrid.plan` does.
    warp_of
        A key's VTLN warp factor, for `plan_for`'s second argument. None skips the utterance.
    speaker_of
        With online features: a key's speaker. Levels carry over while that stays the same.
    watch
        Wraps the table, for a progress bar.
    """

    def __init__(
        self,
        table: AudioTable,
        plan_for: Callable[..., Plan],
        channel: int = -1,
        threads: int = 1,
        *,
        warp_of: Callable[[str], float | None] | None = None,
        speaker_of: Callable[[str], str] | None = None,
        watch: Callable[[Entries], Entries] = iter,
    ) -> None:
        self._table, self._plan_for = table, plan_for
        self._channel, self._threads = channel, threads
        self._warp_of, self._speaker_of, self._watch = warp_of, speaker_of, watch
        self._speaker: _Speaker | None = None
        self._num_read = self._num_bad = 0

    @property
    def num_tried(self) -> int:
        return self._num_read - self._num_bad

    def _plan(self, key: str, audio: Audio) -> Plan | None:
        """Return None, with a warning, for audio that Kaldi's feature tools would pass over."""
        warp = [self._warp_of(key)] if self._warp_of else []
        try:
            if None in warp:
                raise InputError("--vtln-map has no entry for it or for its speaker")
            if self._channel >= audio.num_channels:
                raise InputError(f"--channel={self._channel}, but it has only {audio.num_channels}")
            return self._plan_for(audio, *warp)
        except InputError as error:
            self._table.warn_of_gap(f"No output for {audio.name}: {error}")
            return None

    def _streamed(self, utterance: Utterance, chunks: Iterable[np.ndarray]) -> Job:
        """A stream cannot be shared out, so one thread reads and computes all of it."""
        compute_all: Callable[[Plan, Iterable[np.ndarray], str], np.ndarray] = blocks.compute_all
        if self._speaker_of:
            name = self._speaker_of(utterance.key)
            if self._speaker is None or self._speaker.name != name:
                self._speaker = _Speaker(name, utterance.plan)
            compute_all = self._speaker.turn()

        def job() -> Part:
            try:
                return utterance, compute_all(utterance.plan, chunks, utterance.audio.name), True
            except InputError as error:
                return _failure(utterance, error)

        return job

    def _jobs(self) -> Iterator[Job]:
        for key, audio in self._watch(self._table):
            self._num_read += 1
            plan = self._plan(key, audio)
            if plan is None:
                continue
            utterance = Utterance(key, audio, plan)
            try:
                chunks = audio.blocks(self._channel)
                if audio.encoding[0] == "f":
                    chunks = _on_unit_scale(chunks, audio.name)
                if not plan.prefers_stream:
                    for block in blocks.split(plan, chunks, audio.name):
                        yield functools.partial(_block, utterance, block)
                    continue
            except InputError as error:
                yield functools.partial(_failure, utterance, error)
            else:
                yield self._streamed(utterance, chunks)

    def __iter__(self) -> Iterator[tuple[Utterance, np.ndarray]]:
        rows = None
        for utterance, part, last in ordered_map(lambda job: job(), self._jobs(), self._threads):
            if isinstance(part, InputError):
                self._table.skip(part)
                self._num_bad += 1
            else:
                rows = part if rows is None else blocks.extend(rows, part)
                if not last:
                    continue
                yield utterance, rows
            rows = None


def extract_table(
    rspecifier: str,
    extractor: Extractor,
    *,
    segments: str | None = None,
    hcopy: HCopyConfig | None = None,
    channel: int = -1,
    num_threads: int = 1,
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each key of a table of audio with its features, as compute-voicing-feats would."""
    with read_audio_table(rspecifier, segments, hcopy.reading() if hcopy else None) as table:
        grid = FrameGrid(extractor, hcopy)
        for utterance, rows in Extraction(table, grid.plan, channel, num_threads):
            yield utterance.key, grid.finish(rows)
