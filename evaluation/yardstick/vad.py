"""Count the frames that Kaldi's energy VAD keeps of AN4 in noise, without and with the mask."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from evaluation.datadir import read_map, read_recording
from evaluation.yardstick.bench import Bench
from evaluation.yardstick.kaldi import put_kaldi_on_path, run_program
from evaluation.yardstick.report import table
from evaluation.yardstick.tasks import TASKS
from kaldi_voicing import Extractor
from kaldi_voicing.formats import read_table, write_table
from training.common.arguments import run

# The vad.conf of the speaker recipes.
VAD = "compute-vad --print-args=false --vad-energy-threshold=5.5 --vad-energy-mean-scale=0.5"
FRONT_ENDS = {
    "No mask": Extractor("kaldi-mfcc"),
    "The mask": Extractor("masked-mfcc"),
}


def _kept(extractor: Extractor, paths: list[str], work: Path) -> np.ndarray:
    features = (extractor.compute(*read_recording(Path(path))) for path in paths)
    write_table(f"ark:{work}/vad.ark", {f"{n}": rows for n, rows in enumerate(features)})
    run_program([*VAD.split(), f"ark:{work}/vad.ark", f"ark:{work}/kept.ark"], work / "vad.log")
    return np.concatenate([kept for _, kept in read_table(f"ark:{work}/kept.ark", "vector")]) > 0


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m evaluation.yardstick.vad", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="as for the yardstick")
    parser.add_argument("--work", type=Path, required=True)
    args = parser.parse_args()
    put_kaldi_on_path()
    audio = Bench(args.data, args.work).audio(TASKS["an4-deltas"].corpus, "test")
    heard, clean = (read_map(audio.directory / name) for name in ("wav.scp", "clean.scp"))
    rows = {name: [name] for name in FRONT_ENDS}
    for is_noisy in False, True:
        copies = (c for c in audio.copies if c.condition.in_noise == is_noisy)
        keys = [c.key for c in copies if is_noisy or c.condition.kind == "clean"]
        speech = _kept(FRONT_ENDS["No mask"], [clean[key] for key in keys], args.work)
        for name, extractor in FRONT_ENDS.items():
            kept = _kept(extractor, [heard[key] for key in keys], args.work)
            rows[name] += [f"{100 * kept[part].mean():.0f}" for part in (speech, ~speech)]
    head = [f"{part}, {where}" for where in ("clean", "in noise") for part in ("speech", "pauses")]
    print(table(["% kept", *head], rows.values()))


if __name__ == "__main__":
    run(main)
