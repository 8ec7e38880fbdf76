"""Features of whole tables of audio: where `features` meets `formats`."""

from kaldi_voicing.extraction.appending import append_features
from kaldi_voicing.extraction.grid import FrameGrid
from kaldi_voicing.extraction.table import Extraction, Utterance, extract_table

__all__ = ["Extraction", "FrameGrid", "Utterance", "append_features", "extract_table"]
