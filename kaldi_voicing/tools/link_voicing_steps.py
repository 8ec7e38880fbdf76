"""link-voicing-steps: put the recipe steps into the steps/ of a Kaldi recipe."""

from __future__ import annotations

import dataclasses
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log

USAGE = """\
Link the voicing steps into a Kaldi recipe. With --replace, its own make_mfcc.sh, make_fbank.sh and
their pitch steps become ours: the same features sooner or, with --masked, with less noise in them.
Where steps/ is a link to a directory that recipes share, that directory is left alone:
steps/ becomes a directory of links to its entries and to ours.

Usage:  link-voicing-steps [options] [<recipe-dir>]
 e.g.:  link-voicing-steps --replace --masked kaldi/egs/mini_librispeech/s5
"""

REPLACED = (
    *("make_mfcc.sh", "make_fbank.sh"),
    *("make_mfcc_pitch.sh", "make_fbank_pitch.sh", "make_mfcc_pitch_online.sh"),
)

# All are kept in steps/: where it used to point, the names that we put there, and which features
# the replaced steps make.
_ORIGIN = ".voicing-origin"
_INSTALLED = ".voicing-installed"
_FRONT_END = ".voicing-front-end"


@dataclasses.dataclass(frozen=True)
class LinkOptions:
    copy: bool = option(False, "Copy the steps, so that they outlive this installation")
    undo: bool = option(False, "Remove the steps, and make steps/ what it was")
    replace: bool = option(False, "Also replace Kaldi's feature steps, in this recipe alone")
    masked: bool = option(False, "With --replace: give masked-mfcc and masked-fbank")


def shipped_steps() -> list[Path]:
    """Return the scripts, from the installed package or from a checkout."""
    package = Path(__file__).resolve().parents[1]
    for directory in (package / "steps", package.parent / "egs" / "steps"):
        if scripts := sorted(directory.glob("*.sh")):
            return scripts
    raise InputError(f"{package / 'steps'}: the steps are missing; install the package again")


def _steps_of(recipe: str | Path) -> Path:
    steps = Path(recipe) / "steps"
    if not steps.is_dir():
        raise InputError(f"{steps}: no such directory, so {recipe} is not a Kaldi recipe")
    return steps


def _installed(steps: Path) -> set[str]:
    record = steps / _INSTALLED
    names = record.read_text().split() if record.is_file() else []
    return {name for name in names if "/" not in name}


def _link_shared_entries(steps: Path, origin: str, skip: set[str]) -> None:
    """Link each entry of the shared directory, by a relative path if the recipe used one."""
    for name in os.listdir(steps.parent / origin):
        if name not in skip and not os.path.lexists(steps / name):
            (steps / name).symlink_to(os.path.join(os.pardir, origin, name))


def _unshare(steps: Path, skip: set[str]) -> None:
    """Replace the link `steps` with a directory of links, which is built before the link goes."""
    origin = os.readlink(steps)
    private = Path(tempfile.mkdtemp(prefix="steps.", dir=steps.parent))
    try:
        private.chmod(steps.parent.stat().st_mode)
        _link_shared_entries(private, origin, skip)
        (private / _ORIGIN).write_bytes(os.fsencode(origin))
        steps.unlink()
    except OSError:
        shutil.rmtree(private)
        raise
    private.rename(steps)


def link_steps(recipe: str | Path, copy: bool = False) -> list[str]:
    """Put the steps into `recipe`/steps and return their names. No file of the user's is lost."""
    steps, scripts = _steps_of(recipe), shipped_steps()
    names = [script.name for script in scripts]
    ours = _installed(steps)
    for name in names:
        if os.path.lexists(steps / name) and name not in ours:
            raise InputError(f"{steps / name}: exists, and this tool did not put it there")
    skip = {*names, _ORIGIN, _INSTALLED}
    if steps.is_symlink():
        _unshare(steps, skip)
    elif (steps / _ORIGIN).is_file():
        _link_shared_entries(steps, os.fsdecode((steps / _ORIGIN).read_bytes()), skip)

    (steps / _INSTALLED).write_text("\n".join(sorted({*names, *_installed(steps)})) + "\n")
    for script in scripts:
        _install(steps / script.name, script, copy)
    return names


def _install(target: Path, script: Path, copy: bool) -> None:
    _remove(target, script)
    is_step = script.read_bytes().startswith(b"#!")
    if copy or (is_step and not os.access(script, os.X_OK)):
        shutil.copyfile(script, target)
        target.chmod(0o755 if is_step else 0o644)
    else:
        target.symlink_to(script)


def _replacement() -> Path:
    return shipped_steps()[0].parent / "replace" / "make_feats.sh"


def _kept(step: Path) -> Path:
    """Where a replaced step waits. In the same directory, a relative link stays right."""
    return step.with_name(f".stock-{step.name}")


def replace_steps(recipe: str | Path, masked: bool = False, copy: bool = False) -> list[str]:
    """Link the steps, and put ours in the place of the recipe's feature steps. Return those."""
    steps = _steps_of(recipe)
    if not steps.is_symlink() and steps.resolve().parts[-3:] == ("wsj", "s5", "steps"):
        raise InputError(
            f"{steps}: all of Kaldi's recipes share this directory, so it is not written to. "
            "Work in a copy of the recipe, whose steps is a link to it"
        )
    names = [name for name in REPLACED if (steps / name).is_file() or name in _installed(steps)]
    if not names:
        raise InputError(f"{steps}: has none of {', '.join(REPLACED)}")
    link_steps(recipe, copy)
    for name in set(names) - _installed(steps):
        if not os.path.lexists(_kept(steps / name)):
            (steps / name).rename(_kept(steps / name))
    (steps / _INSTALLED).write_text("\n".join(sorted({*names, *_installed(steps)})) + "\n")
    (steps / _FRONT_END).write_text("masked\n" if masked else "kaldi\n")
    for name in names:
        _install(steps / name, _replacement(), copy)
    return names


def _remove(target: Path, script: Path | None) -> None:
    """Remove a step. A copy that differs from `script` may hold the user's edits, so it is kept."""
    is_copy = target.is_file() and not target.is_symlink()
    if is_copy and (script is None or target.read_bytes() != script.read_bytes()):
        backup = target
        while os.path.lexists(backup):
            backup = backup.with_name(backup.name + ".old")
        target.rename(backup)
        log.warning(f"{target} differs from the packaged step; kept it as {backup}")
    target.unlink(missing_ok=True)


def unlink_steps(recipe: str | Path) -> None:
    """Undo both of the above. steps/ becomes a link again unless files have been added to it."""
    steps = _steps_of(recipe)
    if steps.is_symlink() or not (steps / _INSTALLED).is_file():
        raise InputError(f"{steps}: the voicing steps were not linked here")
    scripts = {script.name: script for script in shipped_steps()}
    for name in _installed(steps):
        _remove(steps / name, _replacement() if name in REPLACED else scripts.get(name))
        if os.path.lexists(_kept(steps / name)):
            _kept(steps / name).rename(steps / name)
    (steps / _FRONT_END).unlink(missing_ok=True)
    (steps / _INSTALLED).unlink()
    if not (steps / _ORIGIN).is_file():
        return

    origin = os.fsdecode((steps / _ORIGIN).read_bytes())
    for entry in steps.iterdir():
        shared = os.path.join(os.pardir, origin, entry.name)
        if entry.name != _ORIGIN and not (entry.is_symlink() and os.readlink(entry) == shared):
            log.warning(f"{steps} stays a directory, since it now holds {entry.name}")
            return
    shutil.rmtree(steps)
    steps.symlink_to(origin)


def _body(call: Call) -> int:
    recipe = call.args[0] if call.args else "."
    options = call.options(LinkOptions)
    if options.masked and not (options.replace or options.undo):
        raise OptionError("--masked needs --replace")
    if options.undo:
        unlink_steps(recipe)
        log.info(f"Removed the voicing steps from {Path(recipe) / 'steps'}")
    elif options.replace:
        names = replace_steps(recipe, options.masked, options.copy)
        gives = "the masked features" if options.masked else "Kaldi's features"
        log.info(f"In {Path(recipe) / 'steps'}, {', '.join(names)} are now ours, and give {gives}")
        if options.masked:
            log.info("Kaldi's online2 decoders make their own features, which are not masked")
    else:
        names = link_steps(recipe, options.copy)
        log.info(f"Put {len(names)} scripts into {Path(recipe) / 'steps'}")
    return 0


tool = Tool("link-voicing-steps", USAGE, options=[LinkOptions], num_args=(0, 1))


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
