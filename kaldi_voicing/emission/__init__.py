"""Emission probabilities: voicing models, masked likelihoods, folding and training.

The models are those of `kaldi_voicing.models`; all else is NumPy arrays.
"""

from kaldi_voicing.emission.bias import BiasOptions, BiasRemover
from kaldi_voicing.emission.estimation import (
    EstimationOptions,
    MixtureAccumulator,
    PdfAccumulator,
    estimate_voicing,
    sum_stats,
)
from kaldi_voicing.emission.folding import fold_voicing, paste_mask
from kaldi_voicing.emission.mse import Hypothesis, MseOptions, MseTrainer
from kaldi_voicing.emission.nbest import StringScorer
from kaldi_voicing.emission.pitch import (
    CombineOptions,
    PitchCombiner,
    estimate_pitch_regions,
    label_pitch,
)
from kaldi_voicing.emission.scoring import MaskedScorer, ScoringOptions
from kaldi_voicing.emission.voicing import PdfVoicing, VoicingOptions

__all__ = [
    "BiasOptions",
    "BiasRemover",
    "CombineOptions",
    "EstimationOptions",
    "Hypothesis",
    "MaskedScorer",
    "MixtureAccumulator",
    "MseOptions",
    "MseTrainer",
    "PdfAccumulator",
    "PdfVoicing",
    "PitchCombiner",
    "ScoringOptions",
    "StringScorer",
    "VoicingOptions",
    "estimate_pitch_regions",
    "estimate_voicing",
    "fold_voicing",
    "label_pitch",
    "paste_mask",
    "sum_stats",
]
