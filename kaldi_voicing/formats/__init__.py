"""Kaldi and HTK tables, audio, and the streams under them."""

from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.htk.config import HCopyConfig, read_hcopy_config
from kaldi_voicing.formats.htk.kinds import HtkHeader, to_htk_order, to_kaldi_order
from kaldi_voicing.formats.htk.target import TargetKind, read_target_kind
from kaldi_voicing.formats.lists import read_lines, read_numbered_lines
from kaldi_voicing.formats.options import OutputOptions, SegmentOptions, TableOptions
from kaldi_voicing.formats.single import read_audio, read_matrix, write_matrix
from kaldi_voicing.formats.sink import atomic_output
from kaldi_voicing.formats.source import open_input
from kaldi_voicing.formats.tables.keyed import KeyedReader
from kaldi_voicing.formats.tables.segments import AudioTable, read_audio_table
from kaldi_voicing.formats.tables.sequential import TableReader, read_table
from kaldi_voicing.formats.tables.writer import TableWriter, write_table

__all__ = [
    "Audio",
    "AudioTable",
    "HCopyConfig",
    "HtkHeader",
    "KeyedReader",
    "OutputOptions",
    "SegmentOptions",
    "TableOptions",
    "TableReader",
    "TableWriter",
    "TargetKind",
    "atomic_output",
    "open_input",
    "read_audio",
    "read_audio_table",
    "read_hcopy_config",
    "read_lines",
    "read_matrix",
    "read_numbered_lines",
    "read_table",
    "read_target_kind",
    "to_htk_order",
    "to_kaldi_order",
    "write_matrix",
    "write_table",
]
