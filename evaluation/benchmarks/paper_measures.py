"""SIFT and `voiced` on clean FDA, by the measures of their papers.

Usage: python -m evaluation.benchmarks.paper_measures <fda-directory>
"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path

import numpy as np

from evaluation.benchmarks import fda, trackers
from kaldi_voicing import FeatureOptions
from kaldi_voicing.presets import PAPER


def main(directory: Path) -> None:
    clean, sift = fda.load(directory), partial(trackers.ours, pitch_method="sift")
    print("\n| SIFT | voiced in error | unvoiced in error | high gross | low gross | AMD, Hz |")
    print("| --- " * 6 + "|")
    for speaker, tracks in fda.aligned(clean, sift).items():
        print(f"| {fda.SPEAKERS[speaker]} |", *(f"{x:.1f} |" for x in fda.table_1(*tracks)))

    print("\n| `voiced` | voiced frames found | false alarms |\n" + "| --- " * 3 + "|")
    voiced = partial(trackers.ours, feature="voiced", options=FeatureOptions(**PAPER.mask))
    for speaker, (true, ours) in fda.aligned(clean, voiced).items():
        shares = (100 * ours[frames].mean() for frames in (true > 0, true == 0))
        print(f"| {fda.SPEAKERS[speaker]} |", *(f"{x:.1f} |" for x in shares))
    white = np.random.default_rng(0).normal(0, 1000, 60 * 16000)
    passed = PAPER.extractor().compute(white, 16000).mean()
    print(f"\nVoiced channels in white noise: {100 * passed:.1f}%")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
