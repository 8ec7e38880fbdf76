"""Kaldi's programs for whole-word models. A recipe has `data` and `lang`, and gets `exp`."""

from __future__ import annotations

import gzip
from collections.abc import Mapping
from pathlib import Path

from evaluation.datadir import parse_map, read_map, write_map
from evaluation.yardstick.kaldi import Recipe

GAUSSIANS = 500
TRAINING_PASSES = 7
ALIGNING_PASSES = 8
# Chosen on the Arabic dev set, for the baseline.
SILENCE_BOOST = 3000
FLAT_START = (
    *("--nj", 1, "--totgauss", GAUSSIANS, "--num-iters", 14, "--max-iter-inc", 10),
    *("--realign-iters", "1 2 3 4 5 6 8 10 12"),
)
METHOD = GAUSSIANS, TRAINING_PASSES, ALIGNING_PASSES, SILENCE_BOOST, FLAT_START

_MODEL = "exp/final.mdl"
_FRAMES = "ark,s,cs:frames.ark"
_ALIGNMENTS = "ark,s,cs:gunzip -c exp/ali.1.gz |"
_NEW_ALIGNMENTS = "ark:| gzip -c >exp/ali.1.gz"


def read_alignments(recipe: Recipe, exp: Path) -> dict[str, str]:
    """Return each utterance's transition ids, as text."""
    table = f"ark:gunzip -c {exp}/ali.1.gz |"
    return parse_map(recipe.output("copy-int-vector", table, "ark,t:-"), exp / "ali.1.gz")


def write_alignments(exp: Path, alignments: Mapping[str, str]) -> None:
    """Write alignments where Kaldi's steps look for those of one job."""
    exp.mkdir(exist_ok=True)
    with gzip.open(exp / "ali.1.gz", "wt", compresslevel=1) as stream:
        stream.writelines(f"{key} {alignments[key]}\n" for key in sorted(alignments))
    (exp / "num_jobs").write_text("1\n")


def between_silences(text: Mapping[str, str]) -> dict[str, str]:
    """Return transcripts with silence on both sides of each word."""
    return {key: " ".join(f"<sil> {w} <sil>" for w in line.split()) for key, line in text.items()}


def _start(recipe: Recipe, frames: str) -> None:
    (recipe.directory / "exp").mkdir(exist_ok=True)
    recipe.run("copy-feats", frames, "ark:frames.ark")
    columns = recipe.output("feat-to-dim", _FRAMES, "-").strip()
    sets = "--shared-phones=lang/phones/sets.int"
    recipe.run("gmm-init-mono", sets, "lang/topo", columns, _MODEL, "exp/tree")


def _reestimate(recipe: Recipe, gaussians: int) -> None:
    recipe.run("gmm-acc-stats-ali", _MODEL, _FRAMES, _ALIGNMENTS, "stats")
    options = f"--mix-up={gaussians}", "--power=0.25", "--perturb-factor=0.1"
    recipe.run("gmm-est", *options, _MODEL, "stats", _MODEL)


def align_around_pauses(recipe: Recipe, frames: str) -> None:
    """Start each word between two silences, and boost silence after the first passes.

    From the flat start of train_mono.sh, word models swallow the pauses and the faint ends of
    words, and then fail when noise covers those.
    """
    _start(recipe, frames)
    text = read_map(recipe.directory / "data/text")
    for name, lines in ("plain", text), ("padded", between_silences(text)):
        write_map(recipe.directory / name, lines)
        recipe.run(
            *("compile-train-graphs", "--read-disambig-syms=lang/phones/disambig.int", "exp/tree"),
            *(_MODEL, "lang/L.fst", f"ark:utils/sym2int.pl -f 2- lang/words.txt {name} |"),
            f"ark:{name}.fsts",
        )
    recipe.run("align-equal-compiled", "ark:padded.fsts", _FRAMES, _NEW_ALIGNMENTS)
    silence = (recipe.directory / "lang/phones/optional_silence.csl").read_text().strip()
    for done in range(ALIGNING_PASSES):
        gaussians, boost = (GAUSSIANS // 2, SILENCE_BOOST) if done >= 2 else (0, 1)
        _reestimate(recipe, gaussians)
        recipe.run(
            *("gmm-align-compiled", "--acoustic-scale=0.1", "--self-loop-scale=0.1", "--beam=10"),
            *("--retry-beam=60", f"gmm-boost-silence --boost={boost} {silence} {_MODEL} - |"),
            *("ark:plain.fsts", _FRAMES, _NEW_ALIGNMENTS),
        )
    (recipe.directory / "frames.ark").unlink()


def train_on(recipe: Recipe, frames: str, alignments: Mapping[str, str]) -> None:
    """Train on fixed alignments, so that systems differ in their features alone."""
    write_alignments(recipe.directory / "exp", alignments)
    _start(recipe, frames)
    states = int(recipe.output("am-info", _MODEL).partition("number of pdfs")[2].split()[0])
    for number in range(1, TRAINING_PASSES):
        # The mixtures grow over the first half of the passes.
        grown = states + (GAUSSIANS - states) * 2 * number // TRAINING_PASSES
        _reestimate(recipe, min(grown, GAUSSIANS))
    _reestimate(recipe, 0)
    (recipe.directory / "frames.ark").unlink()
