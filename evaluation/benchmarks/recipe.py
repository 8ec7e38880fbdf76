"""The wall time of a recipe's feature steps: Kaldi's own, and those of `link-voicing-steps`."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path

from evaluation.benchmarks.speed import HIRES
from evaluation.benchmarks.timing import measure, print_table, race, tool

JOBS = 2
FRONT_ENDS = {
    "Kaldi's": [],
    "`--replace`": ["--replace"],
    "With the mask": ["--replace", "--masked"],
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
FLAC_STEPS = {"AN4": 1, "LibriSpeech": 5}  # every so many files are used
_HEAD = ["Kaldi's, s", *(f"{name}, times as fast" for name in list(FRONT_ENDS)[1:])]
_PERTURB = """
    utils/data/perturb_data_dir_speed_3way.sh data/plain data/sp
    utils/copy_data_dir.sh data/sp data/hires
    utils/data/perturb_data_dir_volume.sh data/hires
"""


def _inside(recipe: Path, script: str) -> list[str]:
    return ["env", "-C", str(recipe), "bash", "-ec", f". ./path.sh; {script}"]


def _lay_out(recipe: Path, stock: Path, work: Path, files: Mapping[str, str]) -> None:
    plain = recipe / "data/plain"
    plain.mkdir(parents=True)
    (recipe / "conf").mkdir()
    for name in "steps", "utils":
        (recipe / name).symlink_to(stock / name)
    for name, options in CONFIGS.items():
        (recipe / "conf" / name).write_text("\n".join(options) + "\n")
    (recipe / "path.sh").write_text('export LC_ALL=C PATH="$PWD/utils:$PWD/bin:$PATH"\n')
    (recipe / "bin").symlink_to(Path(sys.executable).parent)
    (plain / "wav.scp").write_text("".join(f"{key} {files[key]}\n" for key in sorted(files)))
    for name in "utt2spk", "spk2utt":
        (plain / name).write_text("".join(f"{key} {key}\n" for key in sorted(files)))
    measure(_inside(recipe, _PERTURB), work)


def _recipes(work: Path, label: str, files: Mapping[str, str]) -> dict[str, Path]:
    """Return a recipe for each front end; or none, if Kaldi is not there."""
    stock = Path(os.environ.get("KALDI_ROOT", "")).absolute() / "egs/wsj/s5"
    if not stock.is_dir() or not all(map(shutil.which, ("compute-mfcc-feats", "sox", "flac"))):
        print("\nSkipped: needs KALDI_ROOT, and Kaldi's programs, sox and flac on PATH")
        return {}
    recipes = {name: work / f"{label}{n}" for n, name in enumerate(FRONT_ENDS)}
    for name, recipe in recipes.items():
        _lay_out(recipe, stock, work, files)
        if FRONT_ENDS[name]:
            measure(tool("link-voicing-steps", *FRONT_ENDS[name], recipe), work)
    return recipes


def _timed(
    recipes: Mapping[str, Path], step: str, data: str, work: Path, repeats: int
) -> list[float]:
    """Return the seconds of Kaldi's step, and how many times as fast each of ours is."""
    config = "conf/hires.conf" if data == "hires" else "conf/mfcc.conf"
    script = f"steps/{step} --nj {JOBS} --mfcc-config {config} data/{data}"
    commands = {name: _inside(recipe, script) for name, recipe in recipes.items()}
    theirs, *others = (cost.seconds for cost in race(commands, work, repeats).values())
    return [theirs, *(theirs / seconds for seconds in others)]


def feature_steps(work: Path, repeats: int, _shared: Path) -> None:
    """Time each step over AN4, as it is and as the nnet3 scripts perturb it with sox."""
    lines = (line.split() for line in (work / "an4.scp").read_text().splitlines())
    if recipes := _recipes(work, "wav", {key: str(work / file) for key, file in lines}):
        rows = ([f"`{s}`", SETS[d], *_timed(recipes, s, d, work, repeats)] for s, d in STAGES)
        print_table(["step", "audio", *_HEAD], rows)


def perturbed_flac(work: Path, repeats: int, shared: Path) -> None:
    """Time make_mfcc.sh as the nnet3 recipes run it: on FLAC at three speeds and other volumes."""
    rows = []
    for name, folder in ("AN4", "corpora/an4"), ("LibriSpeech", "LibriSpeech/dev-clean"):
        paths = sorted((shared / folder).rglob("*.flac"))[:: FLAC_STEPS[name]]
        files = {path.stem: f"flac -c -d -s {path} |" for path in paths}
        if files and (recipes := _recipes(work, name, files)):
            rows.append(
                [name, 3 * len(files), *_timed(recipes, "make_mfcc.sh", "hires", work, repeats)]
            )
    print_table(["corpus", "utterances", *_HEAD], rows)
