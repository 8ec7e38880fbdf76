"""What real use does to speech, besides adding noise. None of this code makes training examples."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from evaluation.yardstick.speech import Samples
from kaldi_voicing.formats.audio.pcm import Pcm
from kaldi_voicing.noise.mixing import resample

HELD_SECONDS = 3
_TELEPHONE = Pcm(8000, 1, "ulaw")


def _with_peak_of(samples: Samples, other: Samples) -> Samples:
    return samples * (np.abs(other).max() / max(np.abs(samples).max(), 1e-9))


def reverberate(speech: Samples, response: Samples) -> Samples:
    """Return the speech as heard in a room, as long as it was and with the same peak."""
    from scipy.signal import fftconvolve

    speech = speech - speech.mean()
    direct = int(np.abs(response).argmax())
    return _with_peak_of(fftconvolve(speech, response)[direct : direct + len(speech)], speech)


def telephone(samples: Samples, rate: int) -> Samples:
    """Return audio that has passed 300 to 3,400 Hz and µ-law at 8 kHz."""
    from scipy.signal import butter, sosfilt

    band = sosfilt(butter(4, (300, 3400), "bandpass", fs=rate, output="sos"), samples)
    coded = _TELEPHONE.decode(_TELEPHONE.encode(resample(band, rate, 8000)))[:, 0]
    return resample(coded.astype(np.float64), 8000, rate)[: len(samples)]


def whispered(speech: Samples, rate: int) -> Samples:
    """Return white noise through each frame's all-pole filter, with less bass than the speech."""
    from scipy.linalg import solve_toeplitz
    from scipy.signal import lfilter

    size, order, random = rate // 40, 2 + rate // 1000, np.random.default_rng(0)
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    emphasised, out = lfilter([1, -0.7], 1, speech - speech.mean()), np.zeros(len(speech))
    for start in range(0, len(speech) - size, size // 2):
        frame = emphasised[start : start + size] * window**2
        lags = np.fft.irfft(np.abs(np.fft.rfft(frame, 2 * size)) ** 2)[: order + 1]
        lags[0] = 1.00001 * lags[0] + 1e-6
        predictor = solve_toeplitz(lags[:-1], lags[1:])
        breath = random.normal(0, np.sqrt(max(lags[0] - predictor @ lags[1:], 0)), 2 * size)
        out[start : start + size] += lfilter([1], np.r_[1, -predictor], breath)[size:] * window
    return _with_peak_of(out, speech) / 2


def with_a_held_vowel(speech: Samples, rate: int) -> Samples:
    """Return the speech with its loudest cycle repeated for some seconds, at a wavering pitch."""
    size, shortest, longest = rate // 25, rate // 400, rate // 70
    energy = np.convolve(np.square(speech - speech.mean()), np.ones(size), "valid")
    start = int(energy[: max(len(energy) - 2 * longest, 1)].argmax())
    frame = speech[start : start + size]
    fits = np.correlate(speech[start + shortest : start + longest + size], frame)
    period = shortest + int(fits.argmax())
    cycle, following = (speech[start + n * period :][:period] for n in (0, 1))
    cycle = following + (cycle - following) * np.arange(period) / period  # it ends where it starts
    time = np.arange(HELD_SECONDS * rate) / rate
    phase = np.cumsum(1 + 0.01 * np.sin(2 * np.pi * 5 * time))
    phase = phase[phase < phase[-1] // period * period]
    held = np.interp(phase, np.arange(period), cycle, period=period)
    return np.r_[speech[: start + period], held, speech[start + period :]]


def _bang(random: np.random.Generator, rate: int) -> Samples:
    time = np.arange(rate // 2) / rate
    thud = np.cumsum(random.normal(size=len(time))) / 8 + random.normal(size=len(time))
    return _with_peak_of(thud * np.exp(-time / random.uniform(0.02, 0.1)), np.array([32000.0]))


def _beep(random: np.random.Generator, rate: int) -> Samples:
    time = np.arange(int(random.uniform(0.1, 0.6) * rate)) / rate
    return 25000 * np.sin(2 * np.pi * random.choice([440, 850, 1000, 1400]) * time)


def _hush(level: float) -> Callable[[np.random.Generator, int], Samples]:
    return lambda random, rate: (
        level * random.triangular(-1, 0, 1, int(random.uniform(0.2, 2) * rate))
    )


# What comes between two utterances of a stream: also a mute, dither, faint hiss, and nothing.
INTERLUDES = (_bang, _beep, _hush(0), _hush(1), _hush(12), lambda _random, _rate: np.zeros(0))
