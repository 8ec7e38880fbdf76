"""Kaldi data directories, read and written without Kaldi."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kaldi_voicing.errors import InputError

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg")


def parse_map(text: str, name: object) -> dict[str, str]:
    """Return the lines `key rest` of a text as a dictionary. `name` is for messages."""
    entries: dict[str, str] = {}
    for line in filter(str.strip, text.split("\n")):
        key, *rest = line.strip().split(maxsplit=1)
        if key in entries:
            raise InputError(f"{name}: the key {key} occurs twice")
        entries[key] = "".join(rest)
    return entries


def read_map(path: Path) -> dict[str, str]:
    """Read a file such as text or utt2spk."""
    try:
        return parse_map(path.read_text(encoding="utf-8-sig"), path)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: not UTF-8 text ({error.reason})") from None


def write_map(path: Path, entries: Mapping[str, str]) -> None:
    """Write a file such as text or utt2spk, in the order that Kaldi asks for."""
    lines = (f"{key} {entries[key]}\n" for key in sorted(entries))
    path.write_text("".join(lines), encoding="utf-8")


def write_data(directory: Path, files: Mapping[str, Mapping[str, str]]) -> None:
    """Write the named files, and the spk2utt that goes with their utt2spk."""
    speakers: dict[str, list[str]] = {}
    for key, speaker in sorted(files["utt2spk"].items()):
        speakers.setdefault(speaker, []).append(key)
    write_map(directory / "spk2utt", {name: " ".join(keys) for name, keys in speakers.items()})
    for name, entries in files.items():
        write_map(directory / name, entries)


def read_recording(path: Path) -> tuple[NDArray, int]:
    """Return the first channel of an audio file, on the int16 scale, and its sample rate."""
    import soundfile

    try:
        samples, rate = soundfile.read(path, always_2d=True)
    except soundfile.SoundFileError as error:
        raise InputError(f"{path}: cannot be read as audio ({error})") from None
    return samples[:, 0] * 32768, rate


def write_recording(path: Path, samples: NDArray, rate: int) -> str:
    """Write a 16-bit WAV file and return its absolute path."""
    import soundfile

    soundfile.write(path, np.clip(np.rint(samples), -32768, 32767).astype(np.int16), rate)
    return str(path.absolute())
