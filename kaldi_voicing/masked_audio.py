"""Audio with the speech mask applied, for a front end that is not ours, such as HCopy."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from kaldi_voicing.features import Extractor, FeatureOptions
from kaldi_voicing.features.options import SpeechMaskOptions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_OVERLAP = 3  # windows over each sample
_BLOCK = 1024  # frames that are transformed together
_GAINS = "speech-mask"
_POINTS = 128  # at which the mask is read; between them it is close to a straight line


def _mel(hertz: ArrayLike) -> np.ndarray:
    return np.log1p(np.asarray(hertz) / 700)


class AudioMasker:
    """Turns down each frequency of each frame by the speech mask. Threads may share a masker."""

    def __init__(self, options: SpeechMaskOptions | None = None) -> None:
        self.options = options or SpeechMaskOptions()
        settings = FeatureOptions(**dataclasses.asdict(self.options))
        self._extractor = Extractor(
            _GAINS, settings, snip_edges=False, num_mel_bins=_POINTS, low_freq=0
        )

    def apply(self, samples: ArrayLike, sample_rate: float) -> np.ndarray:
        """Return as many float32 samples as were given, with no delay and on the same scale."""
        signal = np.asarray(samples)
        shares = self._extractor.compute_stream([signal], sample_rate)
        if len(shares) == 0:
            return signal.astype(np.float32)
        hop = self._extractor.plan(sample_rate).shift_samples
        size, margin = _OVERLAP * hop, _OVERLAP // 2
        window = np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)
        centres = np.linspace(0, _mel(sample_rate / 2), _POINTS + 2)[1:-1]
        bins = _mel(np.fft.rfftfreq(size, 1 / sample_rate))
        spread = np.array([np.interp(bins, centres, row) for row in np.eye(_POINTS)], np.float32)

        # Frame t is centred on hop t. The outer frames repeat the first and the last gains.
        hops = -(-len(signal) // hop)
        padded = np.zeros((hops + 4 * margin) * hop, np.float32)
        padded[2 * margin * hop :][: len(signal)] = signal
        frames = np.lib.stride_tricks.sliding_window_view(padded, size)[::hop]
        out = np.zeros((hops + 4 * margin, hop), np.float32)
        for start in range(0, len(frames), _BLOCK):
            block = frames[start : start + _BLOCK]
            rows = (np.arange(len(block)) + start - margin).clip(0, len(shares) - 1)
            gains = np.sqrt(np.maximum(shares[rows] @ spread, self.options.speech_mask_floor))
            masked = np.fft.irfft(np.fft.rfft(block * window) * gains, size) * window
            for part, piece in enumerate(np.split(masked, _OVERLAP, axis=1)):
                out[start + part :][: len(block)] += piece
        return out.ravel()[2 * margin * hop :][: len(signal)] / np.float32(_OVERLAP / 2)
