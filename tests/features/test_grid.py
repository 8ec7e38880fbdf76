"""The frame grid is Kaldi's, at any rate; resampling moves nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import harmonics
from support import oracle

from kaldi_voicing import Extractor, InputError, compute

RATES = [8000, 11025, 16000, 22050, 44100, 48000]


def kaldi_log_energy(samples, rate, **options):
    knf = oracle("kaldi_native_fbank")
    config = knf.FbankOptions()
    config.use_energy, config.energy_floor = True, 0
    config.frame_opts.samp_freq, config.frame_opts.dither = rate, 0
    config.frame_opts.snip_edges = options["snip_edges"]
    config.frame_opts.frame_length_ms = options.get("frame_length", 25)
    config.frame_opts.frame_shift_ms = options.get("frame_shift", 10)
    fbank = knf.OnlineFbank(config)
    fbank.accept_waveform(rate, samples.tolist())
    fbank.input_finished()
    return np.array([fbank.get_frame(t)[0] for t in range(fbank.num_frames_ready)])


@pytest.mark.parametrize("snip_edges", [True, False])
@pytest.mark.parametrize("rate", RATES)
def test_frame_count_at_each_boundary(rate, snip_edges):
    length, shift = rate // 40, rate // 100
    edges = [1, shift // 2, length, length + shift, 5 * shift + shift // 2, length + 31 * shift]
    for count in {edge + step for edge in edges for step in (-1, 0, 1)}:
        samples = np.ones(count, np.int16)
        expected = len(kaldi_log_energy(samples, rate, snip_edges=snip_edges))
        assert compute(samples, rate, snip_edges=snip_edges).shape == (expected, 10), count


def test_frame_count_on_random_grids():
    random = np.random.default_rng(0)
    for _ in range(60):
        rate = int(random.choice(RATES))
        samples = np.ones(random.integers(rate // 3), np.int16)
        options = {"snip_edges": bool(random.integers(2))}
        options |= {"frame_length": random.choice([20, 25.6, 32, 50])}
        options |= {"frame_shift": random.choice([5, 8.3, 12.5, 30, 60])}
        assert len(compute(samples, rate, **options)) == len(
            kaldi_log_energy(samples, rate, **options)
        )


@pytest.mark.parametrize("snip_edges", [True, False])
@pytest.mark.parametrize("rate", RATES)
def test_frame_centres(isa, rate, snip_edges):
    """On a tone whose level swings fast, our 25 ms energy is Kaldi's only if the centres agree:
    an offset of two analysis samples would fail."""
    t = np.arange(3 * rate) / rate
    samples = 300 * np.sin(2 * np.pi * 2000 * t) * np.exp(4 * np.sin(2 * np.pi * 3.3 * t))
    theirs = kaldi_log_energy(samples, rate, snip_edges=snip_edges)
    ours = compute(
        samples, rate, "lpcc", lpcc_window=25, snip_edges=snip_edges, instruction_set=isa
    )
    difference = (ours[:, 12] - theirs - np.log(8000 / rate))[2:-2]
    slope_per_sample = np.gradient(theirs)[2:-2] / 80
    assert abs(difference @ slope_per_sample / (slope_per_sample @ slope_per_sample)) < 0.75
    assert abs(difference).max() < 0.05


@pytest.mark.parametrize("count", [45, 130, 1000])
def test_the_ends_are_mirrored_as_kaldi_mirrors_them(isa, count):
    samples = np.random.default_rng(count).normal(0, 1000, count) * np.linspace(0.1, 3, count)
    ours = compute(samples, 8000, "lpcc", lpcc_window=25, snip_edges=False, instruction_set=isa)
    assert_allclose(ours[:, 12], kaldi_log_energy(samples, 8000, snip_edges=False), atol=1e-4)


@pytest.mark.parametrize("rate", [6000, 16000, 24000, 32000, 44100, 48000, 96000, 12400, 44101])
def test_the_same_sound_gives_the_same_features_at_any_rate(isa, rate):
    """Above 4.4 kHz the input also holds a loud tone, which must not fold down."""

    def features(rate):
        samples = harmonics(137, 0.5, rate, highest=2600)
        if rate > 12000:
            samples += 500 * np.sin(2 * np.pi * 6000 * np.arange(len(samples)) / rate)
        return compute(samples, rate, "periodicity,fbank", instruction_set=isa)[4:44, 0:18]

    assert_allclose(features(rate), features(8000), atol=0.01)


def test_sample_frequency_acts_as_in_kaldi():
    samples = np.ones(22050 + 110, np.int16)
    with pytest.raises(InputError, match="--allow-downsample"):
        compute(samples, 22050, sample_frequency=16000, allow_upsample=True)
    with pytest.raises(InputError, match="--allow-upsample"):
        compute(samples, 22050, sample_frequency=44100)
    # 16,080 samples once resampled: the last frame just fits.
    assert len(compute(samples, 22050, sample_frequency=16000, allow_downsample=True)) == 99
    assert len(compute(samples[:-1], 22050, sample_frequency=16000, allow_downsample=True)) == 99
    assert len(compute(samples[:-2], 22050, sample_frequency=16000, allow_downsample=True)) == 98


def test_frame_times():
    assert_allclose(Extractor().frame_times(2, 16000), [0.0125, 0.0225])
    assert_allclose(Extractor(snip_edges=False).frame_times(2, 16000), [0.005, 0.015])
