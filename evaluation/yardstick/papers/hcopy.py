"""A front end for 8 kHz: HCopy's features. Options of compute-voicing-feats append its columns."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from evaluation.datadir import read_map
from evaluation.yardstick.kaldi import Recipe
from training.common.arguments import run

# The window and the shift are Kaldi's defaults.
CONFIG = {
    "SOURCEFORMAT": "WAV",
    "TARGETRATE": 100000.0,
    "WINDOWSIZE": 250000.0,
    "ZMEANSOURCE": "T",
    "USEHAMMING": "T",
    "PREEMCOEF": 0.97,
    "USEPOWER": "T",
    "NUMCHANS": 23,
    "LOFREQ": 64,
    "HIFREQ": 4000,
    "NUMCEPS": 12,
    "CEPLIFTER": 22,
}


def main() -> None:
    """Read a wav.scp and write an archive."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("wav_scp", type=Path)
    parser.add_argument("archive", type=Path)
    parser.add_argument("kind", help="TARGETKIND")
    args, appended = parser.parse_known_args()
    wavs, output = args.wav_scp.resolve(), f"ark:{args.archive.resolve()}"
    with tempfile.TemporaryDirectory(dir=args.archive.resolve().parent) as scratch:
        recipe = Recipe(Path(scratch))
        files = read_map(wavs)
        for name, lines in {
            "hcopy.conf": [f"{k} = {v}" for k, v in {**CONFIG, "TARGETKIND": args.kind}.items()],
            "hcopy.scp": [f"{path} {key}.htk" for key, path in files.items()],
            "feats.scp": [f"{key}.htk" for key in files],
        }.items():
            Path(scratch, name).write_text("\n".join([*lines, ""]))
        recipe.run("HCopy", "-C", "hcopy.conf", "-S", "hcopy.scp")
        coded = "htk:feats.scp"
        if appended:
            options = "--htk-config=hcopy.conf", f"--append-to={coded}", *appended
            recipe.run("compute-voicing-feats", *options, f"scp:{wavs}", output)
        else:
            recipe.run("convert-feats", coded, output)


if __name__ == "__main__":
    run(main)
