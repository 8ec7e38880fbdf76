"""speech-mask, masked-mfcc, masked-fbank and masked audio."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dct
from support import shared

from kaldi_voicing import OnlineExtractor, compute
from kaldi_voicing.core.options import SpeechMaskOptions
from kaldi_voicing.masking.maskers import AudioMasker
from kaldi_voicing.noise.mixing import MixOptions, mix_noise, resample

CONFIGS = [
    {},
    {"num_mel_bins": 40, "low_freq": 40, "high_freq": -200},
    {"num_mel_bins": 15, "snip_edges": False, "frame_shift": 12.5, "vtln_warp": 0.9},
]


def pair(rate, snr=5):
    """Speech by a talker whom the mask has not heard, and the same in violet noise."""
    speech, own = soundfile.read(shared("reference/kaldi/wav/an406-fcaw-b.wav"), dtype="int16")
    noise = np.diff(np.random.default_rng(0).normal(0, 1000, 10 * rate))
    mixture = mix_noise(resample(speech, own, rate), noise, rate, MixOptions(snr=snr), key="a")
    return mixture.speech, mixture.noisy


@pytest.mark.parametrize("config", CONFIGS, ids=str)
@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.filterwarnings("ignore:.* changes nothing in ")
def test_the_definitions(rate, config):
    noisy, config = pair(rate)[1], config | {"dither": 0, "use_energy": False}
    mask, plain, masked, cepstra = (
        compute(noisy, rate, name, cepstral_lifter=0, **config)
        for name in ("speech-mask", "kaldi-fbank", "masked-fbank", "masked-mfcc")
    )
    assert mask.min() >= 0 and mask.max() <= 1 and mask.std() > 0.2
    assert_allclose(masked, plain + np.log(np.maximum(mask, 0.003)), atol=1e-4)
    assert_allclose(cepstra, dct(masked, norm="ortho")[:, :13], atol=1e-3)
    roots = (
        compute(noisy, rate, f"{n}-fbank", use_power=False, **config) for n in ("masked", "kaldi")
    )
    assert_allclose(2 * np.subtract(*roots), masked - plain, atol=1e-3)


def test_kaldis_bins_at_8_khz_are_the_bands():
    noisy = pair(8000)[1]
    bands = compute(noisy, 8000, "band-mask")[:, 1:24]
    assert_allclose(compute(noisy, 8000, "speech-mask"), bands, atol=1e-5)


def test_a_floor_of_one_gives_kaldis_features():
    noisy = pair(16000)[1]
    masked = compute(noisy, 16000, "masked-mfcc", speech_mask_floor=1)
    assert_allclose(masked, compute(noisy, 16000, "kaldi-mfcc"), atol=1e-4)


@pytest.mark.parametrize("rate", [8000, 16000, 22050])
def test_masking_moves_noisy_features_towards_clean_and_leaves_those(rate):
    clean, noisy = pair(rate)
    wanted = compute(clean, rate, "kaldi-fbank", use_energy=True, high_freq=min(rate / 2, 7800))

    def distance(samples, feature):
        found = compute(samples, rate, feature, use_energy=True, high_freq=min(rate / 2, 7800))
        return np.abs(found - wanted).mean(axis=0)

    before, after = distance(noisy, "kaldi-fbank"), distance(noisy, "masked-fbank")
    assert after[1:].mean() < 0.6 * before[1:].mean() and after[0] < 0.7 * before[0]
    assert distance(clean, "masked-fbank").mean() < 0.45


@pytest.mark.parametrize("use_power", [True, False])
def test_digital_silence_keeps_the_level_of_kaldis_dither(use_power):
    plain, masked = (
        compute(np.zeros(16000, np.int16), 16000, f"{name}-fbank", use_power=use_power)
        for name in ("kaldi", "masked")
    )
    assert_allclose(masked.mean(axis=0), plain.mean(axis=0), atol=0.3)


@pytest.mark.parametrize("feature", ["speech-mask", "masked-mfcc", "masked-fbank"])
def test_offline_values_are_the_streams_within_120_ms(feature):
    noisy = pair(16000)[1]
    assert OnlineExtractor(16000, feature).latency <= 0.12
    assert_array_equal(compute(noisy, 16000, feature), compute(noisy, 16000, feature, online=True))


def test_the_share_of_speech_as_a_gate_and_as_reliability():
    noisy = pair(8000)[1]
    above = compute(noisy, 8000, "speech-mask", num_mel_bins=20) > 0.4
    assert 0.1 < above.mean() < 0.9
    assert_array_equal(compute(noisy, 8000, "reliability", reliability_speech=0.4), above)
    gated = compute(noisy, 8000, "mask", gate_speech=0.4)
    assert_array_equal(gated, compute(noisy, 8000, "mask") * above)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 48000])
def test_masked_audio_has_the_masked_features(rate):
    noisy, top = pair(rate)[1], {"high_freq": min(rate / 2, 7800), "dither": 0}
    masked = AudioMasker(speech_mask_for="clean-trained").apply(noisy, rate)
    wanted = compute(noisy, rate, "masked-fbank", **top)
    after, before = (
        np.abs(compute(x, rate, "kaldi-fbank", **top) - wanted).mean() for x in (masked, noisy)
    )
    assert len(masked) == len(noisy) and after < 0.2 * before


@pytest.mark.parametrize("length", [0, 1, 39, 40, 41, 81, 160, 90_001])
def test_audio_that_is_not_turned_down_comes_back_as_it_was(length):
    samples = np.random.default_rng(length).normal(0, 1000, length)
    back = AudioMasker(SpeechMaskOptions(speech_mask_floor=1)).apply(samples, 8000)
    assert_allclose(back, samples, atol=0.01)
