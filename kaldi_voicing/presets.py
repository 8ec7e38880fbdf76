"""Named settings of the voicing mask and of its scoring, which belong together."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from kaldi_voicing.option import option

if TYPE_CHECKING:
    from kaldi_voicing.emission import ScoringOptions
    from kaldi_voicing.features import Extractor


@dataclasses.dataclass(frozen=True)
class Preset:
    """The feature that is the mask, its options, and the options of the voicing term."""

    features: str
    mask: Mapping[str, Any]
    scoring: Mapping[str, Any]

    def extractor(self, **overrides: Any) -> Extractor:
        """Return an extractor of the mask. `overrides` are fields of `FeatureOptions`."""
        from kaldi_voicing.features import Extractor, FeatureOptions

        return Extractor(self.features, FeatureOptions(**self.mask), **overrides)

    def scoring_options(self, **overrides: Any) -> ScoringOptions:
        """Return the options for `MaskedScorer`, `fold_voicing` and `PdfVoicing`."""
        from kaldi_voicing.emission import ScoringOptions

        return ScoringOptions(**{**self.scoring, **overrides})

    def values(self) -> dict[str, Any]:
        """Return the whole setting, by the names of the tools' options."""
        return {"features": self.features, **self.mask, **self.scoring}


PEAK_GATE = Preset(
    "mask",
    {"noise_percentile": 85.0, "gate_snr": 0.0, "mask_threshold": 0.26},
    {"slope": 7.0, "use_unvoiced": True},
)
"""Only a channel's loudest frames can be voiced, and unvoiced channels are scored too. These are
the defaults."""

PAPER = Preset(
    "mask",
    {"noise_percentile": 20.0, "gate_snr": None, "mask_threshold": 0.21},
    {"slope": 5.0, "use_unvoiced": False},
)
"""Jančovič and Köküer's setting, with no gate. In noise it has added errors."""

PRESETS = {"peak-gate": PEAK_GATE, "paper": PAPER}


@dataclasses.dataclass(frozen=True)
class PresetOptions:
    preset: str = option(
        "none",
        "A setting of the voicing mask and its scoring. The defaults are those of peak-gate",
        choices=("none", *PRESETS),
    )
