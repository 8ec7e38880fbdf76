"""Our features as a lhotse extractor. Importing this module registers it as `kaldi-voicing`."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

try:
    import torch
    from lhotse.features.base import FeatureExtractor, register_extractor
    from lhotse.utils import compute_num_frames_from_samples
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"{error}; install kaldi-voicing[lhotse]", name=error.name) from None

from kaldi_voicing.errors import OptionError
from kaldi_voicing.features import Extractor, blocks
from kaldi_voicing.features.samples import from_unit_scale, one_channel


@dataclasses.dataclass
class VoicingConfig:
    """The features, with commas between their names, and fields of `FeatureOptions`."""

    features: str = "masked-fbank"
    options: dict[str, Any] = dataclasses.field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @staticmethod
    def from_dict(data: dict[str, Any]) -> VoicingConfig:
        if unknown := set(data) - {"features", "options"}:
            raise OptionError(f"a VoicingConfig has no key {min(unknown)!r}; put it under options")
        return VoicingConfig(**data)


@register_extractor
class VoicingExtractor(FeatureExtractor):
    """Takes lhotse's audio, which reaches ±1, and gives the values that Kaldi's scale would.

    Frames are lhotse's: the edges are never snipped.
    """

    name = "kaldi-voicing"
    config_type = VoicingConfig

    def __init__(self, config: VoicingConfig | None = None) -> None:
        super().__init__(config)
        if self.config.options.get("snip_edges"):
            raise OptionError("snip_edges=True would not give lhotse's number of frames")
        options = self.config.options | {"snip_edges": False}
        self._extractor = Extractor(self.config.features, **options)

    @property
    def frame_shift(self) -> float:
        return self._extractor.options.frame_shift / 1000

    def feature_dim(self, sampling_rate: int) -> int:
        return len(self._extractor.column_names)

    def extract(self, samples: Any, sampling_rate: int) -> Any:
        """Return the features of one channel, as a tensor if the samples are one."""
        signal, plan = from_unit_scale(one_channel(samples)), self._extractor.plan(sampling_rate)
        shift = round(self.frame_shift * plan.grid_rate)
        if shift != plan.shift_samples:  # Kaldi rounds down
            plan = self._extractor.plan(sampling_rate, (plan.frame_samples, shift))
        rows = blocks.compute_all(plan, [signal])
        count = compute_num_frames_from_samples(len(signal), self.frame_shift, sampling_rate)
        if len(rows) and len(rows) != count:  # they were counted at another sample_frequency
            rows = rows[np.minimum(np.arange(count), len(rows) - 1)]
        return torch.from_numpy(rows) if torch.is_tensor(samples) else rows

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """As in lhotse, but padding is cut off first, since it would change the levels."""
        if lengths is None:
            return super().extract_batch(samples, sampling_rate)
        rows = [
            self.extract(row[..., : int(length)], sampling_rate)
            for row, length in zip(samples, lengths, strict=True)
        ]
        stack = torch.stack if torch.is_tensor(samples) else np.stack
        return stack(rows) if len({len(matrix) for matrix in rows}) == 1 else rows
