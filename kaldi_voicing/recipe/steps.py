"""Put scripts into a recipe's steps/, and take them out.

A name is recorded before anything is done to it, and each file appears in one rename. So `remove`
restores the recipe from any point.
"""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.names import warn
from kaldi_voicing.recipe.sharing import (
    INSTALLED,
    ORIGIN,
    OURS,
    installed,
    kept,
    recover,
    share_again,
    unshare,
)

_PART = f"{OURS}part"
_MARK = b"link-voicing-steps --replace"  # in each script that replaces one of Kaldi's


def steps_of(recipe: str | Path) -> Path:
    """Return a recipe's steps/."""
    steps = Path(recipe) / "steps"
    recover(steps)
    if not steps.is_dir():
        raise InputError(
            f"{steps}: no such directory, so {recipe} is not a Kaldi recipe. If its scripts call "
            "compute-mfcc-feats themselves, run link-voicing-steps --bin DIR and put DIR on PATH"
        )
    return steps


@contextlib.contextmanager
def _appearing(steps: Path, target: Path) -> Iterator[Path]:
    part = steps / _PART
    part.unlink(missing_ok=True)
    yield part
    part.replace(target)


def write_record(steps: Path, name: str, text: str) -> None:
    """Write a small file of ours. A link of that name is replaced, and not written through."""
    with _appearing(steps, steps / name) as part:
        part.write_bytes(os.fsencode(text))


def _keep_edits(target: Path, script: Path | None) -> None:
    """Move aside a copy that differs from `script`, since it may hold the user's edits."""
    is_copy = target.is_file() and not target.is_symlink()
    if is_copy and (script is None or target.read_bytes() != script.read_bytes()):
        backup = target
        while os.path.lexists(backup):
            backup = backup.with_name(backup.name + ".old")
        target.rename(backup)
        warn(f"{target} differs from the packaged step; kept it as {backup}")


def _directories(steps: Path, name: str) -> list[Path]:
    """Return the directories on the way from `steps` to a name, the outermost first."""
    return [steps / parent for parent in reversed(Path(name).parents[:-1])]


def _is_stock(step: Path) -> bool:
    return not os.path.lexists(kept(step)) and step.is_file() and _MARK not in step.read_bytes()


def install(steps: Path, scripts: Mapping[str, Path], copy: bool, replace: bool = False) -> None:
    """Put each script under its name. With `replace`, what has that name is kept for `remove`."""
    unshare(steps)
    write_record(steps, INSTALLED, "\n".join(sorted({*scripts, *installed(steps)})) + "\n")
    for name, script in scripts.items():
        for directory in _directories(steps, name):
            unshare(directory)
        target = steps / name
        if replace and _is_stock(target):
            target.rename(kept(target))
        _keep_edits(target, script)
        with _appearing(steps, target) as part:
            _link_or_copy(part, script, copy)


def _link_or_copy(target: Path, script: Path, copy: bool) -> None:
    is_step = script.read_bytes().startswith(b"#!")
    if copy or (is_step and not os.access(script, os.X_OK)):
        shutil.copyfile(script, target)
        target.chmod(0o755 if is_step else 0o644)
    else:
        target.symlink_to(script)


def _share_again(directory: Path) -> None:
    if added := share_again(directory):
        warn(f"{directory} stays a directory, since it now holds {added}")


def remove(
    recipe: str | Path, added: Mapping[str, Path], replacement: Callable[[str], Path | None]
) -> None:
    """Undo each `install`. `added` and `replacement` give the packaged script for a name."""
    was_interrupted = recover(Path(recipe) / "steps")
    steps = steps_of(recipe)
    records = [] if steps.is_symlink() else sorted(steps.glob(f"{OURS}*"))
    if not (records or was_interrupted):
        raise InputError(f"{steps}: the voicing steps were not linked here")
    names = installed(steps) if records else set()
    directories = sorted({each for name in names for each in _directories(steps, name)})
    for directory in directories:
        if not any(outer.is_symlink() for outer in directories if outer in directory.parents):
            recover(directory)
    for name in names:
        target = steps / name
        if any(directory.is_symlink() for directory in _directories(steps, name)):
            continue  # that is still, or again, the shared one
        if replacement(name) is None:
            _keep_edits(target, added.get(name))
            target.unlink(missing_ok=True)
        elif os.path.lexists(kept(target)):
            _keep_edits(target, replacement(name))
            kept(target).replace(target)
    for directory in reversed(directories):
        if not any(outer.is_symlink() for outer in directories if outer in directory.parents):
            _share_again(directory)
    for record in sorted(records, key=lambda record: record.name == INSTALLED):
        if record.name != ORIGIN and not record.is_dir():
            record.unlink(missing_ok=True)
    _share_again(steps)
