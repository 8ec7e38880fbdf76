"""The wall time of a recipe's feature steps: Kaldi's own, and those of `link-voicing-steps`."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

from benchmarks.speed import HIRES
from benchmarks.timing import measure, print_table, race, tool

JOBS = 2
FRONT_ENDS = {
    "Kaldi's": [],
    "`--replace`": ["--replace"],
    "`--replace --masked`": ["--replace", "--masked"],
}
# The options of mini_librispeech's and aishell's configs.
CONFIGS = {
    "mfcc.conf": ["--use-energy=false"],
    "hires.conf": HIRES,
    "pitch.conf": ["--sample-frequency=16000"],
    "online_pitch.conf": [
        "--sample-frequency=16000",
        "--simulate-first-pass-online=true",
        "--normalization-right-context=25",
        "--frames-per-chunk=10",
    ],
}
SETS = {"plain": "WAV files", "sp": "at three speeds", "hires": "and other volumes; 40 cepstra"}
STAGES = (
    ("make_mfcc.sh", "plain"),
    ("make_mfcc.sh", "sp"),
    ("make_mfcc.sh", "hires"),
    ("make_mfcc_pitch.sh", "plain"),
    ("make_mfcc_pitch.sh", "sp"),
    ("make_mfcc_pitch_online.sh", "hires"),
)
_PERTURB = """
    utils/data/perturb_data_dir_speed_3way.sh data/plain data/sp
    utils/copy_data_dir.sh data/sp data/hires
    utils/data/perturb_data_dir_volume.sh data/hires
"""


def _inside(recipe: Path, script: str) -> list[str]:
    return ["env", "-C", str(recipe), "bash", "-ec", f". ./path.sh; {script}"]


def _lay_out(recipe: Path, stock: Path, work: Path) -> None:
    plain = recipe / "data/plain"
    plain.mkdir(parents=True)
    (recipe / "conf").mkdir()
    for name in "steps", "utils":
        (recipe / name).symlink_to(stock / name)
    for name, options in CONFIGS.items():
        (recipe / "conf" / name).write_text("\n".join(options) + "\n")
    (recipe / "path.sh").write_text('export LC_ALL=C PATH="$PWD/utils:$PWD/bin:$PATH"\n')
    (recipe / "bin").symlink_to(Path(sys.executable).parent)
    files = sorted(line.split() for line in (work / "an4.scp").read_text().splitlines())
    (plain / "wav.scp").write_text("".join(f"{key} {work / file}\n" for key, file in files))
    for name in "utt2spk", "spk2utt":
        (plain / name).write_text("".join(f"{key} {key}\n" for key, _ in files))
    measure(_inside(recipe, _PERTURB), work)


def feature_steps(work: Path, repeats: int, _shared: Path) -> None:
    """Time each step over AN4, as it is and as the nnet3 scripts perturb it with sox."""
    stock = Path(os.environ.get("KALDI_ROOT", "")).absolute() / "egs/wsj/s5"
    if not stock.is_dir() or not all(map(shutil.which, ("compute-mfcc-feats", "sox"))):
        print("\nSkipped: needs KALDI_ROOT, and Kaldi's programs and sox on PATH")
        return
    recipes = {name: work / f"recipe{n}" for n, name in enumerate(FRONT_ENDS)}
    for name, recipe in recipes.items():
        _lay_out(recipe, stock, work)
        if FRONT_ENDS[name]:
            measure(tool("link-voicing-steps", *FRONT_ENDS[name], recipe), work)
    rows = []
    for step, data in STAGES:
        config = "conf/hires.conf" if data == "hires" else "conf/mfcc.conf"
        script = f"steps/{step} --nj {JOBS} --mfcc-config {config} data/{data}"
        commands = {name: _inside(recipe, script) for name, recipe in recipes.items()}
        commands["audio"] = _inside(
            recipes["Kaldi's"],
            f"run.pl JOB=1:{JOBS} read.JOB.log utils/split_scp.pl -j {JOBS} JOB --one-based "
            rf"data/{data}/wav.scp \| wav-copy scp:- ark:/dev/null",
        )
        theirs, *others = (cost.seconds for cost in race(commands, work, repeats).values())
        rows.append([f"`{step}`", SETS[data], theirs, *(seconds / theirs for seconds in others)])
    head = ["Kaldi's, s", *list(FRONT_ENDS)[1:], "reading the audio alone"]
    print_table(["step", "audio", *head], rows)
