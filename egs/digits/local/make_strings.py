#!/usr/bin/env python3
"""Join one speaker's isolated digits into strings of 1 to 7, and write a data directory.

The input holds <word>/<speaker>_<anything>.flac or .wav. Each recording is used once, whole, and
resampled to 8 kHz. Kaldi is not needed.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "common"))

from datadir import AUDIO_SUFFIXES, read_recording, run, write_data, write_recording

from kaldi_voicing.errors import InputError
from kaldi_voicing.noise import resample

RATE = 8000
LENGTHS = (4, 1, 7, 3, 5, 2, 6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("split", type=Path, help="such as <corpus>/train")
    parser.add_argument("out", type=Path)
    args = parser.parse_args()

    recordings = defaultdict(list)
    for path in sorted(args.split.glob("*/*")):
        if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith("."):
            speaker = path.stem.split("_")[0]
            if len(speaker.split()) != 1 or len(path.parent.name.split()) != 1:
                raise InputError(f"{path}: needs a word and a speaker without spaces")
            recordings[speaker].append(path)
    if not recordings:
        raise InputError(f"{args.split}: has no <word>/<speaker>_<anything>.flac or .wav")

    (args.out / "wav").mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(args.seed)
    lengths = itertools.cycle(LENGTHS)
    files: dict[str, dict[str, str]] = defaultdict(dict)
    for speaker, paths in recordings.items():
        shuffled = (paths[i] for i in random.permutation(len(paths)))
        while string := list(itertools.islice(shuffled, next(lengths))):
            key = f"{speaker}-{len(files['text']):05d}"
            samples = np.concatenate([resample(*read_recording(path), RATE) for path in string])
            files["wav.scp"][key] = write_recording(args.out / "wav" / f"{key}.wav", samples, RATE)
            files["text"][key] = " ".join(path.parent.name for path in string)
            files["utt2spk"][key] = speaker
    write_data(args.out, files)
    print(f"{args.out}: {len(files['text'])} strings by {len(recordings)} speakers")


if __name__ == "__main__":
    run(main)
