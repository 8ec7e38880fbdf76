"""The networks that make mask 2's audio: their equations, and their part of the file."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax
from test_mask_2 import BODY, INPUTS, by_the_equations, random_model, saved
from test_masked_audio import noisy, streamed

from kaldi_voicing import AudioMasker, OnlineMasker, OptionError, compute
from kaldi_voicing.features import instruction_sets

KEPT, BINS = 0.2, 112


def random_audio_part():
    """Return its bytes, the bands' layers, and the weights for the bins."""
    random = np.random.default_rng(1)
    body, bands = random_model(width=32)
    body, bins = body[:20] + struct.pack("<f", KEPT) + body[36:], []
    for rows, scale in (96, 0.004), (BINS, 0.02):
        matrix = random.integers(-128, 128, (rows, 96), np.int8)
        bias = random.normal(0, 0.3, rows).astype("<f4")
        body += matrix.tobytes() + np.full(rows, scale, "<f4").tobytes() + bias.tobytes()
        bins += [matrix * scale, bias]
    for shape in (8, 14), 8, (3, 8), (8, 8), 8, (3, 8), 3:
        bins.append(random.normal(0, 0.3, shape).astype("<f4"))
        body += bins[-1].tobytes()
    return body, bands, bins


AUDIO, BANDS, WEIGHTS = random_audio_part()


def over_noise(logs, gains, live, rate):
    rows, total, weight = [], 0, 0
    for log, gain, is_live in zip(logs, gains, live, strict=True):
        total = is_live * ((1 - rate) * total + rate * (1 - gain**2) ** 2 * log)
        weight = is_live * ((1 - rate) * weight + rate * (1 - gain**2) ** 2)
        rows.append(0.4 * (log * weight - total) / (weight + 1e-3))
    return np.clip(rows, -4, 4)


def filtered_bins(spectra, logits, context):
    """`spectra` has one more frame at each end."""
    search, search_bias, combs, comb_bias, w1, b1, taps, w2, b2, w3, b3 = WEIGHTS
    k, gains = np.arange(BINS), expit(logits)
    x = np.pad(spectra, ((0, 0), (0, 120)))[:, :120]
    sizes = np.sqrt(np.abs(x) ** 2 + 1e-30)
    triangles = (8 - np.abs(np.arange(120)[:, None] - k)).clip(0)
    ripple = sizes[:, :BINS] / (sizes @ triangles / triangles.sum(0)) - 1
    each = (ripple * np.r_[gains[[0, 0]], gains])[:, :96] @ search.T + search_bias
    salience = each[1:-1] + (each[:-2] + each[2:]) / 2
    probabilities = softmax(salience, axis=1)
    comb, logs, ripple = (
        probabilities @ combs.T + comb_bias,
        2 * np.log(sizes[:, :BINS]),
        ripple[1:-1],
    )
    live, x, phases = x[1:-1].any(axis=1), x[:, :BINS], (x / sizes)[:, :BINS]
    back = np.exp(-2j * np.pi * k / 3)
    moves = phases[1:] * phases[:-1].conj() * back
    turn = (moves[1:] + moves[:-1]) / 2
    inputs = np.broadcast_arrays(
        *(0.4 * logits, 2 * gains - 1, context, comb, comb * ripple),
        *(0.1 * (probabilities * salience).sum(1, keepdims=True), 2 * k / BINS - 1),
        *(over_noise(logs[1:-1], gains, live, rate) for rate in (0.1, 0.015)),
        *(np.clip(0.3 * (other - logs[1:-1]), -3, 3) for other in (logs[:-2], logs[2:])),
        *(ripple, turn.real, turn.imag),
    )
    units = (np.stack(inputs, -1) @ w1.T + b1).clip(0)
    padded = np.pad(units, ((0, 0), (1, 1), (0, 0)))
    mixed = taps[0] * padded[:, :-2] + taps[1] * units + taps[2] * padded[:, 2:]
    outputs = (units + (mixed @ w2.T + b2).clip(0)) @ w3.T + b3
    gain = expit(logits + outputs[..., 0])
    side = outputs[..., 1:].clip(-4, 4) @ [1, 1j] * back
    return gain * (x[1:-1] + (1 - gain) * (side.conj() * x[:-2] + side * x[2:]))


def by_definition(samples, rate, **options):
    """All but the last hops."""
    rows = compute(samples, rate, "speech-mask-inputs", snip_edges=False, **options)[:, :INPUTS]
    logits, context = by_the_equations(rows, BANDS)
    logits, context = (np.r_[each[:1], each] for each in (logits, context))  # from frame -1
    hop = int(rate * 0.001 * 10)
    window = np.sin(np.pi * (np.arange(3 * hop) + 0.5) / (3 * hop))
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, (3 * hop, 0)), 3 * hop)
    spectra = np.fft.rfft(frames[::hop][: len(logits) + 2] * window)

    def read(mels, points, table):
        return np.array([np.interp(mels, points, row[: len(points)]) for row in table])

    low, high = np.log1p(np.array([20, 4000]) / 700)
    centres = low + (high - low) / 24 * np.arange(32 if rate > 8000 else 25)
    points = np.linspace(0, np.log1p(rate / 2 / 700), 130)[1:-1]
    mels = np.log1p(np.arange(max(spectra.shape[1], BINS)) * rate / (3 * hop) / 700)
    shares = read(points, centres, (KEPT + (1 - KEPT) * expit(logits)) ** 2)
    masked = spectra[1:-1] * np.sqrt(read(mels[: spectra.shape[1]], points, shares))
    bins = filtered_bins(spectra, *(read(mels[:BINS], centres, x) for x in (logits, context)))
    masked[:, :BINS] = KEPT * spectra[1:-1, :BINS] + (1 - KEPT) * bins[:, : spectra.shape[1]]
    early, centre, late = np.split(np.fft.irfft(masked, 3 * hop) * window / 1.5, 3, axis=1)
    return (early[2:] + centre[1:-1] + late[:-2]).ravel()


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("weights") / "both.bin", BODY + AUDIO)


@pytest.mark.parametrize("isa", instruction_sets())
@pytest.mark.parametrize("rate", [4000, 8000, 9700, 11025, 16000, 22050, 44100, 48000])
def test_the_definition(weights, rate, isa):
    samples = noisy(rate, rate) + np.float32(0.25)
    samples[rate // 3 : rate // 2] = 0
    options = {"mask_weights": weights, "instruction_set": isa}
    wanted = by_definition(samples, rate, **options)
    masked = AudioMasker(**options).apply(samples, rate)[: len(wanted)]
    assert np.std(masked - wanted) < 1e-3 * np.std(samples[: len(wanted)] - wanted)
    assert np.std(samples[: len(wanted)] - wanted) > 100


def test_the_features_and_the_other_output_do_not_read_that_part(weights, tmp_path):
    samples, without = noisy(8000), saved(tmp_path / "one.bin", BODY)
    assert_array_equal(
        *(compute(samples, 8000, "band-mask", mask_weights=w) for w in (weights, without))
    )
    for output, is_same in ("clean-trained", True), ("noise-trained", False):
        maskers = (AudioMasker(mask_weights=w, speech_mask_for=output) for w in (weights, without))
        assert np.array_equal(*(masker.apply(samples, 8000) for masker in maskers)) == is_same


def test_the_floor_limits_what_is_taken(weights):
    samples = np.random.default_rng(0).normal(0, 1000, 8000)
    taken = [
        np.std(
            samples - AudioMasker(mask_weights=weights, speech_mask_floor=f).apply(samples, 8000)
        )
        for f in (0, 0.81, 1)
    ]
    assert taken[0] > 300 and 70 < taken[1] < 150 and taken[2] < 1e-3


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (AUDIO[:-4], "cut short"),
        (AUDIO[:20], "cut short"),
        (AUDIO + bytes(4), "goes on after"),
        (AUDIO * 2, "goes on after"),
        (AUDIO[:-4] + struct.pack("<f", np.nan), "NaN or infinite"),
        (AUDIO[:20] + struct.pack("<f", -0.5) + AUDIO[24:], "keeps -0.5"),
        (bytes(64), "number of inputs is 0"),
    ],
    ids=range(7),
)
def test_a_bad_part_is_named_with_the_cause(tmp_path, part, cause):
    with pytest.raises(OptionError, match=rf"^--mask-weights=.*bad\.bin: .*{cause}"):
        OnlineMasker(8000, mask_weights=saved(tmp_path / "bad.bin", BODY + part))


def test_huge_weights_give_finite_audio(tmp_path):
    part = AUDIO[: -4 * 243] + np.full(243, 3e38, "<f4").tobytes()
    masker = OnlineMasker(8000, mask_weights=saved(tmp_path / "huge.bin", BODY + part))
    assert np.abs(streamed(masker, [noisy(8000, 8000)])).max() < 1e6


@pytest.mark.parametrize("gain", [2.0**-15, 256])
@pytest.mark.parametrize("version", [2, 3])
def test_the_recordings_gain_does_not_matter(version, gain):
    samples, masker = noisy(16000) + 0.25, AudioMasker(speech_mask_version=version)
    assert_allclose(
        masker.apply(samples * gain, 16000) / gain, masker.apply(samples, 16000), atol=5
    )
