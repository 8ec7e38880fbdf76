#!/usr/bin/env python3
"""Turn CMU AN4 into 8 kHz data directories (clean_train, clean_dev, clean_test) and a dict/."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable
from pathlib import Path

import soundfile
from scipy.signal import resample_poly

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "common"))

from datadir import write_data, write_recording

RATE = 8000
DEV_EVERY = 7  # Speakers sort by sex, so every seventh gives dev the same mix as train.


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))


def read_part(corpus: Path, part: str) -> dict[str, tuple[str, Path, str]]:
    """Map each key, which starts with its speaker as Kaldi wants, to speaker, audio and words."""
    listing = corpus / "etc" / f"an4_{part}.transcription"
    transcripts = {}
    for number, line in enumerate(listing.read_text("utf-8-sig").splitlines(), 1):
        if match := re.fullmatch(r"(.*)\((\S+)\)\s*", line):
            transcripts[match[2]] = " ".join(w for w in match[1].split() if w[0] != "<")
        elif line.strip():
            raise ValueError(f"{listing}:{number}: expected 'WORDS (utterance)'")

    utterances = {}
    for file_id in (corpus / "etc" / f"an4_{part}.fileids").read_text("utf-8-sig").split():
        stem = corpus / "wav" / file_id
        candidates = (stem.with_suffix(suffix) for suffix in (".flac", ".wav", ".sph"))
        audio = next(filter(Path.is_file, candidates), None)
        if audio is None:
            raise ValueError(f"{stem}: no .flac, .wav or .sph file")
        if stem.name not in transcripts:
            raise ValueError(f"{listing}: no transcript of {stem.name}")
        speaker = stem.parent.name
        utterances[f"{speaker}-{stem.name}"] = (speaker, audio, transcripts[stem.name])
    return utterances


def write_set(directory: Path, utterances: dict[str, tuple[str, Path, str]]) -> None:
    wav_dir = (directory / "wav").resolve()
    wav_dir.mkdir(parents=True, exist_ok=True)
    files: dict[str, dict[str, str]] = {"wav.scp": {}, "text": {}, "utt2spk": {}}
    for key, (speaker, audio, words) in sorted(utterances.items()):
        samples, rate = soundfile.read(audio, dtype="int16")
        samples = resample_poly(samples.astype(float), RATE, rate)
        files["wav.scp"][key] = write_recording(wav_dir / f"{key}.wav", samples, RATE)
        files["text"][key], files["utt2spk"][key] = words, speaker
    write_data(directory, files)


def write_dictionary(directory: Path, source: Path) -> None:
    """Write Kaldi's dict directory from a Sphinx dictionary, where WORD(2) is a variant."""
    entries = [line.split() for line in source.read_text("utf-8-sig").splitlines() if line.strip()]
    lexicon = {" ".join([re.sub(r"\(\d+\)$", "", word), *phones]) for word, *phones in entries}
    phones = {phone for entry in entries for phone in entry[1:]}
    write_lines(directory / "lexicon.txt", ["<sil> SIL", *sorted(lexicon)])
    write_lines(directory / "nonsilence_phones.txt", sorted(phones))
    write_lines(directory / "silence_phones.txt", ["SIL"])
    write_lines(directory / "optional_silence.txt", ["SIL"])
    (directory / "lexiconp.txt").unlink(missing_ok=True)


def prepare(corpus: Path, data: Path) -> None:
    train = read_part(corpus, "train")
    speakers = sorted({speaker for speaker, _, _ in train.values()})
    set_aside = speakers[DEV_EVERY // 2 :: DEV_EVERY]
    dev = {key: train.pop(key) for key in list(train) if train[key][0] in set_aside}
    for name, part in ("train", train), ("dev", dev), ("test", read_part(corpus, "test")):
        write_set(data / f"clean_{name}", part)
    write_dictionary(data / "dict", corpus / "etc" / "an4.dic")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="directory that holds etc/ and wav/")
    parser.add_argument("data", type=Path, help="where the data directories go")
    args = parser.parse_args()
    try:
        prepare(args.corpus, args.data)
    except (OSError, ValueError, soundfile.SoundFileError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
