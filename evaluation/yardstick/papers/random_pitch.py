"""A control front end: Kaldi's MFCC, and a random pitch wherever SIFT calls a frame voiced."""

from __future__ import annotations

import argparse
import zlib
from pathlib import Path

import numpy as np

from evaluation.yardstick.kaldi import run_program
from kaldi_voicing.formats import TableWriter, read_table
from training.common.arguments import run

# SIFT's range, on the scale of norm-pitch.
LOWEST, HIGHEST = 60 / 400, 1.0


def main() -> None:
    """Read a wav.scp and write an archive."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "config", "wav_scp", "archive":
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    true = args.archive.with_name("true.ark")
    options = f"--config={args.config}", "--features=kaldi-mfcc,norm-pitch", "--pitch-method=sift"
    tables = f"scp:{args.wav_scp}", f"ark:{true}"
    run_program(["compute-voicing-feats", *options, *tables], true.with_suffix(".log"))
    with TableWriter(f"ark:{args.archive}") as writer:
        for key, matrix in read_table(f"ark:{true}"):
            drawn = np.random.default_rng(zlib.crc32(key.encode())).uniform(
                LOWEST, HIGHEST, len(matrix)
            )
            writer.write(key, np.column_stack([matrix[:, :-1], drawn * (matrix[:, -1] > 0)]))
    true.unlink()


if __name__ == "__main__":
    run(main)
