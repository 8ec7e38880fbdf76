"""What an mfcc.conf, fbank.conf or plp.conf may hold besides the options of the features."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from kaldi_voicing.option import option

KALDI_FEATURE_OPTIONS = frozenset(
    {
        *("blackman-coeff", "dither", "preemphasis-coefficient", "remove-dc-offset"),
        *("round-to-power-of-two", "window-type", "max-feature-vectors"),
        *("debug-mel", "high-freq", "low-freq", "num-mel-bins"),
        *("vtln-high", "vtln-low", "vtln-map", "vtln-warp", "utt2spk"),
        *("energy-floor", "raw-energy", "use-energy", "use-log-fbank", "use-power"),
        *("cepstral-lifter", "cepstral-scale", "compress-factor", "lpc-order", "num-ceps"),
        *("htk-compat", "output-format", "return-raw-fft", "subtract-mean"),
    }
)
"""A tool that lacks one of these passes over it in a --config file, which can then set its grid."""

LIKE_KALDIS = (
    *("kaldi-mfcc", "kaldi-fbank", "kaldi-plp", "kaldi-spectrogram"),
    *("masked-mfcc", "masked-fbank", "masked-plp"),
)


def has_mel_bins(features: Iterable[str]) -> bool:
    """Tell whether any of some features follows Kaldi's options for mel bins and whole tables."""
    return not {*LIKE_KALDIS, "speech-mask"}.isdisjoint(features)


@dataclass(frozen=True)
class KaldiToolOptions:
    """The options of compute-mfcc-feats and compute-fbank-feats that concern whole tables."""

    vtln_map: str = option("", "Kaldi: rspecifier of each utterance's or speaker's warp factor")
    utt2spk: str = option("", "Kaldi: rspecifier of the speakers, for a --vtln-map by speaker")
    subtract_mean: bool = option(False, "Kaldi: subtract each utterance's mean")
    output_format: str = option(
        "kaldi", "Kaldi: the form of an ark: or scp: entry", choices=("kaldi", "htk")
    )
    debug_mel: bool = option(False, "Kaldi: accepted, and changes nothing")
    max_feature_vectors: int = option(-1, "Kaldi: accepted, and changes nothing")

    def for_features(self, features: Iterable[str]) -> KaldiToolOptions:
        """Return the defaults if no feature has Kaldi's mel bins: the rest ignore these options."""
        return self if has_mel_bins(features) else KaldiToolOptions()
