#!/usr/bin/env python3
"""Write white noise, babble and the recorded noises as WAV files at the rate of the speech."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from datadir import AUDIO_SUFFIXES, read_recording, read_speech, run, write_recording
from numpy.typing import NDArray

from kaldi_voicing.errors import InputError
from kaldi_voicing.noise import active_power, resample

SECONDS = 120
TALKERS = 8
PEAK = 30000


def make_babble(speech: list[NDArray], rate: int, random: np.random.Generator) -> NDArray:
    """Sum streams of equally loud utterances. None is used twice, so no stretch repeats another."""
    levelled = [x / np.sqrt(power) for x in speech if (power := active_power(x, rate)) > 0]
    if not levelled:
        raise InputError("the training speech is silent, so it makes no babble")
    talk = np.concatenate([levelled[i] for i in random.permutation(len(levelled))])
    # The odd length keeps the talkers out of step when all words last equally long.
    length = min(int((SECONDS + 1 / TALKERS) * rate), len(talk) // TALKERS)
    return talk[: TALKERS * length].reshape(TALKERS, length).sum(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("train", type=Path, help="data directory whose speech makes the babble")
    parser.add_argument("recorded", type=Path, help="directory of noise recordings")
    parser.add_argument("out", type=Path)
    args = parser.parse_args()

    recordings = sorted(p for p in args.recorded.iterdir() if p.suffix.lower() in AUDIO_SUFFIXES)
    if not recordings:
        raise InputError(f"{args.recorded}: has no {', '.join(AUDIO_SUFFIXES)} file")
    utterances = list(read_speech(args.train))
    rates = {rate for _, _, rate in utterances}
    if len(rates) != 1:
        raise InputError(f"{args.train}: needs speech at one sample rate, but has {sorted(rates)}")
    rate = rates.pop()

    random = np.random.default_rng(args.seed)
    noises = {
        "white": random.standard_normal(SECONDS * rate),
        "babble": make_babble([samples for _, samples, _ in utterances], rate, random),
    }
    for path in recordings:
        name = "-".join(path.stem.split())
        if name in noises or name == "clean":
            name = f"recorded-{name}"
        if name in noises:
            raise InputError(f"{path}: another recording has the same name")
        noises[name] = resample(*read_recording(path), rate)
        if not noises[name].any():
            raise InputError(f"{path}: is silent")
    args.out.mkdir(parents=True, exist_ok=True)
    for name, noise in noises.items():
        write_recording(args.out / f"{name}.wav", noise * (PEAK / np.abs(noise).max()), rate)


if __name__ == "__main__":
    run(main)
