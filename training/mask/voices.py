"""Whispers and held vowels, made from ordinary speech."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from training.common.recordings import BLOCK, Utterance
from training.common.signals import RATE, Random, Signal, log_uniform, unit, wander, white

_SIZE = 512
_WINDOW = np.sin(np.pi * (np.arange(_SIZE) + 0.5) / _SIZE).astype(np.float32)
_HERTZ = np.linspace(0, RATE / 2, _SIZE // 2 + 1, dtype=np.float32)
_TABLE = 2048
_FORMANTS = (250, 850), (750, 2500), (2100, 3300), (3300, 4500)


def _envelopes(frames: Signal, lags: int) -> Signal:
    """Return the magnitude spectra of some frames, with their harmonics smoothed away."""
    roots = np.abs(fft.rfft(frames * _WINDOW**2)) ** 0.5
    lag = np.minimum(np.arange(_SIZE), _SIZE - np.arange(_SIZE))
    lifter = np.exp(-((lag / lags) ** 4)).astype(np.float32)
    return np.square(fft.rfft(fft.irfft(roots) * lifter).real)


def whispered(talk: Signal, random: Random) -> Signal:
    """Return noise that follows the formants of some speech."""
    hop = _SIZE // 2
    padded = np.pad(talk, (hop, _SIZE - len(talk) % hop))
    frames = np.lib.stride_tricks.sliding_window_view(padded, _SIZE)[::hop]
    tilt = np.hypot(_HERTZ, 150) / np.hypot(_HERTZ, log_uniform(random, 300, 5000))
    breath = white(random, 2 * len(frames) * len(_HERTZ)).view(np.complex64)
    spectra = _envelopes(frames, 30) * tilt.astype(np.float32) * breath.reshape(len(frames), -1)
    pieces = fft.irfft(spectra) * _WINDOW
    return (pieces[1:, :hop] + pieces[:-1, hop:]).ravel()[: len(talk)]


def _resonances(hertz: NDArray, random: Random) -> NDArray:
    """Return a vowel's magnitudes at some frequencies, as a formant synthesiser would make them."""
    turns = np.exp(-2j * np.pi * hertz / RATE)
    levels = np.hypot(hertz, 100) ** -random.uniform(0, 1.8)
    for low, high in _FORMANTS[: random.integers(2, len(_FORMANTS) + 1)]:
        pole = np.exp(
            (2j * random.uniform(low, high) - log_uniform(random, 40, 200)) * np.pi / RATE
        )
        levels /= np.abs((1 - pole * turns) * (1 - pole.conjugate() * turns))
    return levels / levels.max()


def _note(utterance: Utterance, hertz: float, length: int, random: Random) -> Signal:
    """Return one vowel of an utterance, held at about this pitch."""
    loud = np.flatnonzero(utterance.powers[:-2] >= np.percentile(utterance.powers[:-2], 85))
    envelope = _envelopes(utterance.samples[random.choice(loud) * BLOCK :][:_SIZE], 32)
    time = np.arange(length, dtype=np.float32) / RATE
    life = 0.0 if random.random() < 0.4 else 1.0  # without it, as a synthesiser makes a vowel
    vibrato = log_uniform(random, 0.005, 0.06) if random.random() < 0.4 else 0
    bends = vibrato * np.sin(2 * np.pi * random.uniform(4, 7) * time)
    bends += life * log_uniform(random, 0.001, 0.03) * wander(random, length, 1.5)
    bends += life * log_uniform(random, 0.001, 0.02) * wander(random, length, hertz / 2)

    numbers = np.arange(1, int(0.44 * RATE / hertz))
    levels = np.interp(numbers * hertz, _HERTZ, envelope)
    if random.random() < 0.5:
        levels = _resonances(numbers * hertz, random)
    if random.random() < 0.12:
        levels = numbers ** -random.uniform(0.5, 2) * (numbers <= log_uniform(random, 4, 60))
    period = fft.irfft(np.append(0, levels * np.exp(0.3j * random.random() * numbers**2)), _TABLE)
    phase = np.cumsum(hertz * np.exp(bends), dtype=np.float64) * (_TABLE / RATE)
    note = unit(np.interp(phase % _TABLE, np.arange(_TABLE + 1), np.append(period, period[0])))
    size = fft.next_fast_len(length, real=True)
    shape = np.interp(np.linspace(0, RATE / 2, size // 2 + 1), _HERTZ, np.sqrt(envelope))
    breath = unit(fft.irfft(fft.rfft(white(random, size)) * shape.astype(np.float32), size))
    note += np.float32(life * 10 ** (-random.uniform(12, 50) / 20)) * breath[:length]
    note *= np.exp(life * log_uniform(random, 0.01, 0.3) * wander(random, length, 2))
    edges = np.minimum(time, time[::-1]) / log_uniform(random, 1e-5, 0.1)
    return note * edges.clip(0, 1)


def held_vowels(utterance: Utterance, length: int, random: Random) -> Signal:
    """Return long vowels or a slow tune, in about the voice of an utterance."""
    song = np.zeros(length, np.float32)
    centre, longest = log_uniform(random, 85, 800), log_uniform(random, 1.5, 60) * RATE
    place = 0 if random.random() < 0.4 else int(random.random() * RATE)
    while length - place > RATE // 4:
        size = min(int(random.uniform(0.3, 1) * longest), length - place)
        hertz = float(np.clip(centre * 2 ** random.normal(0, 0.3), 70, 1100))
        song[place : place + size] = _note(utterance, hertz, size, random)
        place += size + int(random.random() < 0.5) * int(random.random() * RATE)
    return song
