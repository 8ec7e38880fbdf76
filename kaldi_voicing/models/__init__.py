"""The models as arrays. `formats.models` reads and writes them, and `emission` computes on them."""

from kaldi_voicing.models.gmms import Gmms, Stream
from kaldi_voicing.models.pitch_regions import PitchRegions
from kaldi_voicing.models.voicing import Layout, VoicingModel, VoicingStats

__all__ = ["Gmms", "Layout", "PitchRegions", "Stream", "VoicingModel", "VoicingStats"]
