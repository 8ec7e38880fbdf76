#!/usr/bin/env python3
"""Mix speech with noise, and write the examples that train.py learns the speech mask from.

Directories are searched at any depth for WAV, FLAC and Ogg files, of any sample rate. Babble and
synthetic noises are always added to the recorded ones.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
from tqdm import trange

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "common"))
sys.path.insert(0, str(Path(__file__).resolve().parent / "local"))

from arguments import between
from datadir import run
from examples import COLUMNS, LENGTHS, make_example, seconds_of
from mixtures import Mixer
from recordings import read_noises, read_utterances

_MADE_PER_HOUR = 30  # of the babbles, and of the synthetic noises


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--speech", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--noise", type=Path, action="append", required=True, help="a directory; may be repeated")
    add("--hours", type=between(0.001, 1000), default=36, help="of examples, at 108 MB an hour")
    add("--recorded", type=between(0, 1), default=0.28, help="share of the noises from --noise")
    add("--min-range", type=between(0, 100), default=30, help="dB from speech down to its pauses")
    add("--seed", type=between(0, 2**32, int), default=0, help="of every random choice")
    add("out", type=Path, help="directory for the examples")
    args = parser.parse_args()

    args.out.mkdir(parents=True, exist_ok=True)
    recorded = [read_noises(directory) for directory in args.noise]
    speech = [read_utterances(directory, args.min_range) for directory in args.speech]
    counts = [*map(len, speech), *map(len, recorded)]
    for directory, kept in zip(args.speech + args.noise, counts, strict=True):
        print(f"{directory}: using {kept} recordings", flush=True)
    made = min(max(round(_MADE_PER_HOUR * args.hours), 12), 2400)
    mixer = Mixer(speech, recorded, args.recorded, made, np.random.default_rng(args.seed))
    for frames, share in LENGTHS.items():
        count = max(round(args.hours * 360_000 * share / frames), 2)
        group = np.empty((count, frames, COLUMNS), np.float16)
        for n in trange(count, desc=f"{frames} frames", disable=None):
            group[n] = make_example(mixer.draw(seconds_of(frames)))
        np.save(args.out / f"{frames}.npy", group)


if __name__ == "__main__":
    run(main)
