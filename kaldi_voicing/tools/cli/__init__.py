"""Kaldi's command-line conventions: options, config files, log lines and exit statuses."""

from kaldi_voicing.formats.options import OutputOptions, TableOptions
from kaldi_voicing.tools.cli import log
from kaldi_voicing.tools.cli.bar import progress
from kaldi_voicing.tools.cli.tool import Call, Tool

__all__ = ["Call", "OutputOptions", "TableOptions", "Tool", "log", "progress"]
