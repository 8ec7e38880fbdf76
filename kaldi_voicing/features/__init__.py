"""Voice-source features on Kaldi's frame grid. This package knows no file format."""

from kaldi_voicing.core.names import DEFAULT_FEATURES, FEATURES
from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.core.plan import instruction_sets
from kaldi_voicing.features.batch import compute_batch
from kaldi_voicing.features.extractor import Extractor, column_names, compute
from kaldi_voicing.features.online import OnlineExtractor

__all__ = [
    "DEFAULT_FEATURES",
    "FEATURES",
    "Extractor",
    "FeatureOptions",
    "OnlineExtractor",
    "column_names",
    "compute",
    "compute_batch",
    "instruction_sets",
]
