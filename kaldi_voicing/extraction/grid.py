"""The frames of each recording: Kaldi's, or HCopy's."""

from __future__ import annotations

import functools

import numpy as np

from kaldi_voicing.core.plan import Plan
from kaldi_voicing.errors import InputError
from kaldi_voicing.extraction.hcopy import LIKE_HCOPYS, HCopyFeatures
from kaldi_voicing.features import Extractor
from kaldi_voicing.formats import Audio, HCopyConfig


class FrameGrid:
    """Gives an extractor's plan for each recording; with `hcopy`, on HCopy's frames."""

    def __init__(self, extractor: Extractor, hcopy: HCopyConfig | None = None) -> None:
        self.coder = None
        if hcopy and set(LIKE_HCOPYS) & set(extractor.features):
            self.coder = HCopyFeatures(extractor, hcopy)
            extractor = self.coder.extractor
        self.extractor, self.hcopy = extractor, hcopy
        self._rate: int | None = None  # of the table's first recording
        self._variant = functools.lru_cache(maxsize=64)(
            lambda **values: Extractor(extractor.features, extractor.options.with_values(**values))
        )

    def finish(self, rows: np.ndarray) -> np.ndarray:
        """Return an utterance's features, from all the rows of its plan."""
        return self.coder.finish(rows) if self.coder else rows

    def column_names(self, plan: Plan) -> list[str]:
        """Return the names of those features' columns."""
        names = self.extractor._names_in(plan)
        return self.coder.names(names) if self.coder else names

    def plan_of(self, audio: Audio, **values: float) -> Plan:
        """Return the plan for a recording, with other values in some options."""
        rate, wanted = audio.sample_rate, self.extractor.options.sample_frequency
        heard = (rate, audio.htk_period) if wanted in (None, rate) else (wanted, None)
        frame = self.hcopy and self.hcopy.frame_samples(*heard)
        if self.coder and self.hcopy:
            values["hcopy_sourcerate"] = self.hcopy.sample_period(*heard)
            self.coder.coding.check_period(values["hcopy_sourcerate"])
            rate = round(rate)  # a whole period need not be a whole number of hertz
        return (self._variant(**values) if values else self.extractor).plan(rate, frame)

    def plan(self, audio: Audio, vtln_warp: float | None = None) -> Plan:
        """Refuse a recording whose columns cannot share a table with the earlier ones'."""
        plan = (
            self.plan_of(audio) if vtln_warp is None else self.plan_of(audio, vtln_warp=vtln_warp)
        )
        if plan.depends_on_rate:
            self._check_rate(plan.grid_rate)
        return plan

    def _check_rate(self, rate: int) -> None:
        self._rate = first = self._rate or rate
        if rate != first:
            flags = f"--sample-frequency={first} --allow-{'down' if rate > first else 'up'}sample"
            raise InputError(
                f"the audio is at {rate} Hz, and the table's first recording at {first} Hz, so "
                "their columns would mean different things; "
                f"to resample it, pass {flags}"
            )

    @property
    def htk_period(self) -> int:
        """The nominal shift in units of 100 ns, which is what HCopy writes."""
        if self.hcopy:
            return int(self.hcopy.target_rate)
        return round(self.extractor.options.frame_shift * 1e4)
