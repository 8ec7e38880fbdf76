"""Extractors for lhotse. Importing this module registers them."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

try:
    import torch
    from lhotse.features.base import FeatureExtractor, register_extractor
    from lhotse.features.kaldi.extractors import Fbank, FbankConfig
    from lhotse.utils import LOG_EPSILON, compute_num_frames_from_samples
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"{error}; install kaldi-voicing[lhotse]", name=error.name) from None

from kaldi_voicing.core.options import SpeechMaskOptions
from kaldi_voicing.errors import OptionError
from kaldi_voicing.features import Extractor, blocks
from kaldi_voicing.features.samples import FULL_SCALE, from_unit_scale, one_channel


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
        if not self._gives_log_energies():
            self.name = _Unmixable.name

    @property
    def frame_shift(self) -> float:
        return self._extractor.options.frame_shift / 1000

    def feature_dim(self, sampling_rate: int) -> int:
        return self._extractor.plan(sampling_rate).num_columns

    def extract(self, samples: Any, sampling_rate: int) -> Any:
        """Return the features of the first channel, as a tensor if the samples are one."""
        rows = self._rows(_first_channel(samples), sampling_rate)
        return torch.from_numpy(rows) if torch.is_tensor(samples) else rows

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """As in lhotse, but padding is cut off first, since it would change the levels."""
        return _batch(self, samples, sampling_rate, lengths)

    def _rows(self, signal: np.ndarray, rate: int) -> np.ndarray:
        plan, seconds = self._extractor.plan(rate), self.frame_shift
        if (shift := round(seconds * plan.grid_rate)) != plan.shift_samples:  # Kaldi rounds down
            plan = self._extractor.plan(rate, (plan.frame_samples, shift))
        rows = blocks.compute_all(plan, [signal])
        count = compute_num_frames_from_samples(len(signal), seconds, rate)
        if len(rows) not in (0, count):  # counted at another rate
            rows = rows[np.minimum(np.arange(count), len(rows) - 1)]
        return rows

    def _gives_log_energies(self) -> bool:
        options = self._extractor.options
        is_fbank = set(self._extractor.features) <= {"fbank", "kaldi-fbank", "masked-fbank"}
        return is_fbank and options.use_log_fbank and not options.delta_order

    def _check_log_energies(self) -> None:
        if not self._gives_log_energies():
            raise OptionError(
                "these features are not log filter banks, so they cannot be added; mix the audio, "
                "and then compute the features"
            )

    def mix(self, features_a: Any, features_b: Any, energy_scaling_factor_b: float) -> Any:
        """Add log energies, as `Fbank` does. Other features can only be padded and joined."""
        is_empty_a, is_empty_b = (
            (x <= LOG_EPSILON + 1e-3).all(axis=-1) for x in (features_a, features_b)
        )
        if energy_scaling_factor_b == 1 and (is_empty_a | is_empty_b).all():
            rows = np.where(is_empty_a[..., None], features_b, features_a)
            return np.where((is_empty_a & is_empty_b)[..., None], LOG_EPSILON, rows)
        self._check_log_energies()
        return Fbank.mix(features_a, features_b, energy_scaling_factor_b)

    def compute_energy(self, features: Any) -> float:
        return float(np.exp(np.minimum(features, 500), dtype=float).sum())

    def scale(self, features: Any, energy_scaling_factor: float) -> Any:
        if energy_scaling_factor != 1:
            self._check_log_energies()
        return features + np.float32(np.log(energy_scaling_factor))


@register_extractor
class _Unmixable(VoicingExtractor):
    """The type of stored features that cannot be added. To mix stored features, lhotse makes an
    extractor from the name of their type alone."""

    name = "kaldi-voicing-unmixable"

    def __init__(self, config: VoicingConfig | None = None) -> None:
        super().__init__(config or VoicingConfig("kaldi-mfcc"))


@dataclasses.dataclass
class VoicingFbankConfig(FbankConfig):
    """The fields of lhotse's `FbankConfig`; whether to mask; and the options of the speech mask."""

    masked: bool = False
    speech_mask_version: int | None = None
    speech_mask_for: str | None = None
    speech_mask_floor: float = SpeechMaskOptions().speech_mask_floor
    mask_weights: str = ""

    @staticmethod
    def from_dict(data: dict[str, Any]) -> VoicingFbankConfig:
        return VoicingFbankConfig(**data)


@register_extractor
class VoicingFbank(Fbank):
    """Gives the values of lhotse's `Fbank`, so a model that was trained on those takes them."""

    name = "voicing-fbank"
    config_type = VoicingFbankConfig

    def __init__(self, config: VoicingFbankConfig | None = None) -> None:
        FeatureExtractor.__init__(self, config)
        c = self.config
        unlike = {
            "use_energy": c.use_energy,
            "window_type": c.window_type == "blackman",
            "torchaudio_compatible_mel_scale": not c.torchaudio_compatible_mel_scale,
        }
        for name in (name for name, is_set in unlike.items() if is_set):
            raise OptionError(f"{name}={getattr(c, name)!r}: only lhotse's own Fbank has this")
        alike = "round_to_power_of_two remove_dc_offset window_type low_freq high_freq"
        sizes = (
            math.floor(seconds * c.sampling_rate) for seconds in (c.frame_length, c.frame_shift)
        )
        self._length, self._shift = sizes
        # Kaldi's frames start a sample sooner, if the length is even and the shift is odd.
        self._pads = not c.snip_edges and self._length % 2 < self._shift % 2
        self._extractor = Extractor(
            "masked-fbank" if c.masked else "kaldi-fbank",
            **{name: getattr(c, name) for name in alike.split()},
            **{name: getattr(c, name) for name in vars(SpeechMaskOptions()) if c.masked},
            sample_frequency=c.sampling_rate,
            snip_edges=c.snip_edges or self._pads,
            preemphasis_coefficient=c.preemph_coeff,
            dither=0,
            allow_empty_mel_bins=True,
            num_mel_bins=c.num_filters,
            use_power=not c.use_fft_mag,
            use_log_fbank=False,
        )

    def to(self, device: str) -> None:
        """The work is done on the CPU, and tensors are then moved here."""
        self.config.device = device

    def extract(self, samples: Any, sampling_rate: int) -> Any:
        """Return the features of the first channel, as a tensor if the samples are one."""
        signal, length, shift = _first_channel(samples), self._length, self._shift
        if self.config.dither:
            signal += FULL_SCALE * self.config.dither * torch.randn(len(signal)).numpy()
        if self._pads and len(signal):
            before, count = max(length - shift, 0) // 2, (len(signal) + shift // 2) // shift
            signal = np.pad(signal, (before, length), "symmetric")[: (count - 1) * shift + length]
        rows = blocks.compute_all(self._extractor.plan(sampling_rate, (length, shift)), [signal])
        rows *= FULL_SCALE ** (-1 if self.config.use_fft_mag else -2)
        np.log(np.maximum(rows, np.finfo(np.float32).eps, out=rows), out=rows)
        return torch.from_numpy(rows).to(self.device) if torch.is_tensor(samples) else rows

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """As in lhotse, but each recording's last frames see its own end, and not the padding."""
        return _batch(self, samples, sampling_rate, lengths)


def _first_channel(samples: Any) -> np.ndarray:
    """Return a copy on the int16 scale."""
    array = one_channel(samples.cpu() if torch.is_tensor(samples) else samples)
    return from_unit_scale(array[0] if array.ndim == 2 else array)


def _batch(extractor: Any, samples: Any, rate: int, lengths: Any) -> Any:
    if lengths is None:
        return FeatureExtractor.extract_batch(extractor, samples, rate)
    rows = [
        extractor.extract(row[..., : int(length)], rate)
        for row, length in zip(samples, lengths, strict=True)
    ]
    stack = torch.stack if torch.is_tensor(samples) else np.stack
    return stack(rows) if len({len(matrix) for matrix in rows}) == 1 else rows
