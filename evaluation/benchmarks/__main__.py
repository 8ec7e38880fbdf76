"""Time kaldi-voicing beside its peers: whole processes, in one run. Needs 3 GB under TMPDIR."""

from __future__ import annotations

import argparse
import compileall
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from evaluation.benchmarks import recipe, speed
from evaluation.benchmarks.timing import measure

SECTIONS: dict[str, Callable[[Path, int, Path], None]] = {
    "kaldi": speed.like_kaldi,
    "hcopy": speed.like_hcopy,
    "folders": speed.folders,
    "recipe": recipe.feature_steps,
    "pipes": recipe.perturbed_flac,
    "python": partial(speed.in_one_process, "twins.py"),
    "peers": speed.peers,
    "likelihoods": speed.likelihoods,
    "instruction-sets": speed.instruction_sets,
    "threads": speed.threads,
    "start-up": speed.start_up,
    "scale": speed.scale,
    "streaming": partial(speed.in_one_process, "streaming.py"),
    "masked-audio": partial(speed.in_one_process, "masking.py"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m evaluation.benchmarks", description=__doc__)
    parser.add_argument("data", type=Path, help="holds corpora/an4 and reference/kaldi")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--repeats", type=int, default=3, help="runs of which the fastest counts")
    options = parser.parse_args()
    data = options.data.resolve()
    # As pip does on installing. PYTHONDONTWRITEBYTECODE would have each run compile a clone anew.
    compileall.compile_dir(speed.HERE.parents[1] / "kaldi_voicing", quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        measure([sys.executable, str(speed.HERE / "corpus.py"), str(data / "corpora/an4")], work)
        for name in options.only:
            print(f"\n## {name}", flush=True)
            SECTIONS[name](work, options.repeats, data)


if __name__ == "__main__":
    main()
