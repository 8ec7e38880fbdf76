"""Run a front end's command on a set, check what it wrote, and cache that."""

from __future__ import annotations

import dataclasses
import shlex
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evaluation.datadir import read_map, write_map
from evaluation.yardstick.cache import Cache, digest, digest_files
from evaluation.yardstick.kaldi import run_program
from evaluation.yardstick.sets import AudioSet
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.formats import TableWriter, read_table

CONFIGS = {"mfcc": "--use-energy=false", "fbank": "--num-mel-bins=40"}
FRAME_TOLERANCE = 2
PROBES = 8


@dataclasses.dataclass(frozen=True)
class Features:
    """A data directory with `feats.scp` and `cmvn.scp`. `digest` names its contents."""

    directory: Path
    digest: str
    columns: int
    audio: AudioSet


def split_command(command: str, of_audio: bool = False) -> list[str]:
    """Split a command as a shell would, and check that it names its input and output."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise OptionError(f"the command {command!r} cannot be split into words: {error}") from None
    pairs = [("{in}", "{out}")] * of_audio + [("{wav}", "{ark}")]
    if not any(a in command and b in command for a, b in pairs):
        wanted = ", or ".join(" and ".join(pair) for pair in pairs)
        raise OptionError(f"the command {command!r} must hold {wanted}")
    return words


def fill_in(words: list[str], values: Mapping[str, object]) -> list[str]:
    """Return the words of a command, with each {name} replaced by its value."""
    for name, value in values.items():
        words = [word.replace(f"{{{name}}}", str(value)) for word in words]
    return words


def named_files(words: list[str]) -> list[Path]:
    """Return the program, and each file that is an argument or an option's value."""
    names = [shutil.which(words[0]) or words[0], *(word.rpartition("=")[2] for word in words[1:])]
    return [Path(name) for name in names if len(name) < 255 and Path(name).is_file()]


def _run(command: str, kind: str, audio: AudioSet, keys: Collection[str], directory: Path) -> Path:
    """Run the command on some recordings, and return its archive."""
    config, ark = directory / f"{kind}.conf", directory / "raw.ark"
    config.write_text(f"--sample-frequency={audio.rate}\n{CONFIGS[kind]}\n")
    for name in "wav.scp", "clean.scp":
        files = read_map(audio.directory / name)
        write_map(directory / name, {key: files[key] for key in keys})
    values = {
        "config": config,
        "wav": directory / "wav.scp",
        "clean": directory / "clean.scp",
        "ark": ark,
        "kind": kind,
        "rate": audio.rate,
        "python": sys.executable,
    }
    words = fill_in(split_command(command), values)
    run_program(words, directory / "log")
    if not ark.is_file():
        raise InputError(f"{ark}: {words[0]} did not write it")
    return ark


def _checked(ark: Path, frames: Mapping[str, str]) -> Iterator[tuple[str, NDArray[np.float32]]]:
    """Yield each utterance's matrix with Kaldi's number of frames, on which alignments rely."""
    missing = set(frames)
    columns = None
    for key, matrix in read_table(f"ark:{ark}"):
        if key not in missing:
            raise InputError(f"{ark}: {key} is not in wav.scp, or comes twice")
        missing.remove(key)
        wanted = int(frames[key])
        if matrix.ndim != 2 or not matrix.size or abs(len(matrix) - wanted) > FRAME_TOLERANCE:
            raise InputError(f"{ark}: {key} has shape {matrix.shape}, but needs {wanted} frames")
        columns = columns or matrix.shape[1]
        if matrix.shape[1] != columns:
            raise InputError(f"{ark}: {key} has {matrix.shape[1]} columns, and others {columns}")
        if not np.isfinite(matrix).all():
            raise InputError(f"{ark}: {key} has values that are not finite")
        yield key, matrix[np.minimum(np.arange(wanted), len(matrix) - 1)].astype(np.float32)
    if missing:
        raise InputError(f"{ark}: has no features for {min(missing)}")


def _fingerprint(cache: Cache, command: str, kind: str, audio: AudioSet) -> str:
    """Name what the command does today, by its output for a few utterances of the set.

    This sees a change in code or weights that the command loads without naming them.
    """
    frames = read_map(audio.directory / "utt2num_frames")
    keys = sorted(frames)
    probes = {*keys[:: max(1, len(keys) // PROBES)], max(keys, key=lambda key: int(frames[key]))}
    scratch = Path(tempfile.mkdtemp(prefix="probe-", dir=cache.root))
    ark = _run(command, kind, audio, probes, scratch)
    # Bad output is reported now, before the whole set is run. Its files stay for the user to see.
    list(_checked(ark, {key: frames[key] for key in probes}))
    fingerprint = digest_files([ark, *named_files(split_command(command))])
    shutil.rmtree(scratch)
    return fingerprint


def make_features(cache: Cache, command: str, kind: str, audio: AudioSet) -> Features:
    """Return a command's features of a set. `kind` picks the config: `mfcc` or `fbank`."""

    def build(directory: Path) -> None:
        frames = read_map(audio.directory / "utt2num_frames")
        raw = _run(command, kind, audio, frames, directory)
        ark, scp = directory / "feats.ark", directory / "feats.scp"
        with TableWriter(f"ark,scp:{ark},{scp}") as writer:
            for key, matrix in _checked(raw, frames):
                writer.write(key, matrix)
        raw.unlink()
        write_map(scp, read_map(scp))
        for name in "text", "utt2spk", "spk2utt":
            shutil.copy(audio.directory / name, directory)
        stats = f"ark,scp:{directory / 'cmvn.ark'},{directory / 'cmvn.scp'}"
        speakers = f"--spk2utt=ark:{directory / 'spk2utt'}"
        run_program(["compute-cmvn-stats", speakers, f"scp:{scp}", stats], directory / "log")
        contents = digest(audio.directory.name, digest_files([ark]))
        write_map(directory / "about", {"digest": contents, "columns": str(matrix.shape[1])})

    inputs = command, CONFIGS[kind], audio.directory.name, _fingerprint(cache, command, kind, audio)
    directory = cache.entry(f"features/{audio.label}", inputs, build)
    about = read_map(directory / "about")
    return Features(directory, about["digest"], int(about["columns"]), audio)
