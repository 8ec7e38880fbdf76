"""Synthetic signals whose features follow from how they were made."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling, harmonics, noise

from kaldi_voicing import Extractor, FeatureOptions, compute
from kaldi_voicing.features import FEATURES
from kaldi_voicing.presets import PAPER

INNER = slice(8, -8)


@pytest.mark.parametrize("method", ["nccf", "sift"])
@pytest.mark.parametrize("f0", [75, 110, 163, 240, 385])
def test_a_set_f0_is_found(isa, method, f0):
    pitch = compute(harmonics(f0), 8000, "pitch", pitch_method=method, instruction_set=isa)
    assert_allclose(pitch[INNER], f0, rtol=0.01)


def test_pitch_follows_a_glide_without_delay(isa):
    t = np.arange(8000) / 8000
    phase = 2 * np.pi * 100 * (3**t - 1) / np.log(3)
    extractor = Extractor("pitch", instruction_set=isa)
    pitch = extractor.compute(3000 * sum(np.sin(k * phase) / k for k in range(1, 9)), 8000)[:, 0]
    assert_allclose(pitch[INNER], 100 * 3 ** extractor.frame_times(98, 8000)[INNER], rtol=0.004)


def test_a_steady_voice_is_periodic_with_no_jitter(isa):
    rows = compute(harmonics(125), 8000, "periodicity,jitter", instruction_set=isa)[INNER]
    assert rows[:, 0].min() > 0.9
    assert_array_equal(rows[:, 1], 0)


@pytest.mark.parametrize(("second", "expected"), [(120, 0), (20, 0), (66, 3 / 62)])
def test_period_doubling_is_not_jitter(isa, second, expected):
    """Frames 30 ms apart see a period of 60 samples, then the second one."""

    def pulses(period):
        return 1000 * np.tile(np.eye(period)[0], 12)[:240] * 0.99 ** np.arange(240)

    samples = np.concatenate([pulses(60)] * 3 + [pulses(second)] * 3)
    rows = compute(samples, 8000, "jitter", frame_length=30, frame_shift=30, instruction_set=isa)
    assert rows[2, 0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("slope", [0.01, -0.006])
def test_a_formant_glide_has_its_slope(isa, slope):
    """Four resonances; the second one's frequency is multiplied by exp(slope) each frame."""
    samples = np.tile(np.eye(80)[0], 30) * 1000.0
    glide = 1400 * np.exp(slope * (np.arange(len(samples)) / 80 - 15))
    for formant in (
        np.full_like(glide, 500),
        glide,
        *(np.full_like(glide, f) for f in (2500, 3400)),
    ):
        y = np.zeros(len(samples) + 2)
        for n, x in enumerate(samples):
            y[n] = (
                x + 2 * 0.93 * np.cos(2 * np.pi * formant[n] / 8000) * y[n - 1] - 0.93**2 * y[n - 2]
            )
        samples = y[:-2]
    rows = compute(
        samples, 8000, "alphas", alphas_order=8, alphas_preemphasis=0, instruction_set=isa
    )
    assert_allclose(rows[5:-5].mean(axis=0), [0, slope, 0, 0, 0, 0, 0, 0], atol=5e-4)


def test_white_noise_is_unvoiced(isa):
    rows = compute(
        noise(20), 8000, "pitch,periodicity,mask", FeatureOptions(**PAPER.mask), instruction_set=isa
    )
    assert np.mean(rows[:, 0] > 0) < 0.01
    assert rows[:, 1].mean() < 0.3
    assert rows[:, 2:].mean() < 0.05


def test_only_the_harmonic_channels_are_voiced(isa):
    samples = harmonics(160, highest=1000) + noise() / 100
    share = compute(samples, 8000, "mask", FeatureOptions(**PAPER.mask), instruction_set=isa)[
        INNER
    ].mean(axis=0)
    assert share[2:8].min() > 0.95
    assert share[13:].max() < 0.2


def test_the_comb_cancels_a_voice_but_not_noise(isa):
    def left_after_comb(samples):
        powers = compute(samples, 8000, "spade-powers", instruction_set=isa)[20:-8]
        return np.median(np.exp(powers[:, 24:] - powers[:, :24]), axis=0)

    assert left_after_comb(harmonics(100, highest=3900)).max() < 0.02
    assert left_after_comb(noise())[-6:].min() > 1


def test_foreground_is_the_loud_part(isa):
    samples = noise(0.4) * np.repeat([0.01, 1, 1, 0.01], 800)
    foreground = compute(samples, 8000, "foreground", instruction_set=isa)[:, 0]
    assert foreground[9:29].all()
    assert not foreground[:7].any()
    assert not foreground[31:].any()


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
@pytest.mark.parametrize("level", [0, 1, -32768, 12345])
def test_silence_and_dc_are_silent(isa, rate, level):
    names = "periodicity,jitter,pitch,alphas,mask,voiced,foreground,ff,distance"
    rows = compute(np.full(rate // 2, level, np.int16), rate, names, instruction_set=isa)
    assert_array_equal(rows[:, :-20], 0)
    assert_array_equal(rows[:, -20:], 1)


AWKWARD = {
    "silence": np.zeros(4000),
    "dc": np.full(4000, 32767.0),
    "clipped": np.clip(100 * harmonics(120, 0.5), -32768, 32767),
    "nyquist": np.tile([32767.0, -32768.0], 2000),
    "impulse": np.r_[np.zeros(2000), 32767, np.zeros(2000)],
    "tone": 30000 * np.sin(np.arange(4000.0)),
    "ramp": np.arange(4000.0),
    "faint": noise(0.5) * 1e-22,
    "fading": noise(0.5) * 0.98 ** np.arange(4000),
    "huge": np.sign(harmonics(120, 0.5)) * 2.0**32,
    "one frame": noise()[:200],
}


@pytest.mark.filterwarnings("ignore::kaldi_voicing.VoicingWarning")
@pytest.mark.parametrize("method", ["nccf", "sift", "learned"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_signals_give_finite_features(isa, name, method):
    features = dict.fromkeys(["periodicity", "jitter", "pitch", *FEATURES])
    rows = compute(
        AWKWARD[name], 8000, features, unit_scale=False, pitch_method=method, instruction_set=isa
    )
    assert len(rows) == 1 + (len(AWKWARD[name]) - 200) // 80
    assert np.isfinite(rows).all()
    assert 0 <= rows[:, 0].min() <= rows[:, 0].max() <= 1
    low, high = (44, 901) if method == "learned" else (59, 411)
    assert all(f0 == 0 or low < f0 < high for f0 in rows[:, 2])


def test_level_changes_no_voicing_feature(isa):
    samples, names = (
        babbling(2).astype(float),
        "periodicity,jitter,pitch,alphas,distance,foreground",
    )
    loud, quiet = (compute(samples * g, 8000, names, instruction_set=isa) for g in (1, 1 / 256))
    assert_allclose(quiet, loud, atol=1e-3)
