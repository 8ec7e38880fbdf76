"""CPU time and peak memory of convert-feats beside Kaldi, on ten copies of AN4's 39 MFCC columns.

Usage: python -m evaluation.benchmarks.convert <an4-directory> [repeats]

Needs Kaldi's featbin and flac on PATH, and 1.5 GB under TMPDIR. This process imports no NumPy,
because a child's peak memory starts from its parent's.
"""

from __future__ import annotations

import filecmp
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

COPIES = 10
MAX_RATIO = 2.0
MAX_GROWTH_MB = 5.0
OURS = f"{shlex.quote(sys.executable)} -m kaldi_voicing convert-feats"
JOBS = {
    "ark to HTK": (
        "copy-feats-to-htk --output-dir=theirs --output-ext=htk ark:{}",
        OURS + " ark:{} htk:ours",
    ),
    "compression": (
        "copy-feats --compress ark:{} ark:theirs/c.ark",
        OURS + " --compress ark:{} ark:ours/c.ark",
    ),
    "plain copy": ("copy-feats ark:{} ark:theirs/c.ark", OURS + " ark:{} ark:ours/c.ark"),
}
JOBS_WITH_A_TARGET = ("ark to HTK", "compression")


def prepare(an4: Path, work: Path) -> int:
    """Write one.ark, and ten.ark with new keys for each copy. Return the entries in ten.ark."""
    files = sorted(an4.resolve().glob("wav/**/*.flac"))
    lines = (f"{file.stem} flac -dcs {shlex.quote(str(file))} |\n" for file in files)
    (work / "wav.scp").write_text("".join(lines))
    mfcc = "compute-mfcc-feats --dither=0 scp:wav.scp ark:-"
    run(f"{mfcc} | add-deltas ark:- ark,scp:one.ark,one.scp", work)
    one = (work / "one.scp").read_text().splitlines()
    (work / "ten.scp").write_text("".join(f"{i}-{line}\n" for i in range(COPIES) for line in one))
    run("copy-feats scp:ten.scp ark:ten.ark", work)
    return COPIES * len(one)


def run(command: str, work: Path) -> tuple[float, float]:
    """Return a command's processor seconds, user and system, and its peak megabytes."""
    process = subprocess.Popen(command, shell=True, cwd=work, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {command}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run_into(folder: str, command: str, work: Path) -> tuple[float, float]:
    """Run a command that fills `folder`, which is emptied first."""
    shutil.rmtree(work / folder, ignore_errors=True)
    (work / folder).mkdir()
    return run(command, work)


def main(argv: Sequence[str]) -> int:
    """Print the table, and return 1 if a target is missed or the outputs differ."""
    if len(argv) not in (1, 2):
        sys.exit(__doc__)
    repeats, missed = int(argv[1]) if argv[1:] else 3, False
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        print(f"{prepare(Path(argv[0]), work)} entries; the best of {repeats} runs")
        print("| job | Kaldi, s | ours, s | ratio | our MB: one copy, ten | same bytes |")
        print("| --- | --- | --- | --- | --- | --- |")
        for name, (kaldi, ours) in JOBS.items():
            _, small = run_into("ours", ours.format("one.ark"), work)
            peer, own = [], []
            for _ in range(repeats):
                peer.append(run_into("theirs", kaldi.format("ten.ark"), work))
                own.append(run_into("ours", ours.format("ten.ark"), work))
            names = os.listdir(work / "theirs")
            same = filecmp.cmpfiles(work / "theirs", work / "ours", names, False)[0] == names
            (theirs, _), (seconds, large) = min(peer), min(own)
            print(
                f"| {name} | {theirs:.2f} | {seconds:.2f} | {seconds / theirs:.2f} "
                f"| {small:.0f}, {large:.0f} | {'yes' if same else 'NO'} |"
            )
            is_slow = name in JOBS_WITH_A_TARGET and seconds > MAX_RATIO * theirs
            missed |= is_slow or not same or large > small + MAX_GROWTH_MB
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
