"""Kaldi's decoding graph, and its scoring step as a decoder's last stage."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from evaluation.datadir import read_map
from evaluation.yardstick.bench import Bench, Decoder, Hypotheses
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.tuning import Axis, Setting

# The ranges of steps/scoring/score_kaldi_wer.sh.
AXES = (Axis("lmwt", (7, 9, 11, 13, 15, 17), 15), Axis("penalty", (0, 0.5, 1), 0.5))


def make_graph(bench: Bench, model: Path) -> Path:
    """Return the decoding graph of a cached model, which has `lang` and `exp`."""

    def build(directory: Path) -> None:
        recipe = Recipe.create(directory)
        # mkgraph.sh keeps its first products in the lang directory, which other runs share.
        for file in (model / "lang").iterdir():
            recipe.link(f"lang/{file.name}", file)
        recipe.run("utils/mkgraph.sh", "lang", model / "exp", "graph")

    return bench.cache.entry(f"graphs/{model.name}", (), build) / "graph"


def lattice_decoder(
    bench: Bench,
    label: str,
    inputs: object,
    generate: Callable[[Path, Setting], None],
    axes: tuple[Axis, ...] = AXES,
) -> Decoder:
    """Return a decoder that rescores lattices.

    `generate` fills a directory with `data`, `graph` and the lattices, `exp/decode/lat.1.gz`.
    It gets those weights of a setting that rescoring cannot apply.
    """

    def decode(setting: Setting) -> Hypotheses:
        rest = {name: value for name, value in setting.items() if name not in ("lmwt", "penalty")}
        made = bench.cache.entry(f"lattices/{label}", (inputs, rest), lambda d: generate(d, rest))
        weight, penalty = setting["lmwt"], setting["penalty"]
        scratch = tempfile.mkdtemp(prefix="score-", dir=made)
        recipe = Recipe.create(Path(scratch))
        recipe.link("decode/lat.1.gz", made / "exp/decode/lat.1.gz")
        recipe.run(
            "steps/scoring/score_kaldi_wer.sh",
            *("--min-lmwt", weight, "--max-lmwt", weight, "--word-ins-penalty", penalty),
            *("--stats", "false", made / "data", made / "graph", "decode"),
        )
        words = read_map(Path(scratch, f"decode/scoring_kaldi/penalty_{penalty}/{weight}.txt"))
        shutil.rmtree(scratch)
        return words

    return Decoder(inputs, axes, decode)
