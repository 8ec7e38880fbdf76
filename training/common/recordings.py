"""Directories of speech and noise, read into memory at 16 kHz."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy import fft

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import read_audio
from training.common.signals import RATE, Signal, unit

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3")
BLOCK = 320  # 20 ms
_SHORTEST = 10 * BLOCK
_ACTIVE_DB = 25


@dataclasses.dataclass(frozen=True)
class Utterance:
    """Speech whose active blocks have a mean square of 1."""

    samples: Signal
    powers: Signal  # of each block
    active: NDArray[np.intp]  # the blocks within 25 dB of the loud ones
    background: Signal  # the magnitude spectrum of the quietest blocks


def read_directory(directory: Path) -> Iterator[Signal]:
    """Yield each recording under a directory, but for silent and very short ones."""
    paths = sorted(p for p in directory.rglob("*") if p.suffix.lower() in AUDIO_SUFFIXES)
    if not paths:
        raise InputError(f"{directory}: has no {', '.join(AUDIO_SUFFIXES)} file")
    for path in paths:
        audio = read_audio(str(path))
        samples, rate = audio.read(channel=0).astype(np.float32), audio.sample_rate
        if len(samples) * RATE >= _SHORTEST * rate and np.ptp(samples) > 0:
            yield unit(soxr.resample(samples - samples.mean(), rate, RATE))


def read_noises(directory: Path) -> list[Signal]:
    """Return the recordings of noise, less any digital silence that pads them."""
    noises = []
    for samples in read_directory(directory):
        blocks = samples[: len(samples) // BLOCK * BLOCK].reshape(-1, BLOCK)
        live = blocks[blocks.var(axis=1) > 1e-6]
        if live.size >= _SHORTEST:
            noises.append(unit(live.ravel()))
    if not noises:
        raise InputError(f"{directory}: every recording is silent or shorter than 0.2 s")
    return noises


def read_utterances(directory: Path, min_range: float) -> list[Utterance]:
    """Return the recordings whose loud blocks are `min_range` dB above their quiet ones."""
    window = unit(np.hanning(BLOCK)) / np.float32(np.sqrt(BLOCK))
    utterances = []
    for samples in read_directory(directory):
        samples = samples[: len(samples) // BLOCK * BLOCK]
        blocks = samples.reshape(-1, BLOCK)
        powers = blocks.var(axis=1)
        quiet, loud = np.percentile(powers[powers > 0] if powers.any() else 0, [10, 97])
        if loud <= quiet * 10 ** (min_range / 10):
            continue
        active = np.flatnonzero(powers > loud * 10 ** (-_ACTIVE_DB / 10))
        power = powers[active].mean()
        spectra = np.abs(fft.rfft(blocks[powers <= quiet] * window)) ** 2
        background = np.sqrt(spectra.mean(axis=0) / power)
        utterances.append(Utterance(samples / np.sqrt(power), powers / power, active, background))
    if not utterances:
        raise InputError(f"{directory}: no recording has speech {min_range:g} dB above its pauses")
    return utterances
