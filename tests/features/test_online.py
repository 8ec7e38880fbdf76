"""Streams: the batch's bytes however the audio is cut, within their latency, with causal levels."""

import contextlib
import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling, harmonics, noise, random_options
from streams import assert_same_bytes, pieces_of, streamed

from kaldi_voicing import (
    Extractor,
    InputError,
    OnlineExtractor,
    OptionError,
    compute,
)
from kaldi_voicing.features import FEATURES

LEVELLED = (
    "mask",
    "ff-mask",
    "voiced",
    "voicedness",
    "pitch",
    "norm-pitch",
    "spade",
    "snr",
    "reliability",
    "ff-reliability",
    "pwcc",
)
LEVELLED += ("kaldi-pitch-raw", "kaldi-pitch", "pitch-confidence", "tone", "f0-inputs")
LEVELLED += ("cycles", "cycle-jitter", "shimmer", "hnr")


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_gives_the_batch_bytes(feature, isa):
    samples, random = babbling(2.6, 16000), np.random.default_rng(0)
    whole = compute(samples, 16000, feature, online=True, instruction_set=isa)
    extractor = OnlineExtractor(16000, feature, instruction_set=isa)
    assert len(whole) == 258
    for longest in (300, 30000):
        assert_same_bytes(streamed(extractor, pieces_of(samples, random, longest)), whole)
        extractor.reset()


@pytest.mark.parametrize("rate", [8000, 11025, 48000])
@pytest.mark.parametrize("snip_edges", [True, False])
def test_one_sample_at_a_time_and_never_later_than_the_latency(rate, snip_edges):
    samples = babbling(0.7, rate)
    for features in (FEATURES, "periodicity", "spade-powers"):
        options = {"snip_edges": snip_edges, "delta_order": 1}
        extractor, batch = (
            OnlineExtractor(rate, features, **options),
            Extractor(features, **options),
        )
        parts = [extractor.accept_waveform(samples[n : n + 1]) for n in range(len(samples))]
        arrivals = np.repeat(np.arange(1, len(samples) + 1) / rate, [len(part) for part in parts])
        rows = np.vstack([*parts, extractor.input_finished()])
        assert_same_bytes(rows, compute(samples, rate, features, online=True, **options))
        centres = batch.frame_times(len(rows), rate)
        waits = arrivals - centres[: len(arrivals)]
        assert extractor.latency - 0.001 < waits.max() <= extractor.latency
        assert centres[len(arrivals)] + extractor.latency > len(samples) / rate


@pytest.mark.filterwarnings("ignore::kaldi_voicing.VoicingWarning")
def test_any_options_and_lengths_give_the_batch_bytes(isa):
    random, accepted = np.random.default_rng(1), 0
    for _ in range(150):
        rate = int(random.choice([1000, 8000, 16000, 22050]))
        samples = babbling(2 * random.random() ** 3, rate)
        names = random.choice(FEATURES, 2, replace=False)
        options = random_options(random) | {"online": True, "instruction_set": isa}
        with contextlib.suppress(OptionError):
            whole = compute(samples, rate, names, **options)
            extractor = OnlineExtractor(rate, names, **options)
            assert_same_bytes(streamed(extractor, pieces_of(samples, random, rate)), whole)
            accepted += len(whole) > 0
    assert accepted > 30


@pytest.mark.parametrize("feature", [f for f in FEATURES if f not in LEVELLED])
def test_features_without_levels_are_the_same_online(feature):
    samples = babbling(1.5)
    offline, online = (compute(samples, 8000, feature, online=flag) for flag in (False, True))
    assert_allclose(online, offline, atol=1e-4 if feature == "spade-powers" else 0)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_latencies(rate):
    latency = {feature: OnlineExtractor(rate, feature).latency for feature in FEATURES}
    assert max(latency[name] for name in ("periodicity", "jitter", "alphas", "distance")) <= 0.08
    assert max(latency.values()) <= 0.3
    assert latency["periodicity"] < 0.02 < latency["jitter"] < latency["distance"]
    assert OnlineExtractor(rate, "periodicity,jitter,alphas,distance").latency <= 0.08
    assert OnlineExtractor(rate, "pitch,pwcc", online_lookahead=50).latency < 0.13


def test_the_noise_floor_is_the_percentile_of_the_recent_past():
    samples = np.r_[noise(3), 10 * noise(3, seed=1)]
    options = {"online_level_window": 1000, "online_lookahead": 100, "noise_percentile": 30}
    fbank, snr = np.hsplit(compute(samples, 8000, "fbank,snr", online=True, **options), 2)
    for t in range(0, len(snr), 7):
        end = min(t + 11, len(snr))
        floor = np.percentile(fbank[max(end - 100, 0) : end], 30, axis=0, method="lower")
        assert_allclose(snr[t], (fbank[t] - floor) * 10 / np.log(10), atol=0.52)  # a bin's width


@pytest.mark.parametrize("feature", ["pwcc", "spade", "snr"])
def test_levels_settle_on_those_of_the_whole_recording(feature):
    samples = np.tile(babbling(1), 10)
    offline, online = (
        compute(samples, 8000, feature, online=flag)[-300:] for flag in (False, True)
    )
    assert np.abs(online - offline).mean() < 0.05 * offline.std()


def test_pitch_with_time_to_wait_is_the_offline_track():
    samples = babbling(4)
    track = functools.partial(compute, samples, 8000, "pitch", pitch_method="nccf")
    patient = track(online=True, online_lookahead=10000)
    assert_array_equal(patient, track())
    assert np.mean(track(online=True) == patient) > 0.97


@pytest.mark.parametrize("feature", ["pwcc", "spade", "snr"])
def test_levels_carry_over_as_if_the_audio_went_on(feature):
    first, second = babbling(3), np.r_[noise(0.5) / 10, babbling(1)]
    joined = compute(np.r_[first, second], 8000, feature, online=True)[300:]
    extractor = OnlineExtractor(8000, feature)
    fresh = streamed(extractor, [second])
    extractor.reset()
    streamed(extractor, [first])
    extractor.reset(keep_levels=True)
    carried = streamed(extractor, [second])
    assert np.abs(carried - joined)[5:].mean() < 0.2 * np.abs(fresh - joined)[5:].mean()
    extractor.reset()
    assert_same_bytes(streamed(extractor, [second]), fresh)


@pytest.mark.parametrize("method", ["nccf", "learned"])
def test_a_faint_hum_is_unvoiced_once_the_speakers_level_is_known(method):
    extractor, hum = OnlineExtractor(8000, "pitch", pitch_method=method), harmonics(100, 0.8) / 300
    assert streamed(extractor, [hum])[5:-5].all()
    extractor.reset()
    streamed(extractor, [harmonics(150)])
    extractor.reset(keep_levels=True)
    assert not streamed(extractor, [hum]).any()


def test_a_reset_in_mid_utterance_forgets_it():
    extractor, samples = OnlineExtractor(8000, FEATURES), babbling(1)
    extractor.accept_waveform(noise(0.77))
    extractor.reset()
    assert_same_bytes(streamed(extractor, [samples]), compute(samples, 8000, FEATURES, online=True))


def test_a_bad_piece_is_refused_and_nothing_is_lost():
    extractor, samples = OnlineExtractor(8000), babbling(1)
    before = extractor.accept_waveform(samples[:3000].tolist())
    for bad in (np.float32([1, np.nan]), np.float32([np.inf]), [1e300], np.zeros((9, 2)), 3):
        with pytest.raises(InputError):
            extractor.accept_waveform(bad)
    after = streamed(extractor, [samples[3000:].astype(">i2")])
    assert_same_bytes(np.vstack([before, after]), compute(samples, 8000))
    assert extractor.input_finished().shape == (0, 10)
    with pytest.raises(OptionError, match="reset"):
        extractor.accept_waveform(samples)
    with pytest.raises(OptionError, match="always online"):
        OnlineExtractor(8000, online=False)


def test_a_long_recording_in_chunks_is_one_stream():
    piece = babbling(10)
    options = {"features": "pwcc,pitch", "online": True}
    chunked = Extractor(**options).compute_stream(itertools.repeat(piece, 10), 8000)
    assert_same_bytes(chunked, compute(np.tile(piece, 10), 8000, **options))
