"""Model files: Kaldi's and HTK's acoustic models, and this package's own."""

from kaldi_voicing.formats.models.files import read_model, read_tying, write_model
from kaldi_voicing.formats.models.htk import HtkModel
from kaldi_voicing.formats.models.kaldi import KaldiModel
from kaldi_voicing.formats.models.pitch_regions import (
    read_pitch_regions,
    write_pitch_regions,
)
from kaldi_voicing.formats.models.transitions import Transitions
from kaldi_voicing.formats.models.voicing import (
    read_voicing_model,
    read_voicing_stats,
    write_voicing_model,
    write_voicing_stats,
)

__all__ = [
    "HtkModel",
    "KaldiModel",
    "Transitions",
    "read_model",
    "read_pitch_regions",
    "read_tying",
    "read_voicing_model",
    "read_voicing_stats",
    "write_model",
    "write_pitch_regions",
    "write_voicing_model",
    "write_voicing_stats",
]
