"""Read and write acoustic models, telling Kaldi's from HTK's by content."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import atomic_output
from kaldi_voicing.formats.models.htk import HtkModel
from kaldi_voicing.formats.models.htk_reader import parse_hmm_list, parse_mmf
from kaldi_voicing.formats.models.htk_tokens import split_strings
from kaldi_voicing.formats.models.htk_writer import format_mmf
from kaldi_voicing.formats.models.kaldi import KaldiModel, format_kaldi_model, parse_kaldi_model
from kaldi_voicing.formats.models.kaldi_tokens import TokenReader
from kaldi_voicing.formats.models.scanner import Path, read_bytes, shown
from kaldi_voicing.formats.models.transitions import Transitions, parse_transitions

_KALDI = re.compile(rb"(\0B|\s*)<TransitionModel>")
_HTK = re.compile(rb"\s*(~[a-z]|<BEGINHMM>|:\0|#!MMF!#)", re.IGNORECASE)


def read_text_lines(path: Path) -> list[str]:
    """Return the lines of an HTK list or label file. Names need not be UTF-8."""

    def check_is_text(start: bytes) -> None:
        if b"\0" in start:
            raise InputError(f"{path}: this is binary data, where text was expected")

    lines = read_bytes(path, check_is_text).splitlines()
    return [line.decode(errors="surrogateescape") for line in lines]


def _read_model_file(path: Path) -> bytes:
    return read_bytes(path, lambda start: _is_htk(start, path, None))


def _read_htk(
    data: bytes | None, path: Path, macros: Sequence[Path], hmm_list: Path | None
) -> HtkModel:
    """Read the macros, and then `data` or, if that is None, the files of the directory `path`."""
    model = HtkModel()

    def add(name: Path, content: bytes) -> None:
        with naming(name):
            parse_mmf(content, model, os.path.basename(name))

    for name in macros:
        add(name, _read_model_file(name))
    if data is not None:
        add(path, data)
    for name in _hmm_files(path, hmm_list, model) if data is None else ():
        with naming(name), open(name, "rb") as file:  # its name is no command
            content = file.read()
        add(name, content)
    with naming(path):
        _ = model.gmms
    if hmm_list:
        lines = read_text_lines(hmm_list)
        with naming(hmm_list):
            parse_hmm_list(lines, model)
    return model


def _hmm_files(folder: Path, hmm_list: Path | None, model: HtkModel) -> list[str]:
    """Return the files of a directory, as HVite's -d takes them: one for each physical HMM."""
    if not hmm_list:
        raise OptionError(f"{folder} is a directory; --htk-hmm-list must name the HMMs in it")
    with naming(hmm_list):
        names = {name for line in read_text_lines(hmm_list) for name in split_strings(line)[-1:]}
    present = names.intersection(os.listdir(folder))
    return [
        os.path.join(folder, name) for name in sorted(present) if ("h", name) not in model.macros
    ]


def _is_htk(data: bytes, path: Path, htk_files: object) -> bool:
    if _HTK.match(data):
        return True
    if not _KALDI.match(data):
        start = shown(data[:24]) if data else "nothing"
        raise InputError(f"{path}: neither a Kaldi model nor an HTK MMF; it starts with {start}")
    if htk_files:
        raise OptionError(f"{path} is a Kaldi model, which takes no HTK macros or HMM list")
    return False


def read_model(
    path: Path, macros: Sequence[Path] = (), hmm_list: Path | None = None
) -> KaldiModel | HtkModel:
    """Read a Kaldi GMM model or an HTK MMF, binary or text.

    Parameters
    ----------
    path
        A file, `-`, or `command |`; or a directory with a file for each HMM of `hmm_list`.
    macros
        HTK only: files to load first, as with further -H options.
    hmm_list
        HTK only: the list that maps logical names to physical ones.
    """
    data = None if os.path.isdir(path) else _read_model_file(path)
    if data is None or _is_htk(data, path, macros or hmm_list):
        return _read_htk(data, path, macros, hmm_list)
    with naming(path):
        return parse_kaldi_model(data)


def read_tying(
    path: Path, macros: Sequence[Path] = (), hmm_list: Path | None = None
) -> Transitions | HtkModel:
    """Read what maps alignments to pdfs: the start of any Kaldi model, or an HTK model."""
    data = None if os.path.isdir(path) else _read_model_file(path)
    if data is None or _is_htk(data, path, macros or hmm_list):
        return _read_htk(data, path, macros, hmm_list)
    with naming(path):
        return parse_transitions(TokenReader(data))


def write_model(path: Path, model: KaldiModel | HtkModel, binary: bool | None = None) -> None:
    """Write a model for its own toolkit, by default in the mode in which it was read."""
    binary = model.binary if binary is None else binary
    if isinstance(model, KaldiModel):
        data = format_kaldi_model(model, binary)
    else:
        data = format_mmf(model, binary)
    with atomic_output(os.fspath(path)) as stream:
        stream.write(data)
