"""Masks made with knowledge of the noise: Jančovič and Köküer, sections 4.1.3 and 4.1.4."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator

import numpy as np

from kaldi_voicing.core.options import CoreOptions, declared_by
from kaldi_voicing.errors import InputError, VoicingWarning
from kaldi_voicing.features import Extractor, FeatureOptions
from kaldi_voicing.noise.signals import Signal, of_array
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
        return self.compute_signals(
            of_array(clean, "clean audio"), of_array(noisy, "noisy audio"), sample_rate
        )

    def compute_signals(self, clean: Signal, noisy: Signal, sample_rate: float) -> np.ndarray:
        """Do the same for audio that is read a block at a time."""
        if clean.length != noisy.length:
            raise InputError(
                f"the clean audio has {clean.length} samples and the noisy {noisy.length}"
            )
        products, channels = np.zeros(3), self._options.mask_channels

        def noise() -> Iterator[np.ndarray]:
            for said, heard in zip(clean.blocks(), noisy.blocks(), strict=True):
                products[:] += said @ said, said @ (added := heard - said), added @ added
                yield added

        speech = self._speech.compute_stream(clean.blocks(), sample_rate, unit_scale=False)
        log_ratios = self._noise.compute_stream(noise(), sample_rate, unit_scale=False)
        np.subtract(speech[:, :channels], log_ratios, out=log_ratios)
        mask = (log_ratios >= self._options.snr_threshold * np.log(10) / 10) | (products[2] == 0)
        _warn_of_gain(*products)
        if self._options.type == "voicing":
            mask &= speech[:, channels:] > 0
        if self._options.ff:
            mask = mask[:, 2:] & mask[:, :-2]
        return mask.astype(np.float32)


def _warn_of_gain(speech_energy: float, product: float, noise_energy: float) -> None:
    if abs(product) > _SUSPECT_CORRELATION * np.sqrt(speech_energy * noise_energy):
        warnings.warn(
            "noisy minus clean resembles the clean speech: if the mix was rescaled, filtered or "
            "delayed, the mask is wrong",
            VoicingWarning,
            stacklevel=3,
        )
