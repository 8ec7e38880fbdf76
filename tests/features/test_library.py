"""The Python call: names, types, errors, long recordings and random options."""

import contextlib
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling, noise, random_options
from support import ROOT

from kaldi_voicing import (
    Extractor,
    FeatureOptions,
    InputError,
    OptionError,
    column_names,
    compute,
)
from kaldi_voicing.features import FEATURES, blocks

LEVEL_DEPENDENT = (
    "mask",
    "ff-mask",
    "voiced",
    "voicedness",
    "snr",
    "reliability",
    "ff-reliability",
    "pwcc",
    "kaldi-pitch-raw",
    "kaldi-pitch",
)
WIDTHS = {"alphas": 8, "distance": 20, "mask": 20, "ff": 18, "ff-mask": 18, "spade": 24}
WIDTHS |= {"lpcc": 13, "fbank": 20, "snr": 20, "reliability": 20, "ff-reliability": 18}
WIDTHS |= {"spade-powers": 48, "poles": 8, "pwcc": 13, "kaldi-pitch-raw": 2, "kaldi-pitch": 3}
WIDTHS |= {"kaldi-mfcc": 13, "kaldi-fbank": 23, "band-mask": 32, "speech-mask-inputs": 118}
WIDTHS |= {"speech-mask": 23, "masked-mfcc": 13, "masked-fbank": 23, "tone": 3, "f0-inputs": 336}
WIDTHS |= {"kaldi-plp": 13, "masked-plp": 13, "kaldi-spectrogram": 129, "cycles": 102}
WIDTHS |= {"htk": 12, "masked-htk": 12, "formants": 6}


def test_columns_come_in_the_order_asked():
    samples, names = babbling(1), FEATURES[::-1]
    options = FeatureOptions(speech_mask_version=1, sample_frequency=8000)
    alone = [compute(samples, 8000, [name], options) for name in names]
    assert [part.shape[1] for part in alone] == [WIDTHS.get(name, 1) for name in names]
    together = compute(samples, 8000, names, options)
    assert together.dtype == np.float32
    assert_allclose(together, np.hstack(alone), atol=1e-4)
    assert len(set(column_names(names, options=options))) == together.shape[1]


def test_column_names():
    assert column_names()[:3] == ["periodicity", "jitter", "alpha-frequency-1"]
    assert column_names("pitch", delta_order=2) == ["pitch", "delta-pitch", "delta-delta-pitch"]


@pytest.mark.parametrize("form", ["<i2", ">i2", "i4", "i8", "f4", ">f4", "f8", list, "strided"])
def test_the_type_of_the_samples_does_not_matter(form):
    samples = babbling(0.5, 16000)
    if form == "strided":
        other = np.c_[samples, samples][:, 0]
    else:
        other = samples.tolist() if form is list else samples.astype(form)
    assert_array_equal(compute(other, 16000), compute(samples, 16000))


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (np.zeros((800, 2)), 8000, "one channel"),
        (np.float64(3), 8000, "one channel"),
        ([0, np.nan], 8000, "NaN"),
        ([0, 1e300], 8000, "far outside"),
        (np.zeros(800, complex), 8000, "real numbers"),
        (np.zeros(800), 16, "sample rate"),
        (np.zeros(800), 8000.5, "whole number"),
    ],
)
def test_bad_audio(samples, rate, cause):
    with pytest.raises(InputError, match=cause):
        compute(samples, rate)


@pytest.mark.parametrize(
    ("features", "options", "cause"),
    [
        ("jiter", {}, "no feature 'jiter'"),
        ([], {}, "no features"),
        ("mask,mask", {}, "twice"),
        ("mask", {"frame_shfit": 5}, "no option 'frame_shfit'"),
        ("mask", {"snip_edges": "false"}, "type bool"),
        ("mask", {"mask_channels": 2}, "--mask-channels=2 must be at least 3"),
        ("mask", {"mask_bin_median_bins": 8}, "odd"),
        ("mask", {"mask_high_freq": 7600}, "Nyquist"),
        ("mask", {"frame_shift": 0.01}, "shift"),
        ("pitch", {"pitch_min_f0": 500, "pitch_max_f0": 400}, "lowest F0, 500 Hz"),
        ("jitter", {"periodicity_window": 10}, "max-lag < window"),
        ("spade", {"spade_ceps": 24}, "fewer cepstra"),
    ],
)
def test_bad_options(features, options, cause):
    with pytest.raises(OptionError, match=cause):
        compute(noise(), 8000, features, **options)


@pytest.mark.parametrize("rate", [8000, 16000, 22050])
@pytest.mark.parametrize("feature", [f for f in FEATURES if f not in LEVEL_DEPENDENT])
@pytest.mark.filterwarnings("ignore:.* changes nothing in ")
def test_blocks_leave_no_seam(monkeypatch, rate, feature):
    samples = babbling(7, rate)
    whole = compute(samples, rate, feature, delta_order=2, spade_level_floor=None)
    monkeypatch.setattr(blocks, "BLOCK_SECONDS", 2)
    cut = compute(samples, rate, feature, delta_order=2, spade_level_floor=None)
    assert_allclose(cut, whole, atol=2e-3 if "spade" in feature else 0)


def test_how_the_audio_arrives_does_not_matter(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SECONDS", 1)
    samples, extractor = babbling(9, 16000), Extractor(FEATURES)
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=300))
    streamed = extractor.compute_stream(np.split(samples, cuts), 16000)
    assert_array_equal(streamed, extractor.compute(samples, 16000))


def test_a_stream_may_reuse_its_buffer():
    samples, buffer = babbling(1), np.empty(1000, np.int16)
    pieces = (np.positive(piece, out=buffer) for piece in np.split(samples, 8))
    assert_array_equal(Extractor().compute_stream(pieces, 8000), compute(samples, 8000))


def test_a_stream_is_not_held():
    piece = babbling(10, 16000)
    tracemalloc.start()
    rows = Extractor("periodicity").compute_stream([piece] * 180, 16000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(rows) == 179998
    assert peak < 180 * piece.nbytes / 3


def test_threads_and_processes_can_share_an_extractor():
    extractor = Extractor(FEATURES, snip_edges=False)
    recordings = [babbling(n / 5) for n in range(12)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(extractor.compute, recordings, [8000] * 12))
    for samples, rows in zip(recordings, results, strict=True):
        assert_array_equal(rows, pickle.loads(pickle.dumps(extractor)).compute(samples, 8000))


@pytest.mark.filterwarnings("ignore::kaldi_voicing.VoicingWarning")
def test_any_options_are_refused_or_give_finite_features(isa):
    """Under the sanitizers this also checks each kernel's use of its scratch memory."""
    random, accepted = np.random.default_rng(0), 0
    for _ in range(400):
        rate = int(random.choice([1000, 8000, 16000, 22050, 48000]))
        samples = babbling(random.random() ** 3 / 2, rate)
        names = random.choice(FEATURES, 2, replace=False)
        with contextlib.suppress(OptionError):
            extractor = Extractor(names, instruction_set=isa, **random_options(random))
            rows = extractor.compute(samples, rate)
            assert rows.shape[1] == len(extractor._names_in(extractor.plan(rate)))
            assert np.isfinite(rows).all(), extractor.options
            accepted += len(rows) > 0
    assert accepted > 100


def test_the_median_networks_are_what_their_script_writes():
    written = subprocess.check_output([sys.executable, ROOT / "csrc/dsp/make_networks.py"])
    assert written == (ROOT / "csrc/dsp/median_networks.h").read_bytes()
