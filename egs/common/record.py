#!/usr/bin/env python3
"""Count a system's errors on a test set, and write the result file that report.py reads."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from datadir import read_map, run
from scoring import Result, count_errors, error_rate, is_clean, is_noisy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--corpus", required=True)
    add("--title", required=True, help="the system, as the table names it")
    add("--baseline", default="", help="name of a result in the same directory")
    add("--peer", default="", help="name of a second result to compare with")
    add("--paper", default="", help="the error reduction that the paper reports")
    add("--setting", default="", help="what was tuned on the dev set")
    add("--order", type=float, default=50, help="rows are sorted by this")
    add("--unit", choices=("word", "string"), default="word", help="what counts as one error")
    add("--plot", action="store_true", help="draw this system in the plot")
    add("data", type=Path, help="data directory with text and, if it is noisy, utt2cond")
    add("hypotheses", type=Path, help="lines `key word word ...`")
    add("out", type=Path, help="<results-dir>/<name>.json")
    fields = vars(parser.parse_args())
    data, path, out = (fields.pop(name) for name in ("data", "hypotheses", "out"))

    hypotheses = read_map(path)
    result = Result(utterances=count_errors(data, hypotheses, fields["unit"]), **fields)
    if missing := len(result.utterances) - len(hypotheses):
        print(f"WARNING (record.py) {path}: {missing} utterances are missing", file=sys.stderr)
    out.parent.mkdir(parents=True, exist_ok=True)
    result.write(out)
    rates = {"clean": error_rate(result, is_clean), "at 0 to 20 dB": error_rate(result, is_noisy)}
    print(f"{out.stem}:", ", ".join(f"{r.value:.1f}% {name}" for name, r in rates.items() if r))


if __name__ == "__main__":
    run(main)
