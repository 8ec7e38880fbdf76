"""Run programs and Kaldi's steps in a directory that is laid out as the steps expect."""

from __future__ import annotations

import dataclasses
import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from kaldi_voicing.errors import VoicingError

ROOT = Path(__file__).resolve().parents[2]
DATA_FILES = ("text", "utt2spk", "spk2utt", "feats.scp", "cmvn.scp")


class StepError(VoicingError):
    """A program could not be started, or failed."""


def run_program(
    arguments: Sequence[object], log: Path, cwd: Path | None = None, capture: bool = False
) -> str:
    """Run a program, with no shell, and append what it prints to `log`.

    With `capture`, its standard output is returned instead.
    """
    words = [str(argument) for argument in arguments]
    paths = filter(None, [os.environ.get("PYTHONPATH"), str(ROOT)])  # for our own front ends
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    with log.open("ab") as stream:
        output = subprocess.PIPE if capture else stream
        try:
            done = subprocess.run(
                words,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=stream,
                cwd=cwd,
                env=environment,
            )
        except OSError as error:
            raise StepError(f"{words[0]}: cannot be run: {error.strerror}") from None
    if done.returncode:
        last = log.read_text(errors="replace").strip().rpartition("\n")[2]
        raise StepError(f"{words[0]} ended with status {done.returncode} (see {log}): {last}")
    return done.stdout.decode() if capture else ""


def kaldi_root() -> Path:
    """Return the root of the Kaldi that `KALDI_ROOT` names."""
    root = Path(os.environ.get("KALDI_ROOT", "")).absolute()
    if not (root / "egs/wsj/s5/steps").is_dir():
        raise StepError("KALDI_ROOT must name the root of a built Kaldi")
    return root


def put_kaldi_on_path() -> None:
    """Let this process and its children find Kaldi's programs."""
    root = kaldi_root()
    places = [*sorted(root.glob("src/*bin")), root / "tools/openfst/bin"]
    os.environ["PATH"] = os.pathsep.join([*map(str, places), os.environ["PATH"]])


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A directory in which programs run, with their messages in its `log`."""

    directory: Path

    @classmethod
    def create(cls, directory: Path, data: Path | None = None, model: Path | None = None) -> Recipe:
        """Lay out `steps`, `utils` and `path.sh`; a copy of `data`; and the `lang` of `model`."""
        recipe = cls(directory)
        stock = kaldi_root() / "egs/wsj/s5"
        (directory / "steps/diagnostic").mkdir(parents=True)
        for step in (stock / "steps").iterdir():
            if step.name != "diagnostic":
                recipe.link(f"steps/{step.name}", step)
        # The diagnostics change no result, and take as long as a small decode.
        for name in "analyze_alignments.sh", "analyze_lats.sh":
            stand_in = directory / "steps/diagnostic" / name
            stand_in.write_text("#!/bin/sh\n")
            stand_in.chmod(0o755)
        recipe.link("utils", stock / "utils")
        (directory / "path.sh").write_text('export LC_ALL=C PATH="$PWD/utils:$PATH"\n')
        if data:
            # The steps write their splits beside the lists.
            (directory / "data").mkdir()
            for file in DATA_FILES:
                shutil.copy(data / file, directory / "data")
        if model:
            recipe.link("lang", (model / "lang").resolve())
        return recipe

    def link(self, name: str, target: Path) -> None:
        """Make `name` stand for a file or directory elsewhere."""
        (self.directory / name).parent.mkdir(parents=True, exist_ok=True)
        (self.directory / name).symlink_to(target)

    def run(self, *arguments: object) -> None:
        """Run a step or a program."""
        self._call(arguments, capture=False)

    def output(self, *arguments: object) -> str:
        """Run a step or a program, and return its standard output."""
        return self._call(arguments, capture=True)

    def _call(self, arguments: Sequence[object], capture: bool) -> str:
        search = f"PATH={self.directory / 'utils'}{os.pathsep}{os.environ['PATH']}"
        words = ["env", "LC_ALL=C", search, *arguments]
        try:
            return run_program(words, self.directory / "log", self.directory, capture)
        except StepError as error:
            raise StepError(f"{arguments[0]}{str(error).removeprefix('env')}") from None
