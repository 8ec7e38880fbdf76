"""Run a front end that turns audio into audio on a set, and cache what it makes."""

from __future__ import annotations

import dataclasses
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evaluation.datadir import read_map, read_recording, write_map, write_recording
from evaluation.yardstick.cache import Cache, digest, digest_files
from evaluation.yardstick.effects import INTERLUDES
from evaluation.yardstick.features import fill_in, named_files, split_command
from evaluation.yardstick.kaldi import run_program
from evaluation.yardstick.sets import AudioSet
from evaluation.yardstick.speech import Samples
from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import read_audio_table

STREAM_UTTERANCES = 12
LEVEL_RANGE = 26  # dB under full scale, within which the peaks of a stream's utterances lie
LENGTH_TOLERANCE = 0.05  # seconds


class Place(NamedTuple):
    """Where an utterance is in what the front end hears, and the gain that it has there."""

    key: str
    start: int
    length: int
    gain: float


def _streams(audio: AudioSet, files: Mapping[str, str]) -> Iterator[tuple[Samples, list[Place]]]:
    random = np.random.default_rng(0)
    keys = random.permutation(
        [c.key for c in audio.copies if c.condition.kind == "stream"]
    ).tolist()
    for first in range(0, len(keys), STREAM_UTTERANCES):
        parts, places = [], []
        for number, key in enumerate(keys[first : first + STREAM_UTTERANCES]):
            samples = read_recording(Path(files[key]))[0]
            gain = 32000 / np.abs(samples).max() * 10 ** (-random.uniform(0, LEVEL_RANGE) / 20)
            parts.append(INTERLUDES[number % len(INTERLUDES)](random, audio.rate))
            places.append(Place(key, sum(map(len, parts)), len(samples), gain))
            parts.append(gain * samples)
        yield np.concatenate(parts), places


def _run(
    words: list[str], inputs: Mapping[str, str], values: Mapping[str, object], directory: Path
) -> Iterator[tuple[str, Samples, float]]:
    """Yield the key, the samples and the rate of each output."""
    values = {
        **values,
        "wav": directory / "heard.scp",
        "ark": directory / "raw.ark",
        "python": sys.executable,
    }
    if not any("{in}" in word for word in words):
        write_map(directory / "heard.scp", inputs)
        run_program(fill_in(words, values), directory / "log")
        for key, audio in read_audio_table(f"ark:{directory / 'raw.ark'}"):
            yield key, audio.read().astype(np.float64), audio.sample_rate
        (directory / "raw.ark").unlink()
        return
    for key, path in inputs.items():
        out = directory / "out.wav"
        run_program(fill_in(words, {**values, "in": path, "out": out}), directory / "log")
        yield key, *read_recording(out)
        out.unlink()


def _process(
    words: list[str], values: Mapping[str, object], audio: AudioSet, directory: Path
) -> None:
    files = read_map(audio.directory / "wav.scp")
    inputs = {c.key: files[c.key] for c in audio.copies if c.condition.kind != "stream"}
    places = {
        key: [Place(key, 0, len(read_recording(Path(path))[0]), 1)] for key, path in inputs.items()
    }
    for number, (samples, its_places) in enumerate(_streams(audio, files)):
        key = f"stream-{number}"
        inputs[key] = write_recording(directory / f"{key}.wav", samples, audio.rate)
        places[key] = its_places
    for key, samples, rate in _run(words, inputs, values, directory):
        if key not in places:
            raise InputError(f"{words[0]}: wrote {key}, which is not in wav.scp, or comes twice")
        wanted = places[key][-1].start + places[key][-1].length
        if rate != audio.rate or abs(len(samples) - wanted) > LENGTH_TOLERANCE * rate:
            raise InputError(
                f"{words[0]}: wrote {len(samples)} samples at {rate:g} Hz for {key}, which has "
                f"{wanted} at {audio.rate} Hz"
            )
        samples = np.pad(samples[:wanted], (0, max(wanted - len(samples), 0)))
        for name, start, length, gain in places.pop(key):
            write_recording(
                directory / f"{name}.wav", samples[start : start + length] / gain, audio.rate
            )
    if places:
        raise InputError(f"{words[0]}: wrote no audio for {min(places)}")


def _fingerprint(
    cache: Cache, words: list[str], values: Mapping[str, object], audio: AudioSet
) -> str:
    """Name what the command does today, by its output for one utterance and the files it names."""
    key = audio.copies[-1].key
    scratch = Path(tempfile.mkdtemp(prefix="probe-", dir=cache.root))
    probe = {key: read_map(audio.directory / "wav.scp")[key]}
    outputs = [samples.tobytes() for _, samples, _ in _run(words, probe, values, scratch)]
    shutil.rmtree(scratch)
    return digest(outputs, digest_files(named_files(words)))


def processed(cache: Cache, data: Path, command: str, audio: AudioSet) -> Path:
    """Return a directory with `KEY.wav` for each copy of a set, as the command leaves it."""
    words = split_command(command, of_audio=True)
    values = {"data": data.resolve(), "rate": audio.rate}
    inputs = command, audio.directory.name, _fingerprint(cache, words, values, audio)
    return cache.entry(
        f"processed/{audio.label}", inputs, lambda d: _process(words, values, audio, d)
    )


def mixed_back(cache: Cache, audio: AudioSet, outputs: Path, share: float) -> AudioSet:
    """Return the set with its processed audio, of which this share is the input again."""

    def build(directory: Path) -> None:
        for name in "text", "utt2spk", "spk2utt", "utt2num_frames", "clean.scp":
            shutil.copy(audio.directory / name, directory)
        files = {copy.key: str(outputs / f"{copy.key}.wav") for copy in audio.copies}
        for key, path in read_map(audio.directory / "wav.scp").items() if share else ():
            before, after = (read_recording(Path(name))[0] for name in (path, files[key]))
            mixture = share * before + (1 - share) * after
            files[key] = write_recording(directory / f"{key}.wav", mixture, audio.rate)
        write_map(directory / "wav.scp", files)

    directory = cache.entry(f"audio/{audio.label}-processed", (outputs.name, float(share)), build)
    return dataclasses.replace(audio, directory=directory)
