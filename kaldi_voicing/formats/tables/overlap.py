"""Refuse to read what an open writer is about to spoil.

Replacing a file that is being read is safe in itself, since the new file only takes its place at
the end. These are the cases in which it is not.
"""

from __future__ import annotations

import os
from typing import NamedTuple

from kaldi_voicing.errors import OptionError
from kaldi_voicing.formats.htk.script import HtkName
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.source import Source

Identity = tuple[int, int]


class Claim(NamedTuple):
    """The existing files that a writer replaces or extends, and the directory that it fills."""

    replaced: frozenset[Identity]
    extended: frozenset[Identity]
    folder: str | None
    suffix: str


_claims: list[Claim] = []


def claim(sinks: list[Sink], folder: str | None, suffix: str) -> Claim:
    """Note the outputs of a writer, until `release`."""
    earlier = {(s.earlier.st_dev, s.earlier.st_ino): s.target for s in sinks if s.earlier}
    replaced = frozenset(identity for identity, target in earlier.items() if target)
    _claims.append(made := Claim(replaced, frozenset(earlier) - replaced, folder, suffix))
    return made


def release(made: Claim) -> None:
    """Forget a writer's outputs."""
    _claims.remove(made)


def check_archive(archive: Source, index: Source | None) -> None:
    """Refuse an archive that grows as it is read, or whose list `index` would be left stale."""
    for claim in _claims:
        if archive.identity in claim.extended:
            raise OptionError(f"{archive.name} is both read and written: choose another output")
        if index and archive.identity in claim.replaced and index.identity not in claim.replaced:
            raise OptionError(
                f"{index.name} points into {archive.path}, which is also the output: choose "
                f"another output, or replace both with ark,scp:{archive.path},{index.name}"
            )


def check_htk_file(name: HtkName) -> None:
    """Refuse a file in the output directory, unless its own entry replaces it whole."""
    folder, base = os.path.split(name.path)
    for claim in _claims:
        if (
            claim.folder is not None
            and base.endswith(claim.suffix)
            and (name.span or base != name.key + claim.suffix)
            and os.path.realpath(folder) == claim.folder
            and (claim.suffix or "." not in base)
        ):
            raise OptionError(
                f"{name.path} is read from the output directory, where another entry could "
                "overwrite it: choose another directory or --htk-extension"
            )
