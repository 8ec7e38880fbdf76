"""From a table of audio to each utterance's features, block by block and in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.features import blocks
from kaldi_voicing.features.plan import Block, Plan
from kaldi_voicing.formats import Audio, AudioTable
from kaldi_voicing.tools.cli import log, progress
from kaldi_voicing.tools.threads import ordered_map


class Utterance(NamedTuple):
    key: str
    audio: Audio
    plan: Plan


Job = tuple[Utterance, Block | None]  # None: the audio proved bad; drop its earlier blocks


def _compute(job: Job) -> tuple[Utterance, np.ndarray | None, bool]:
    utterance, block = job
    if block is None:
        return utterance, None, False
    return utterance, utterance.plan.compute(block), block.last


class Extraction:
    """Iterates over (utterance, features). `num_tried` counts the entries that the
    table has not skipped."""

    def __init__(
        self, table: AudioTable, plan_for: Callable[[Audio], Plan], channel: int, threads: int
    ) -> None:
        self._table, self._plan_for = table, plan_for
        self._channel, self._threads = channel, threads
        self.num_tried = 0

    def _plan(self, audio: Audio) -> Plan | None:
        """Return None, with a warning, for audio that Kaldi's feature tools would pass over."""
        try:
            if self._channel >= audio.num_channels:
                raise InputError(f"--channel={self._channel}, but it has only {audio.num_channels}")
            return self._plan_for(audio)
        except InputError as error:
            log.warning(f"No output for {audio.name}: {error}")
            return None

    def _jobs(self) -> Iterator[Job]:
        for key, audio in progress(self._table):
            self.num_tried += 1
            plan = self._plan(audio)
            if plan is None:
                continue
            utterance = Utterance(key, audio, plan)
            try:
                for block in blocks.split(plan, audio.blocks(self._channel), audio.name):
                    yield utterance, block
            except InputError as error:
                self._table.skip(error)
                self.num_tried -= 1
                yield utterance, None

    def __iter__(self) -> Iterator[tuple[Utterance, np.ndarray]]:
        rows = None
        for utterance, part, last in ordered_map(_compute, self._jobs(), self._threads):
            rows = part if rows is None or part is None else blocks.extend(rows, part)
            if last and rows is not None:
                yield utterance, rows
                rows = None
