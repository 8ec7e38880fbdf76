"""OnlineMasker and AudioMasker."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling

from kaldi_voicing import (
    AudioMasker,
    Extractor,
    InputError,
    OnlineExtractor,
    OnlineMasker,
    OptionError,
    compute,
)
from kaldi_voicing.features import instruction_sets

each_mask = pytest.mark.parametrize("version", [1, 2, 3])


def noisy(length, rate=16000):
    speech = np.resize(babbling(1, rate), length)
    return np.rint(speech + np.random.default_rng(length).normal(0, 300, length)).astype(np.int16)


def streamed(masker, pieces):
    return np.concatenate([*map(masker.accept_waveform, pieces), masker.input_finished()])


def by_definition(samples, rate, **options):
    """Frames of three hops under a sine window, each frequency times the root of its share."""
    shares = compute(
        samples, rate, "speech-mask", snip_edges=False, num_mel_bins=128, low_freq=0, **options
    )
    hop = int(rate * 0.001 * 10)
    window = np.sin(np.pi * (np.arange(3 * hop) + 0.5) / (3 * hop))
    points = np.linspace(0, np.log1p(rate / 2 / 700), 130)[1:-1]
    bins = np.log1p(np.fft.rfftfreq(3 * hop, 1 / rate) / 700)
    padded = np.pad(samples.astype(float), (2 * hop, 4 * hop))
    out = np.zeros(len(padded))
    for t, start in enumerate(range(0, len(padded) - 3 * hop, hop), -1):
        share = np.interp(bins, points, shares[np.clip(t, 0, len(shares) - 1)])
        spectrum = np.fft.rfft(padded[start : start + 3 * hop] * window)
        frame = np.fft.irfft(spectrum * np.sqrt(share.clip(0.003)), 3 * hop)
        out[start : start + 3 * hop] += frame * window / 1.5
    return out[2 * hop :][: len(samples)]


@each_mask
@pytest.mark.parametrize("isa", instruction_sets())
@pytest.mark.parametrize("rate", [8000, 9700, 11025, 16000, 22050, 32000, 44100, 47900, 48000])
def test_the_definition(rate, isa, version):
    """Hops of 97 and 479 samples are primes. test_mask_2_audio.py has the other output."""
    samples = noisy(rate // 2 + rate // 271, rate)
    options = {"speech_mask_version": version, "instruction_set": isa}
    masked = AudioMasker(**options, speech_mask_for="clean-trained").apply(samples, rate)
    assert_allclose(masked, by_definition(samples, rate, **options), atol=0.05)
    assert np.abs(masked - samples).max() > 100


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from([1, 2, 3]),
    st.sampled_from([8000, 11025, 16000, 44100]),
    st.integers(0, 200) | st.integers(0, 40_000),
    st.lists(st.floats(0, 1), max_size=30),
)
def test_the_same_bytes_however_the_audio_is_cut(version, rate, length, cuts):
    samples = noisy(length, rate)
    pieces = np.split(samples, sorted(int(cut * length) for cut in cuts))
    whole = AudioMasker(speech_mask_version=version).apply(samples, rate)
    masker = OnlineMasker(rate, speech_mask_version=version)
    masker.accept_waveform(noisy(777))
    masker.reset()
    assert len(whole) == length and streamed(masker, pieces).tobytes() == whole.tobytes()


@each_mask
@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100, 48000])
def test_no_more_is_held_back_than_the_latency_says(rate, version):
    masker, held, most = OnlineMasker(rate, speech_mask_version=version), 0, 0
    for piece in np.array_split(noisy(rate // 2, rate), 1000):
        held += len(piece) - len(masker.accept_waveform(piece))
        most = max(most, held)
    assert masker.latency - 0.002 < most / rate <= masker.latency < 0.15


@each_mask
def test_a_floor_of_one_changes_no_sample(version):
    samples = np.random.default_rng(0).normal(0, 3000, 9001).astype(np.float32)
    masker = AudioMasker(speech_mask_floor=1, speech_mask_version=version)
    assert_array_equal(masker.apply(samples, 22050), samples)


@each_mask
@pytest.mark.parametrize("offset", [0, 100])
def test_no_digital_silence_is_made_and_none_is_filled(offset, version):
    hiss = np.rint(np.random.default_rng(0).normal(offset, 1.5, 16000))
    samples = np.r_[hiss, noisy(8000), hiss, np.zeros(8000)].astype(np.int16)
    masked = np.rint(AudioMasker(speech_mask_version=version).apply(samples, 16000))
    assert np.ptp(masked[:40_000].reshape(-1, 160), axis=1).min() > 0
    assert not masked[40_500:].any()


def test_floats_on_another_scale_are_masked_alike():
    samples = noisy(16000)
    small = AudioMasker().apply(samples / 32768, 16000)
    assert_allclose(small * 32768, AudioMasker().apply(samples, 16000), atol=2)


CALLS = {
    "compute": lambda x, **how: compute(x, 16000, "kaldi-mfcc", **how),
    "pieces": lambda x, **how: Extractor("kaldi-mfcc").compute_stream([x], 16000, **how),
    "online": lambda x, **how: streamed(OnlineExtractor(16000, "kaldi-mfcc", **how), [x]),
    "piece": lambda x, **how: OnlineExtractor(16000, "kaldi-mfcc").accept_waveform(x, **how),
    "audio": lambda x, **how: AudioMasker().apply(x, 16000, **how),
    "live audio": lambda x, **how: streamed(OnlineMasker(16000, **how), [x]),
    "packet of audio": lambda x, **how: OnlineMasker(16000).accept_waveform(x, **how),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_call_takes_the_same_forms(name):
    call, samples = CALLS[name], noisy(8000)
    wanted = call(samples)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for form in samples[None], samples[:, None], samples.tolist(), samples.astype(">i4"):
            assert_array_equal(call(form), wanted)
        assert_array_equal(call(memoryview(samples)), wanted)
        unit = call(samples[None] / 32768, unit_scale=True)
    assert_array_equal(unit * (32768 if "audio" in name else 1), wanted)


@pytest.mark.parametrize("name", CALLS)
def test_every_call_names_what_it_cannot_be_sure_of(name):
    call, samples = CALLS[name], noisy(8000)
    data = samples.tobytes()
    for form in data, bytearray(data), memoryview(data):
        with pytest.raises(InputError, match="frombuffer"):
            call(form)
    with pytest.raises(InputError, match="one channel"):
        call(np.c_[samples, samples])
    with pytest.raises(InputError, match="is for floats"):
        call(samples, unit_scale=True)


def test_a_bad_piece_is_refused_and_nothing_is_lost():
    masker, samples = OnlineMasker(16000), noisy(9000)
    before = masker.accept_waveform(samples[:4000])
    with pytest.raises(InputError, match="NaN"):
        masker.accept_waveform(np.float32([1, np.nan]))
    whole = np.r_[before, streamed(masker, [samples[4000:]])]
    assert_array_equal(whole, streamed(OnlineMasker(16000), [samples]))
    assert len(masker.input_finished()) == 0
    with pytest.raises(OptionError, match="reset"):
        masker.accept_waveform(samples)
    with pytest.raises(OptionError, match="no option 'mask_threshold'"):
        OnlineMasker(16000, mask_threshold=0.3)


def test_a_masker_can_be_pickled():
    masker, samples = AudioMasker(speech_mask_version=1), noisy(8000)
    copy = pickle.loads(pickle.dumps(masker))
    assert_array_equal(copy.apply(samples, 16000), masker.apply(samples, 16000))
    assert np.abs(AudioMasker().apply(samples, 16000) - masker.apply(samples, 16000)).max() > 10


@pytest.mark.parametrize("output", ["noise-trained", "clean-trained"])
@pytest.mark.parametrize(("rate", "offset"), [(8000, -5000), (16000, 3000), (44100, 400)])
def test_an_offset_passes_through_and_changes_nothing_else(rate, offset, output):
    samples = np.r_[np.random.default_rng(0).normal(0, 100, rate // 2), noisy(rate, rate)].round()
    plain, moved = (
        AudioMasker(speech_mask_for=output).apply(x, rate) for x in (samples, samples + offset)
    )
    assert np.std(moved - offset - plain) < 0.03 * np.std(samples - plain)
    live = streamed(
        OnlineMasker(rate, speech_mask_for=output), np.array_split(samples + offset, 37)
    )
    assert_array_equal(live, moved)
