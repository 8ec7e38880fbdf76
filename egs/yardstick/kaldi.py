"""Run programs and Kaldi's steps in a directory that is laid out as the steps expect."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from kaldi_voicing.errors import VoicingError

EGS = Path(__file__).resolve().parents[1]
DATA_FILES = ("text", "utt2spk", "spk2utt", "feats.scp", "cmvn.scp")


class StepError(VoicingError):
    """A program could not be started, or failed."""


def run_program(arguments: Sequence[object], log: Path, cwd: Path | None = None) -> None:
    """Run a program, with no shell, and append all that it prints to `log`."""
    words = [str(argument) for argument in arguments]
    with log.open("ab") as stream:
        try:
            status = subprocess.call(
                words, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream, cwd=cwd
            )
        except OSError as error:
            raise StepError(f"{words[0]}: cannot be run: {error.strerror}") from None
    if status:
        last = log.read_text(errors="replace").strip().rpartition("\n")[2]
        raise StepError(f"{words[0]} ended with status {status} (see {log}): {last}")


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


class Recipe:
    """A directory with `steps`, `utils` and `path.sh`, and the digit recipe's scripts."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        stock = kaldi_root() / "egs/wsj/s5"
        (directory / "steps/diagnostic").mkdir(parents=True)
        for step in (stock / "steps").iterdir():
            if step.name != "diagnostic":
                self.link(f"steps/{step.name}", step)
        # The diagnostics change no result, and take as long as a small decode.
        for name in "analyze_alignments.sh", "analyze_lats.sh":
            stand_in = directory / "steps/diagnostic" / name
            stand_in.write_text("#!/bin/sh\n")
            stand_in.chmod(0o755)
        self.link("utils", stock / "utils")
        self.link("local", EGS / "digits/local")
        self.link("common", EGS / "common")
        (directory / "path.sh").write_text('export LC_ALL=C PATH="$PWD/utils:$PATH"\n')

    def link(self, name: str, target: Path) -> None:
        """Make `name` stand for a file or directory elsewhere."""
        (self.directory / name).parent.mkdir(parents=True, exist_ok=True)
        (self.directory / name).symlink_to(target)

    def add_data(self, name: str, source: Path) -> None:
        """Copy a data directory's lists, since the steps write their splits beside them."""
        (self.directory / name).mkdir(parents=True)
        for file in DATA_FILES:
            shutil.copy(source / file, self.directory / name)

    def run(self, *arguments: object) -> None:
        """Run a step or a program in this directory."""
        search = f"PATH={self.directory / 'utils'}{os.pathsep}{os.environ['PATH']}"
        try:
            run_program(
                ["env", "LC_ALL=C", search, *arguments], self.directory / "log", self.directory
            )
        except StepError as error:
            raise StepError(f"{arguments[0]}{str(error).removeprefix('env')}") from None
