"""The speech mask of docs/speech-mask.md in NumPy: its inputs, its file and its network."""

import struct
import zlib

import numpy as np
from scipy.special import expit

BANDS, LOW_BANDS, INPUTS, ENERGY_INPUTS = 32, 24, 117, 66
BIN_HERTZ = 31.25


def mel(hertz):
    return 1127 * np.log1p(hertz / 700)


def triangles(bins, bands, reach):
    place = (mel(np.arange(bins) * BIN_HERTZ) - mel(20)) / (mel(4000) - mel(20)) * LOW_BANDS
    return (1 - np.abs(place[:, None] - np.arange(bands)) / reach).clip(0)


def spectra(samples, rate, ticks):
    """Ticks are at the centres of Kaldi's default frames."""
    size = round(rate / BIN_HERTZ)
    padded = np.pad(np.asarray(samples, float), (size // 2, rate), "symmetric")
    frames = padded[(rate // 80 + rate // 100 * np.arange(ticks))[:, None] + np.arange(size)]
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    power = np.abs(np.fft.rfft((frames - frames.mean(1, keepdims=True)) * window))[:, :-1] ** 2
    squares = (np.arange(size // 2) * BIN_HERTZ) ** 2
    return power * (squares + 100**2) / (squares + 3000**2)


def level_inputs(energies):
    """For audio without digital silence. The peak is the last column."""
    rows, logs = [], np.log(energies + 1e-30)
    loudness = np.log(energies[:, :LOW_BANDS].mean(1))
    peak, floor = loudness[0], np.maximum(logs[0], loudness[0] - 16)
    for t in range(len(logs)):
        before, peak = peak, max(loudness[t], peak - 0.005)
        level, floor = np.maximum(logs[t], peak - 16), np.maximum(floor, peak - 16)
        rates = np.where(level > floor, max(0.005, 0.25 / (t + 1)), max(0.1, 1 / (t + 1)))
        floor = floor + rates * (level - floor)
        contrast = ((level - floor).clip(-8, 12) - 1) / 2
        rows.append(
            [*(level - peak + 5) / 3, *contrast, min(peak - before, 4), 10 / (10 + t), peak]
        )
    return np.array(rows)


def best_lags(power):
    k, lags = np.arange(96), np.arange(16, 128)
    smoothing = (8 - np.abs(np.arange(104)[:, None] - k)).clip(0)
    magnitude = np.sqrt(power[:, :104])
    ripple = magnitude[:, :96] / (magnitude @ (smoothing / smoothing.sum(0))) - 1
    ripple *= (1 - (k / 96) ** 2) / np.sqrt(k + 3)
    ripple /= np.linalg.norm(ripple, axis=1, keepdims=True)
    paths = np.zeros(len(lags))
    for salience in ripple @ np.cos(np.pi * k[:, None] * lags / 128) * np.sqrt(2 / 96):
        near = np.lib.stride_tricks.sliding_window_view(np.pad(paths, 2), 5) * [0.9, 1, 1, 1, 0.9]
        paths = salience * (1 + 0.25 * (lags - 16) / 112) + 0.6 * near.max(1)
        place = np.clip(paths.argmax(), 1, len(lags) - 2)
        a, b, c = salience[place - 1 : place + 2]
        yield lags[place] + np.clip((c - a) / 2 / max(2 * b - a - c, 0.01), -1, 1), b


def voicing_inputs(power):
    lag, salience = np.array(list(best_lags(power))).T
    jump = np.minimum(10 * np.abs(np.diff(np.log(lag), prepend=0)), 2) - 1
    power, cosine = power[:, :128], np.cos(np.pi * lag[:, None] * np.arange(128) / 128)
    narrow, wide = (triangles(128, LOW_BANDS, reach) for reach in (1, 2))
    floor, valley = 1e-7 * power.mean(1, keepdims=True), (1 - cosine) ** 2
    correlations = 2 * (power * cosine) @ narrow / (power @ narrow + floor)
    between = (power * valley) @ wide / (valley @ wide + 1e-3)
    valleys = np.log(between / ((power @ wide + floor) / wide.sum(0)) + 0.01)
    return np.c_[2 * (np.log(lag) - 3.8), 5 * (salience - 0.3), jump, correlations, valleys]


def inputs(samples, rate, ticks):
    power = spectra(samples, rate, ticks)
    levels = level_inputs(power @ triangles(power.shape[1], BANDS, 1))
    return np.c_[levels[:, :-1], voicing_inputs(power), levels[:, -1]]


def sealed(body, version=1):
    return b"KVSPMASK" + struct.pack("<II", version, zlib.adler32(body)) + body


def random_body(inputs=INPUTS, width=16, hidden=32, cells=16, reaches=(1, 3), exponent=1.0):
    """What follows the checksum, for a network with random weights."""
    block = 3 * width + (width + 1) * (hidden + 2 * cells) + (hidden + cells + 1) * width
    count = (inputs + 1) * width + len(reaches) * block + (width + 1) * BANDS
    sizes = np.array([inputs, width, hidden, cells, len(reaches), *reaches], "<u4")
    weights = np.r_[exponent, np.random.default_rng(0).normal(0, 0.15, count)]
    return sizes.tobytes() + weights.astype("<f4").tobytes()


def gains(file, rows):
    """The gains that a file's bytes give for all but the last few of these rows of inputs."""
    sizes = np.frombuffer(file, "<u4", offset=16)
    count, width, hidden, cells, blocks = sizes[:5].tolist()
    reaches, values = sizes[5:][:blocks].tolist(), iter(sizes[5 + blocks :].view("<f4"))

    def take(*shape):
        return np.fromiter(values, float, np.prod(shape)).reshape(shape)

    def layer(x, outputs):
        return x @ take(outputs, x.shape[1]).T + take(outputs)

    exponent = take(1)
    x = layer(rows[:, :count], width)
    for reach in reaches:
        early, centre = (np.pad(x, ((n * reach, 0), (0, 0)))[: len(x)] for n in (2, 1))
        units = layer(
            np.einsum("kc,ktc->tc", take(3, width), [early, centre, x]), hidden + 2 * cells
        )
        rectified, value, rate = np.split(units, [hidden, hidden + cells], axis=1)
        memory = [np.zeros(cells)]
        for t in range(len(x)):
            memory.append(memory[-1] + expit(rate[t]) * (value[t] - memory[-1]))
        x = centre + layer(np.c_[rectified.clip(0), memory[1:]], width)
    return expit(layer(x, BANDS))[sum(reaches) :] ** exponent
