"""The frames of each recording: Kaldi's, or HCopy's."""

from __future__ import annotations

import functools

from kaldi_voicing.core.plan import Plan
from kaldi_voicing.errors import InputError
from kaldi_voicing.features import Extractor
from kaldi_voicing.formats import Audio, HCopyConfig


class FrameGrid:
    """Gives an extractor's plan for each recording; with `hcopy`, on HCopy's frames."""

    def __init__(self, extractor: Extractor, hcopy: HCopyConfig | None = None) -> None:
        self.extractor, self.hcopy = extractor, hcopy
        self._rate: int | None = None  # of the table's first recording
        self._warped = functools.lru_cache(maxsize=64)(
            lambda warp: Extractor(
                extractor.features, extractor.options.with_values(vtln_warp=warp)
            )
        )

    def plan(self, audio: Audio, vtln_warp: float | None = None) -> Plan:
        """Refuse a recording whose columns cannot share a table with the earlier ones'."""
        frame = self.hcopy and self.hcopy.frame_samples(audio.sample_rate, audio.htk_period)
        extractor = self.extractor if vtln_warp is None else self._warped(vtln_warp)
        plan = extractor.plan(audio.sample_rate, frame)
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
                + ("resample it" if self.hcopy else f"to resample it, pass {flags}")
            )

    @property
    def htk_period(self) -> int:
        """The nominal shift in units of 100 ns, which is what HCopy writes."""
        if self.hcopy:
            return int(self.hcopy.target_rate)
        return round(self.extractor.options.frame_shift * 1e4)
