"""Masks made with knowledge of the noise: Jančovič and Köküer, sections 4.1.3 and 4.1.4."""

from __future__ import annotations

import dataclasses
import warnings

import numpy as np

from kaldi_voicing.core.options import CoreOptions, declared_by
from kaldi_voicing.errors import InputError, VoicingWarning
from kaldi_voicing.features import Extractor, FeatureOptions
from kaldi_voicing.option import check_options, option

_SUSPECT_CORRELATION = 0.3


@declared_by(
    "frames", "analysis", "fbank", "distance", "foreground", "snr", "mask", "voiced", "reliability"
)
class ChannelOptions(CoreOptions):
    """The frames, the mel channels, and the voicing mask."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class OracleOptions(ChannelOptions):
    type: str = option(
        "snr",
        "snr: 1 where speech dominates. voicing: 1 where it does and the clean speech is voiced",
        choices=("snr", "voicing"),
    )
    ff: bool = option(False, "Mask the FF features, each 1 where both of its channels are")
    snr_threshold: float = option(
        0.0, "Local SNR in dB from which speech dominates", low=-200, high=200
    )


class OracleMasker:
    """Compares clean speech with the noise that was added to it, in each mel channel."""

    def __init__(self, options: OracleOptions | None = None) -> None:
        self._options = options = options or OracleOptions()
        check_options(options)
        shared = FeatureOptions(**{name: getattr(options, name) for name in vars(ChannelOptions())})
        self._noise = Extractor("fbank", shared)
        self._speech = Extractor("fbank,mask", shared) if options.type == "voicing" else self._noise

    def compute(self, clean: np.ndarray, noisy: np.ndarray, sample_rate: float) -> np.ndarray:
        """Return a float32 mask [frames, channels]. `noisy` is `clean` plus noise, with no gain."""
        clean, noisy = np.asarray(clean, np.float32), np.asarray(noisy, np.float32)
        if clean.shape != noisy.shape:
            raise InputError(f"the clean audio has {clean.size} samples and the noisy {noisy.size}")
        noise, channels = noisy - clean, self._options.mask_channels
        speech = self._speech.compute_stream([clean], sample_rate)
        mask = np.ones((len(speech), channels), bool)
        if noise.any():
            _warn_of_gain(clean, noise)
            log_ratios = speech[:, :channels] - self._noise.compute_stream([noise], sample_rate)
            mask = log_ratios >= self._options.snr_threshold * np.log(10) / 10
        if self._options.type == "voicing":
            mask &= speech[:, channels:] > 0
        if self._options.ff:
            mask = mask[:, 2:] & mask[:, :-2]
        return mask.astype(np.float32)


def _warn_of_gain(clean: np.ndarray, noise: np.ndarray) -> None:
    bound = float(np.linalg.norm(clean)) * float(np.linalg.norm(noise))
    if abs(float(clean @ noise)) > _SUSPECT_CORRELATION * bound:
        warnings.warn(
            "noisy minus clean resembles the clean speech: if the mix was rescaled, filtered or "
            "delayed, the mask is wrong",
            VoicingWarning,
            stacklevel=3,
        )
