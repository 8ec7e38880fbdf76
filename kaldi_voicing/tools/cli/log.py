"""Log lines in Kaldi's form, on stderr only: `WARNING (tool) text`."""

from __future__ import annotations

import contextlib
import sys
from typing import Any

from kaldi_voicing.formats.names import to_bytes

program = "kaldi-voicing"
verbosity = 0
bar: Any = None  # the progress bar on screen, which a line must not tear


def write(text: str) -> None:
    """Write to stderr in one piece, with keys and paths as the bytes that they came from."""
    if sys.stderr is None:
        return
    with contextlib.suppress(OSError):
        if bar is not None:
            bar.clear()
        if hasattr(sys.stderr, "buffer"):
            sys.stderr.flush()
            sys.stderr.buffer.write(to_bytes(text))
        else:
            sys.stderr.write(text)
        sys.stderr.flush()
        if bar is not None:
            bar.refresh()


def info(message: str) -> None:
    """Write a LOG line."""
    write(f"LOG ({program}) {message}\n")


def warning(message: str) -> None:
    """Write a WARNING line."""
    write(f"WARNING ({program}) {message}\n")


def error(message: str) -> None:
    """Write an ERROR line."""
    write(f"ERROR ({program}) {message}\n")


def verbose(level: int, message: str) -> None:
    """Write a VLOG line if --verbose is at least `level`."""
    if verbosity >= level:
        write(f"VLOG[{level}] ({program}) {message}\n")
