"""One object or one recording, with no key and no table."""

from __future__ import annotations

import os
from typing import Any

from kaldi_voicing.errors import naming
from kaldi_voicing.formats.audio.reader import open_audio
from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.kaldi.decode import check_kind
from kaldi_voicing.formats.kaldi.encode import encode_object
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.overwrite_guard import protect_file
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.source import Source, printable
from kaldi_voicing.formats.tables.table import read_single


def read_audio(rxfilename: str | os.PathLike[str], options: TableOptions | None = None) -> Audio:
    """Open the audio in a file, in `-` or from `command |`. Its format is told by its content."""
    name = os.fspath(rxfilename)
    with naming(printable(name)):
        source = Source(name)
        protect_file(source.path)
        return open_audio(source, source.name, options or TableOptions())


def read_matrix(rxfilename: str | os.PathLike[str], kind: str = "matrix") -> Any:
    """Read one Kaldi object, such as a transform or global CMVN statistics."""
    check_kind(kind)
    name = os.fspath(rxfilename)
    with naming(printable(name)):
        return read_single(Source(name), kind)


def write_matrix(
    wxfilename: str | os.PathLike[str], value: Any, kind: str = "matrix", binary: bool = True
) -> None:
    """Write one Kaldi object to a file, to `-` or to `| command`."""
    check_kind(kind)
    with Sink(os.fspath(wxfilename)) as sink:
        sink.write(*encode_object(value, kind, binary))
