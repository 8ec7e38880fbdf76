"""The frame around each of this package's own files: `<Kind> <Version> 1 ... </Kind>`."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TypeVar

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import atomic_output
from kaldi_voicing.formats.models.kaldi_tokens import TokenReader, TokenWriter
from kaldi_voicing.formats.models.scanner import Path, read_bytes
from kaldi_voicing.formats.overwrite_guard import STATISTICS

T = TypeVar("T")
VERSION = 1


def load(path: Path, kind: str, parse: Callable[[bytes], T]) -> T:
    def check_start(start: bytes) -> None:
        with naming(path):
            read_header(start, kind)

    data = read_bytes(path, check_start)
    with naming(path):
        return parse(data)


def read_header(data: bytes, kind: str) -> TokenReader:
    reader = TokenReader(data)
    reader.token(f"<{kind}>")
    reader.token("<Version>")
    if (version := reader.integer()) != VERSION:
        raise InputError(f"the file has version {version}; this release reads version {VERSION}")
    return reader


def start_file(kind: str, binary: bool) -> TokenWriter:
    writer = TokenWriter(binary)
    writer.token(f"<{kind}>", "<Version>")
    writer.integer(VERSION)
    writer.newline()
    return writer


def save(path: Path, writer: TokenWriter, kind: str) -> None:
    writer.token(f"</{kind}>")
    writer.newline()
    with atomic_output(os.fspath(path), STATISTICS if kind == "VoicingStats" else None) as stream:
        stream.write(writer.getvalue())
