#!/usr/bin/env python3
"""Write one data directory that holds clean speech and every noise at every SNR.

Beside Kaldi's files it gets clean.scp, the speech within each mixture, and utt2cond, with lines
`key noise snr source-key`. The mixing is that of mix-noise.
"""

from __future__ import annotations

import argparse
import math
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np
from datadir import read_map, read_recording, read_speech, run, write_data, write_recording

from kaldi_voicing.errors import InputError
from kaldi_voicing.noise import MixOptions, mix_noise

PARTS = ("train", "dev", "test")
Condition = tuple[str, float]
CLEAN: Condition = ("clean", math.inf)


def deal(keys: list[str], shares: dict[Condition, Fraction]) -> dict[str, list[Condition]]:
    """Give each condition its share of the keys, starting where the last condition stopped."""
    conditions = defaultdict(list)
    position = Fraction(0)
    for condition, share in shares.items():
        start, position = position, position + share * len(keys)
        for index in range(math.ceil(start), math.ceil(position)):
            conditions[keys[index % len(keys)]].append(condition)
    return conditions


def share(text: str) -> Fraction:
    """Parse a number or a fraction from 0 to 1."""
    if text.endswith("/0") or not 0 <= Fraction(text) <= 1:
        raise ValueError(text)
    return Fraction(text)


def numbers(text: str) -> list[float]:
    """Parse a list with commas."""
    return [float(item) for item in text.split(",")]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--part", choices=PARTS, required=True, help="which third of each noise to use")
    add("--noises", help="names with commas (default: all in the noise directory)")
    add("--snrs", type=numbers, default="20,15,10,5,0,-5", help="in dB (default: %(default)s)")
    add("--share", type=share, default="1", help="of the utterances, in each noisy condition")
    add("--clean-share", type=share, default="1", help="of the utterances, without noise")
    add("--speaker-per-utt", action="store_true", help="make each utterance its own speaker")
    add("--seed", type=int, default=0)
    add("data", type=Path, help="data directory of clean speech")
    add("noise_dir", type=Path, help="written by make_noises.py")
    add("out", type=Path)
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    if args.out.resolve() == args.data.resolve():
        raise InputError(f"{args.out}: the output would replace the clean data")
    found = sorted(path.stem for path in args.noise_dir.glob("*.wav"))
    names = args.noises.split(",") if args.noises else found
    if not names:
        raise InputError(f"{args.noise_dir}: has no .wav file")
    noises = {name: read_recording(args.noise_dir / f"{name}.wav") for name in names}
    text, speakers = read_map(args.data / "text"), read_map(args.data / "utt2spk")
    keys = sorted(text)
    keys = [keys[i] for i in np.random.default_rng(args.seed).permutation(len(keys))]
    shares = {(name, snr): args.share for name in names for snr in args.snrs}
    conditions = deal(keys, {CLEAN: args.clean_share, **shares})
    part = PARTS.index(args.part)

    wav = args.out / "wav"
    wav.mkdir(parents=True, exist_ok=True)
    files: dict[str, dict[str, str]] = defaultdict(dict)
    for number, (source, speech, rate) in enumerate(read_speech(args.data)):
        if source not in text or source not in speakers:
            raise InputError(f"{args.data}: {source} is missing from text or utt2spk")
        clean = write_recording(wav / f"{number}.wav", speech, rate)
        for name, snr in conditions.pop(source, []):
            label = name if (name, snr) == CLEAN else name + f"_{snr:g}".replace("-", "m")
            key = f"{label}-{source}"
            noisy = within = clean
            if (name, snr) != CLEAN:
                noise, noise_rate = noises[name]
                if noise_rate != rate:
                    raise InputError(f"{source} is at {rate} Hz, but {name} at {noise_rate} Hz")
                options = MixOptions(snr, args.seed, part / len(PARTS), (part + 1) / len(PARTS))
                try:
                    mixture = mix_noise(speech, noise, rate, options, key=key)
                except InputError as error:
                    raise InputError(f"{args.data}: {key}: {error}") from None
                noisy = write_recording(wav / f"{number}-{label}.wav", mixture.noisy, rate)
                if mixture.gain < 1:
                    path = wav / f"{number}-{label}-speech.wav"
                    within = write_recording(path, mixture.speech, rate)
            files["wav.scp"][key] = noisy
            files["clean.scp"][key] = within
            files["text"][key] = text[source]
            files["utt2spk"][key] = key if args.speaker_per_utt else f"{label}-{speakers[source]}"
            files["utt2cond"][key] = f"{name} {snr:g} {source}"
    if conditions:
        raise InputError(f"{args.data}: {min(conditions)} is in text but has no audio")
    write_data(args.out, files)
    print(f"{args.out}: {len(files['text'])} utterances")


if __name__ == "__main__":
    run(main)
