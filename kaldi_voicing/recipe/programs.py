"""Write the stand-ins for Kaldi's feature programs into a directory, and take them out."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.sink import Sink

_MARK = "# Made by kaldi-voicing's link-voicing-steps --bin."
# The shell runs the third line, and Python takes it for a string.
_SCRIPT = """\
#!/bin/sh
{mark}
'''exec' {python} "$0" "$@" #'''
from kaldi_voicing.tools.launch import run_stand_in

raise SystemExit(run_stand_in({name!a}, {masked}, {settings!a}))
"""


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return _MARK.encode() in file.read(200)


def write_programs(
    directory: Path, names: Iterable[str], masked: bool, settings: Mapping[str, Any]
) -> None:
    """Write a script under each name. Nothing is written if another file has one of them."""
    paths = [directory / name for name in names]
    for path in paths:
        if os.path.lexists(path) and not _is_ours(path):
            raise InputError(f"{path}: exists, and is not a stand-in; name a new directory")
    if not sys.executable.isprintable() or {"'", "\\"} & set(sys.executable):
        raise InputError(f"{sys.executable}: a script cannot name this path; install elsewhere")
    directory.mkdir(parents=True, exist_ok=True)
    for path in paths:
        values = {"python": f"'{sys.executable}'", "masked": masked, "settings": dict(settings)}
        with Sink(str(path), is_path=True) as sink:
            sink.write(_SCRIPT.format(mark=_MARK, name=path.name, **values).encode())
            os.fchmod(sink.file.fileno(), 0o755)


def remove_programs(directory: Path, names: Iterable[str]) -> None:
    """Remove the stand-ins, and nothing else."""
    paths = [directory / name for name in names if _is_ours(directory / name)]
    if not paths:
        raise InputError(f"{directory}: holds no stand-ins")
    for path in paths:
        path.unlink()
