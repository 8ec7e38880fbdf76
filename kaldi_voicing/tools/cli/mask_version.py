"""The line that tells users of speech mask 1 about mask 2."""

from __future__ import annotations

from collections.abc import Collection

from kaldi_voicing.core.options import FeatureOptions, SpeechMaskOptions
from kaldi_voicing.tools.cli import log

_MASKED = {"speech-mask", "band-mask", "masked-mfcc", "masked-fbank"}


def mention_mask_2(options: SpeechMaskOptions) -> None:
    """Log one line, if a tool that was released with mask 1 is about to use it by default."""
    if options.speech_mask_version is None and not options.mask_weights:
        log.info(
            "Using speech mask 1. There is also --speech-mask-version=2; for a model that was "
            "trained on clean speech, give it --speech-mask-for=clean-trained."
        )


def mention_mask_2_for(features: Collection[str], options: FeatureOptions) -> None:
    """Do that, if these features use the mask."""
    is_gate = (options.gate_speech, options.reliability_speech) != (None, None)
    if (is_gate or _MASKED.intersection(features)) and "masked-plp" not in features:
        mention_mask_2(options)
