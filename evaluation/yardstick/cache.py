"""A directory of finished work, named by what it was made from, that several runs can share."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import logging
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from kaldi_voicing.errors import OptionError

log = logging.getLogger("yardstick")


def digest(*parts: object) -> str:
    """Return a short name for values whose `repr` says all about them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def digest_files(paths: Iterable[Path]) -> str:
    """Return a short name for the contents of some files."""
    state = hashlib.sha256()
    for path in paths:
        with path.open("rb") as stream:
            while block := stream.read(1 << 20):
                state.update(block)
    return state.hexdigest()[:12]


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other processes out of a section. `path` is an existing file or directory."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _cpu_seconds() -> float:
    return sum(os.times()[:4])


class Cache:
    """Entries are directories. Kaldi's lists hold their absolute paths, so they never move."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        if not re.fullmatch(r"[\w./+-]+", str(self.root), re.ASCII):
            raise OptionError(
                f"{self.root}: Kaldi's steps hand the work directory to a shell, so its path may "
                "hold only letters, digits and . _ + - /"
            )
        self.root.mkdir(parents=True, exist_ok=True)

    def entry(self, label: str, inputs: object, build: Callable[[Path], None]) -> Path:
        """Return the entry for `inputs`. If no run has finished it, `build` fills it first."""
        directory = self.root / f"{label}-{digest(inputs)}"
        done = directory / "done"
        if done.exists():
            return directory
        lock = directory.with_name(f".{directory.name}.lock")
        lock.parent.mkdir(parents=True, exist_ok=True)
        lock.touch()
        with locked(lock):
            if not done.exists():
                shutil.rmtree(directory, ignore_errors=True)
                directory.mkdir()
                start = _cpu_seconds()
                build(directory)
                done.touch()
                if (seconds := _cpu_seconds() - start) >= 2:
                    log.info("made %s in %.0f s of CPU", directory.relative_to(self.root), seconds)
        return directory
