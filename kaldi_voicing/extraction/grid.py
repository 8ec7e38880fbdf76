"""The frames of each recording: Kaldi's, or HCopy's."""

from __future__ import annotations

import functools
from dataclasses import replace

from kaldi_voicing.core.plan import Plan
from kaldi_voicing.features import Extractor
from kaldi_voicing.formats import Audio, HCopyConfig


class FrameGrid:
    """Gives an extractor's plan for each recording; with `hcopy`, on HCopy's frames."""

    def __init__(self, extractor: Extractor, hcopy: HCopyConfig | None = None) -> None:
        self.extractor, self.hcopy = extractor, hcopy
        self._warped = functools.lru_cache(maxsize=64)(
            lambda warp: Extractor(extractor.features, replace(extractor.options, vtln_warp=warp))
        )

    def plan(self, audio: Audio, vtln_warp: float | None = None) -> Plan:
        frame = self.hcopy and self.hcopy.frame_samples(audio.sample_rate, audio.htk_period)
        extractor = self.extractor if vtln_warp is None else self._warped(vtln_warp)
        return extractor.plan(audio.sample_rate, frame)

    @property
    def htk_period(self) -> int:
        """The nominal shift in units of 100 ns, which is what HCopy writes."""
        if self.hcopy:
            return int(self.hcopy.target_rate)
        return round(self.extractor.options.frame_shift * 1e4)
