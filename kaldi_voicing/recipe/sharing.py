"""Make a link to a shared directory into a private directory of links, and back.

Each change takes two renames, between which the directory waits under another name. `recover`
finishes what an interruption left.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

OURS = ".voicing-"  # starts the name of each of our records
ORIGIN = f"{OURS}origin"  # in a private directory: where the link pointed
INSTALLED = f"{OURS}installed"  # in steps/: the names that we put there
_STOCK = ".stock-"


def kept(step: Path) -> Path:
    """Return where a replaced step waits. In the same directory, a relative link stays right."""
    return step.with_name(_STOCK + step.name)


def installed(steps: Path) -> set[str]:
    """Return the paths within `steps` that are, or were about to be, ours."""
    record = steps / INSTALLED
    names = record.read_text().split() if record.is_file() else []
    return {name for name in names if not (name.startswith("/") or ".." in name)}


def _waiting(directory: Path) -> Path:
    return directory.with_name(f"{OURS}{directory.name}")


def _origin(directory: Path) -> str | None:
    record = directory / ORIGIN
    is_private = not directory.is_symlink() and record.is_file()
    return os.fsdecode(record.read_bytes()) if is_private else None


def _stock(path: Path) -> Path:
    """Return what a path would be if no recipe had been changed."""
    if os.path.lexists(kept(path)):
        path = kept(path)
    real = Path(os.path.realpath(path))
    origin = _origin(real)
    return real if origin is None else _stock(real.parent / origin)


def _shared_entries(directory: Path, origin: str) -> Iterator[tuple[str, Path]]:
    """Yield each name in the shared directory, which may be a recipe's, and its stock file."""
    shared = directory.parent / origin
    theirs = installed(shared)
    for name in os.listdir(shared):
        is_added = name in theirs and not os.path.lexists(kept(shared / name))
        if not (is_added or name.startswith((OURS, _STOCK))):
            yield name, _stock(shared / name)


def _link_entries(directory: Path, origin: str) -> None:
    """Link the entries that have no namesake, by a relative path if the recipe used one."""
    for name, target in _shared_entries(directory, origin):
        if not (os.path.lexists(directory / name) or os.path.lexists(kept(directory / name))):
            relative = os.path.relpath(target, os.path.realpath(directory))
            (directory / name).symlink_to(target if os.path.isabs(origin) else relative)


def recover(directory: Path) -> bool:
    """Put right a change that was interrupted, and tell whether there was one."""
    waiting = _waiting(directory)
    if not waiting.is_dir():
        return False
    if os.path.lexists(directory):
        shutil.rmtree(waiting)
    else:
        waiting.rename(directory)
    return True


def unshare(directory: Path) -> None:
    """Make a link into a directory of links. One that is such already gets any new entries."""
    recover(directory)
    if (origin := _origin(directory)) is not None:
        _link_entries(directory, origin)
    elif directory.is_symlink():
        origin, private = os.readlink(directory), _waiting(directory)
        private.mkdir()
        _link_entries(private, origin)
        (private / ORIGIN).write_bytes(os.fsencode(origin))
        directory.unlink()
        private.rename(directory)


def share_again(directory: Path) -> str | None:
    """Undo `unshare`; or else return the name of a file that has been added since."""
    recover(directory)
    if (origin := _origin(directory)) is None:
        return None
    shared = _stock(directory.parent / origin)
    for entry in directory.iterdir():
        is_link = entry.is_symlink() and (
            _stock(entry)
            in (_stock(directory.parent / origin / entry.name), _stock(shared / entry.name))
            or not entry.exists()
        )
        if entry.name != ORIGIN and not is_link:
            return entry.name
    directory.rename(_waiting(directory))
    directory.symlink_to(origin)
    shutil.rmtree(_waiting(directory))
    return None
