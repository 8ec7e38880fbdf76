"""Kaldi and HTK tables, audio, and the streams under them."""

from kaldi_voicing.formats.lists import read_lines, read_numbered_lines
from kaldi_voicing.formats.options import OutputOptions, TableOptions
from kaldi_voicing.formats.sink import atomic_output
from kaldi_voicing.formats.source import open_input

__all__ = [
    "OutputOptions",
    "TableOptions",
    "atomic_output",
    "open_input",
    "read_lines",
    "read_numbered_lines",
]
