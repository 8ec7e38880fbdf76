"""The learned tracker on signals whose F0 is known: pitch, pitch-confidence and tone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, shared

from kaldi_voicing import Extractor, OnlineExtractor, OptionError, VoicingWarning, compute, formats

RATE = 16000


def voice(f0, rate=RATE, first=1):
    """Harmonics up to 3.4 kHz that fall by 6 dB an octave. `f0` has a value for each sample."""
    numbers = np.arange(first, max(3400 // f0.max(), first) + 1)[:, None]
    return 3000 * np.sum(np.sin(2 * np.pi * numbers * np.cumsum(f0) / rate) / numbers, axis=0)


def glide(start, end, seconds=0.8):
    return np.geomspace(start, end, round(seconds * RATE))


def hiss(length, deviation=30):
    return np.random.default_rng(0).normal(0, deviation, length)


def between_pauses(sound):
    return np.pad(sound, RATE // 2) + hiss(len(sound) + RATE)


@pytest.mark.parametrize("f0", [50, 61, 83, 100, 120, 177, 260, 405, 450, 555, 690, 800])
@pytest.mark.parametrize("rate", [8000, 44100])
def test_a_steady_voice_from_50_to_800_hz(f0, rate, isa):
    found = compute(voice(np.full(rate, f0), rate), rate, "pitch", instruction_set=isa)[8:-8, 0]
    assert np.mean(np.abs(found / f0 - 1) < 0.01) > 0.95


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize(("start", "end"), [(55, 90), (220, 110), (300, 600), (790, 500)])
def test_a_glide_between_pauses(start, end, online):
    extractor, true = Extractor("pitch,pitch-confidence", online=online), glide(start, end)
    f0, confidence = extractor.compute(between_pauses(voice(true)), RATE).T
    times = extractor.frame_times(len(f0), RATE) - 0.5
    inside, outside = np.abs(times - 0.4) < 0.35, np.abs(times - 0.4) > 0.45
    assert_allclose(f0[inside], true[(times[inside] * RATE).astype(int)], rtol=0.02)
    assert not f0[outside].any() and confidence[outside].mean() < 0.02
    assert_array_equal(f0 > 0, confidence >= np.float32(0.7))


def test_a_missing_fundamental():
    f0 = compute(between_pauses(voice(glide(100, 120), first=3)), RATE, "pitch")[55:120]
    assert f0.min() > 100 and f0.max() < 120


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_behind_a_voice_is_not_voiced(mains):
    speech = between_pauses(voice(glide(170, 230)))
    f0 = compute(speech + 0.18 * voice(np.full(len(speech), mains)), RATE, "pitch")[:, 0]
    assert np.mean(np.r_[f0[:43], f0[-43:]] > 0) < 0.05 and (f0[55:120] > 165).all()


@pytest.mark.parametrize("samples", [np.zeros(RATE), np.full(RATE, 900), hiss(3 * RATE, 2000)])
def test_silence_and_hiss_are_unvoiced(samples):
    rows = compute(samples, RATE, "pitch,tone")
    assert not rows[:, 0].any() and np.isfinite(rows).all()


def test_gain_changes_nothing(speech):
    samples, rate = speech
    loud, quiet = (compute(samples * gain, rate, "pitch-confidence") for gain in (50.0, 0.01))
    assert_allclose(loud, quiet, atol=0.02)


def test_the_range_and_the_threshold_can_be_set():
    samples = between_pauses(voice(glide(200, 400)))
    f0 = compute(samples, RATE, "pitch", f0_min=250, f0_max=300, f0_threshold=0)
    assert f0.min() >= 250 and f0.max() <= 300
    with pytest.raises(OptionError, match="the lowest F0, 300 Hz"):
        compute(samples, RATE, "pitch", f0_min=300, f0_max=250)


def test_the_default_is_the_learned_tracker_in_any_range(speech):
    def track(**options):
        return compute(*speech, "pitch,norm-pitch", **options)

    assert_array_equal(track(), track(pitch_method="learned"))
    assert not np.array_equal(track(), track(pitch_method="nccf"))
    assert_array_equal(track(pitch_min_f0=90, pitch_max_f0=210), track(f0_min=90, f0_max=210))
    with pytest.warns(VoicingWarning, match="--pitch-threshold changes nothing"):
        assert_array_equal(track(pitch_threshold=0.5), track())


def test_the_masks_weights_are_not_a_trackers(speech):
    with pytest.raises(OptionError, match="not a pitch tracker's weights"):
        compute(*speech, "pitch", f0_weights=str(ROOT / "csrc/weights/speech-mask-1.bin"))


def test_tone_has_the_slope_and_not_the_speakers_level():
    low, high = (compute(between_pauses(voice(glide(f, 2 * f))), RATE, "tone") for f in (90, 250))
    assert_allclose(low[58:118, 1], high[58:118, 1], atol=0.06)
    assert low[58:118, 2].mean() == pytest.approx(10 * np.log(2) / 80, rel=0.25)
    assert low[118, 1] - low[58, 1] == pytest.approx(2 * np.log(2) * 60 / 80, rel=0.1)
    assert low[58:118, 0].mean() < low[:40, 0].mean() - 0.5
    assert np.abs(np.diff(low[:, 1])).max() < 0.5 and OnlineExtractor(RATE, "tone").latency <= 0.3


def test_tone_is_in_the_manner_of_kaldis_columns():
    audio = formats.read_audio(str(shared("reference/kaldi/wav/an406-fcaw-b.wav")))
    rows = compute(audio.read(), RATE, "tone,kaldi-pitch,pitch")
    voiced = rows[rows[:, 6] > 0]
    assert np.corrcoef(rows[:, 0], rows[:, 3])[0, 1] > 0.7
    assert np.corrcoef(voiced[:, 1], voiced[:, 4])[0, 1] > 0.7
