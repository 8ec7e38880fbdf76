"""The papers' equations in plain NumPy, in double precision, for audio at the analysis rate."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, ndimage, signal

EPSILON = float(np.finfo(np.float32).eps)


def centres(x, rate):
    length, shift = rate // 40, rate // 100
    return np.arange(1 + (len(x) - length) // shift) * shift + length // 2


def windows(x, rate, length, before=0, grid=None):
    """One row per frame: `length` samples around its centre, after `before` earlier ones."""
    pad = length + before
    padded = np.pad(np.asarray(x, float), pad, mode="symmetric")
    starts = (centres(x, rate) if grid is None else grid) - length // 2 - before + pad
    return padded[starts[:, None] + np.arange(before + length)]


def zero_mean(frames):
    return frames - frames.mean(axis=1, keepdims=True)


def shaped(frames, preemphasis=0.97):
    frames = zero_mean(frames)
    frames = frames - preemphasis * np.hstack([frames[:, :1], frames[:, :-1]])
    return frames * np.hamming(frames.shape[1])


def log_energy(frames):
    return np.log(np.maximum((zero_mean(frames) ** 2).sum(axis=1), EPSILON))


def lag_product(frames, lag):
    return (frames[:, : frames.shape[1] - lag] * frames[:, lag:]).sum(axis=1)


def periodicity(x, rate, grid=None):
    """Thomson's eq. 1, and the period that gives it."""
    size, lags = 30 * rate // 1000, np.arange(rate // 400, 15 * rate // 1000 + 1)
    frames = zero_mean(windows(x, rate, size, grid=grid))
    r = np.array([lag_product(frames, m) / (size - m) for m in [0, *lags]])
    return np.clip((r[1:] / r[0]).max(axis=0), 0, 1), lags[r[1:].argmax(axis=0)]


def jitter(periods):
    """Thomson's eq. 2."""
    p = np.pad(periods, 1, mode="edge")
    extra = {(1, 3): [(3, 2)], (1, 2): [(2, 3)]}
    pair, variation = (1, 1), []
    for before, now in pairwise(p):
        pairs = [(1, 1), (1, 2), (2, 1), (3, 1), (1, 3), *extra.get(pair, [])]
        values = [round(abs(before / j - now / k), 9) for j, k in pairs]
        pair = pairs[int(np.argmin(values))]
        variation.append(min(values))
    v = np.array(variation)
    return (v[:-1] + v[1:]) / 2 / ((p[:-2] + p[1:-1] + p[2:]) / 3)


def predictors(frames, order, step=1):
    rows = np.array([lag_product(frames, m * step) for m in range(order + 1)]).T
    return [np.r_[1, -linalg.solve_toeplitz(r[:-1], r[1:])] for r in rows]


def log_poles(x, rate, order=12, poles=4):
    """Logs of the lowest poles' angles, then of their radii; NaN where there is none."""
    tracks = []
    for a in predictors(shaped(windows(x, rate, rate // 40)), order):
        roots = [z for z in np.roots(a) if z.imag > 0 and np.angle(z) * rate / (2 * np.pi) >= 300]
        lowest = np.array([*sorted(roots, key=np.angle), *[np.nan] * poles][:poles])
        tracks.append(np.log(np.r_[np.angle(lowest), np.abs(lowest)]))
    return np.array(tracks)


def alphas(x, rate, order=12, poles=4, span=5):
    tracks = log_poles(x, rate, order, poles)
    padded = np.pad(tracks, ((span // 2, span // 2), (0, 0)), mode="edge")
    n = np.arange(span) - span // 2
    slopes = sum(n[i] * padded[i : i + len(tracks)] for i in range(span)) / (n**2).sum()
    return np.nan_to_num(slopes)


def lpcc(x, rate):
    """The cepstrum of 1 / A(z) by way of its log spectrum, not by the recursion."""
    frames = windows(x, rate, 30 * rate // 1000)
    spectra = np.abs(np.fft.rfft(predictors(shaped(frames), 12), 16384))
    cepstra = 2 * np.fft.irfft(-np.log(spectra))[:, 1:13]
    return np.c_[cepstra * (1 + 11 * np.sin(np.pi * np.arange(1, 13) / 22)), log_energy(frames)]


def spectra_and_triangles(x, rate):
    size = 32 * rate // 1000
    magnitude = np.abs(np.fft.rfft(shaped(windows(x, rate, size)), 2 * size))
    mel = 1127 * np.log1p(np.fft.rfftfreq(2 * size, 1 / rate) / 700)
    edges = np.linspace(1127 * np.log1p(20 / 700), mel[-1], 22)
    return magnitude, np.array([np.interp(mel, edges[b : b + 3], [0, 1, 0]) for b in range(20)])


def fbank(x, rate):
    magnitude, triangles = spectra_and_triangles(x, rate)
    return np.log(np.maximum(magnitude**2 @ triangles.T, EPSILON))


def levelled(power, reference, floor):
    level = np.sqrt(reference.mean(axis=0) * reference.mean())
    return np.log(power / level + 10 ** (-floor / 10))


def pwcc(x, rate, o):
    weight = (
        o.pwcc_min_weight + (1 - o.pwcc_min_weight) * periodicity(x, rate)[0] ** o.pwcc_exponent
    )
    energy = np.exp(fbank(x, rate))
    smooth = ndimage.convolve1d(energy, np.ones(5) / 5, axis=0, mode="nearest")
    noise = o.pwcc_subtraction * np.percentile(smooth, 20, axis=0, method="lower")
    gain = ndimage.uniform_filter1d(np.maximum(1 - noise / smooth, 0.05), 5, axis=1)
    power = energy * gain * weight[:, None]
    logs = levelled(power, power, o.pwcc_floor)
    roots = np.expm1(o.pwcc_root * logs) / o.pwcc_root if o.pwcc_root else logs
    return fft.dct(roots, norm="ortho")[:, : o.pwcc_ceps]


def distance(x, rate, width=3, radius=3, bin_median=(5, 9), channel_median=(3, 3)):
    """Jančovič's eq. 1 and 2, with both median filters."""
    magnitude, triangles = spectra_and_triangles(x, rate)
    bins = magnitude.shape[1]
    lobe = np.abs(np.fft.fft(np.hamming(bins - 1), 2 * bins - 2))[np.arange(-width, width + 1)]
    per_bin = np.ones_like(magnitude)
    for row, spectrum in zip(per_bin, magnitude, strict=True):
        largest = ndimage.maximum_filter1d(spectrum, 2 * radius + 1, mode="mirror")
        peaks = np.flatnonzero(spectrum == largest)
        shapes = np.pad(spectrum, width, mode="reflect")[peaks[:, None] + np.arange(2 * width + 1)]
        errors = shapes / spectrum[peaks, None] - lobe / lobe[width]
        row[:] = np.interp(np.arange(bins), peaks, np.sqrt((errors**2).mean(axis=1)))
    per_bin = ndimage.median_filter(per_bin, bin_median, mode="nearest")
    per_channel = (per_bin * magnitude**2) @ triangles.T / (magnitude**2 @ triangles.T)
    return ndimage.median_filter(per_channel, channel_median, mode="nearest")


def foreground_margin(x, rate):
    """Each frame's log energy less the threshold of Jančovič's section 4.1.4."""
    energy = log_energy(windows(x, rate, 32 * rate // 1000))
    margins = []
    for t, level in enumerate(energy):
        near = np.sort(energy[max(t - 25, 0) : t + 26])
        low, high = near[:5].mean(), near[-5:].mean()
        margins.append(level - (low + 0.15 * (high - low)))
    return np.array(margins)


def spade_powers(x, rate, o):
    """Power before and after each band's comb (Ishizuka), as two [frames, bands] arrays."""
    size = round(o.spade_window * rate / 1000)
    lags = np.arange(int(rate / o.spade_max_f0 + 0.5), int(rate / o.spade_min_f0 + 0.5) + 1)
    ends = np.log10(1 + 0.00437 * np.array([o.spade_low_freq, rate / 2 + o.spade_high_freq]))
    padded = np.pad(np.asarray(x, float), rate, mode="symmetric")
    padded = signal.lfilter([1, -o.spade_preemphasis], 1, padded)
    before, after = [], []
    for centre in (10 ** np.linspace(*ends, o.spade_bands) - 1) / 0.00437:
        bandwidth = 1.019 * 24.7 * (1 + 0.00437 * centre)
        pole, band = np.exp(2 * np.pi * (1j * centre - bandwidth) / rate), padded
        for _ in range(4):
            band = signal.lfilter([1 - abs(pole)], [1, -pole], band)
        rows = windows(2 * band.real, rate, size, lags[-1], centres(x, rate) + rate)
        frames = rows[:, -size:]
        delayed = sliding_window_view(rows, size, axis=1)[:, len(lags) - 1 :: -1]
        best = np.einsum("tmn,tn->tm", delayed, frames).argmax(axis=1)
        before.append((frames**2).sum(axis=1))
        after.append(((frames - delayed[np.arange(len(frames)), best]) ** 2).sum(axis=1))
    return np.transpose(before), np.transpose(after)


def spade(x, rate, o):
    before, after = spade_powers(x, rate, o)
    parts = [before - after / 2, np.minimum(after / 2, before)]
    bands, i = o.spade_bands, np.arange(0 if o.spade_energy else 1, o.spade_ceps + 1)
    dct = np.sqrt(2 / bands) * np.cos(np.pi * np.outer(np.arange(bands) + 0.5, i) / bands)
    parts = [np.maximum(part, o.spade_floor * before) for part in parts]
    if o.spade_level_floor is None:
        return np.hstack([np.log(part) @ dct for part in parts])
    return np.hstack([levelled(part, before, o.spade_level_floor) @ dct for part in parts])


def low_band(x, rate, cutoff):
    taps = signal.firwin(4 * rate // 1000 + 1, cutoff, fs=rate)
    return ndimage.convolve1d(np.asarray(x, float), taps, mode="reflect")


def peaks(values, lags):
    """(height, lag) of each inner local maximum, from the parabola through it."""
    left, middle, right = values[:-2], values[1:-1], values[2:]
    at = (middle > left) & (middle >= right) & (middle > 0)
    offset = (right - left)[at] / 2 / (2 * middle - left - right)[at]
    return middle[at] + (right - left)[at] * offset / 4, lags[1:-1][at] + offset


def pitch_lags(rate):
    return np.arange(rate // 400 - 1, round(rate / 60) + 2)


def sift(x, rate, o):
    size, step, lags = round(o.sift_window * rate / 1000), rate // 2000, pitch_lags(rate)
    rows = zero_mean(windows(low_band(x, rate, o.sift_lowpass), rate, size + 5 * step))
    differences = (rows[:, step:] - rows[:, :-step])[:, 2 * step : 2 * step + size]
    f0 = []
    for row, a in zip(rows, predictors(differences * np.hamming(size), 4, step), strict=True):
        residual = signal.lfilter(np.kron(a, np.eye(step)[0]), 1, row)[-size:]
        r = np.correlate(residual, residual, "full")[size - 1 :]
        height, period = peaks(r[lags] / r[0], lags)
        f0.append(rate / period[height.argmax()] if any(height > o.sift_threshold) else 0)
    return ndimage.median_filter(f0, 5, mode="nearest")


def pitch_candidates(row, rate, o):
    """The five best (score, F0) of one frame's stretch of the low band, and its level in dB."""
    size, lags = round(o.pitch_window * rate / 1000), pitch_lags(rate)
    longest = lags[-2]
    length = len(row) - longest
    y = (
        row[longest // 2 :][:length]
        - np.convolve(row, np.ones(longest) / longest, "valid")[:length]
    )
    floor, nccf = 1e-4 * (y @ y), []
    for i, lag in enumerate(lags):
        start = (length - size - (lag - i % 8) - 4) // 2
        a, b = y[start : start + size], y[start + lag : start + lag + size]
        nccf.append(a @ b / np.sqrt((a @ a + floor) * (b @ b + floor)))
    height, period = peaks(np.array(nccf), lags)
    score = height - o.pitch_octave_cost * np.log2(np.round(period) / lags[1])
    best = np.argsort(-score)[:5]
    middle = y[(length - size) // 2 :][:size]
    return score[best], rate / period[best], 10 * np.log10(middle @ middle + floor)


def pitch(x, rate, o):
    loaded = round(o.pitch_window * rate / 1000) + 2 * pitch_lags(rate)[-2] + 16
    rows = windows(low_band(x, rate, o.pitch_lowpass), rate, loaded)
    scores, f0s, level = zip(*(pitch_candidates(row, rate, o) for row in rows), strict=True)
    span = 2 * round(o.pitch_level_window / 20) + 1
    drop = ndimage.maximum_filter1d(level, span, mode="nearest") - level
    rise = level - ndimage.minimum_filter1d(level, span, mode="nearest")
    unvoiced = o.pitch_threshold + o.pitch_quiet_cost * np.maximum(drop - o.pitch_quiet_margin, 0)
    unvoiced += o.pitch_floor_cost * np.maximum(o.pitch_floor_margin - rise, 0)

    def cost(a, b):
        if a and b:
            return o.pitch_jump_cost * abs(np.log2(a / b))
        return o.pitch_switch_cost if a or b else 0

    paths = [(0, [])]
    for score, f0, rest in zip(scores, f0s, unvoiced, strict=True):
        paths = [
            max((total + s - (cost(p[-1], f) if p else 0), [*p, f]) for total, p in paths)
            for s, f in zip([*score, rest], [*f0, 0], strict=True)
        ]
    return np.array(max(paths)[1])
