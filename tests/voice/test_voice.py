"""Glottal cycles, jitter, shimmer, HNR and CPPS, on vowels with known answers and beside Praat."""

import importlib

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy.signal import resample_poly
from support import oracle, shared

from evaluation.benchmarks.vowels import local_percent, make_vowel, with_noise
from kaldi_voicing import Extractor, OptionError, compute, voice_report
from kaldi_voicing.voice.cycles import Cycles, cycles_in

MEASURES = "cycle-jitter,shimmer,hnr,cpp"


def report_of(vowel, **options):
    return voice_report(vowel.samples, vowel.rate, **options)


def quotient(values, span):
    """The perturbation quotient, as published."""
    means = np.convolve(values, np.ones(span) / span, "valid")
    return 100 * np.abs(values[span // 2 : -(span // 2)] - means).mean() / values.mean()


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_each_cycle_is_marked_to_a_fraction_of_a_sample(rate, isa):
    vowel, extractor = make_vowel(110, rate, 2, 6, 0), Extractor("cycles", instruction_set=isa)
    rows = extractor.compute(vowel.samples, rate)
    cycles = Cycles(*cycles_in(rows, extractor.frame_times(len(rows), rate))[2:-2].T)
    nearest = np.abs(cycles.time[:, None] - vowel.times).argmin(axis=1)
    assert len(nearest) > len(vowel.times) - 10 and set(np.diff(nearest)) == {1}
    assert_allclose(cycles.period, 1000 * np.diff(vowel.times)[nearest], atol=0.3 / 16)
    assert abs(cycles.change - 20 * np.diff(np.log10(vowel.amplitudes))[nearest]).mean() < 0.15


def test_each_figure_follows_its_definition():
    vowel = make_vowel(100, 16000, 1.5, 5, 1)
    periods, sizes = np.diff(vowel.times), vowel.amplitudes
    wanted = {
        "duration_s": 1.5,
        "f0_median_hz": 100,
        "jitter_local_percent": local_percent(periods),
        "jitter_absolute_us": 1e6 * np.abs(np.diff(periods)).mean(),
        "jitter_rap_percent": quotient(periods, 3),
        "jitter_ppq5_percent": quotient(periods, 5),
        "shimmer_local_percent": local_percent(sizes),
        "shimmer_local_db": 20 * np.abs(np.diff(np.log10(sizes))).mean(),
        **{f"shimmer_apq{n}_percent": quotient(sizes, n) for n in (3, 5, 11)},
        "voice_breaks": 0,
        "cycles": len(periods),
    }
    found = report_of(vowel)
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=0.06)


@pytest.mark.parametrize("f0", [80, 220, 400])
def test_jitter_and_shimmer_rise_with_the_truth(f0):
    for column, name, levels in (
        (0, "jitter_local_percent", [(0.3, 2), (1, 2), (3.2, 2)]),
        (1, "shimmer_local_percent", [(0.3, 1), (0.3, 4), (0.3, 12)]),
    ):
        vowels, truth = [make_vowel(f0, 16000, *x, 2) for x in levels], np.array(levels)[:, column]
        reported = [report_of(vowel)[name] for vowel in vowels]
        framed = [np.median(compute(v.samples, 16000, MEASURES)[25:-25, column]) for v in vowels]
        for found in reported, framed:
            assert (np.diff(found) > 0).all()
            assert_allclose(found, truth, rtol=0.35, atol=0.1 + column)


@pytest.mark.parametrize("snr", [10, 20, 30])
def test_hnr_is_the_signal_to_noise_ratio(snr):
    vowel = with_noise(make_vowel(150, 16000, 0, 0, 0), snr, 0, 0)
    assert report_of(vowel)["hnr_db"] == pytest.approx(snr, abs=0.6)
    assert np.median(compute(vowel.samples, 16000, "hnr")[25:-25]) == pytest.approx(snr, abs=1)


def test_cpps_falls_as_noise_rises():
    vowel = make_vowel(150, 16000, 0.3, 2, 0)
    assert (
        np.diff([report_of(with_noise(vowel, s, 0, 0))["cpps_db"] for s in (30, 10, 0)]) < 0
    ).all()


def test_a_strong_second_harmonic_is_not_taken_for_the_first():
    turns = 2 * np.pi * 370 * np.arange(24000) / 16000
    samples = 1500 * np.sin(turns) + 6000 * np.sin(2 * turns) + 900 * np.sin(3 * turns)
    found = voice_report(samples + np.random.default_rng(0).normal(0, 1400, 24000), 16000)
    assert found["f0_median_hz"] == pytest.approx(370, rel=0.01)


def test_a_pause_is_one_break_and_no_jitter():
    low, high = (make_vowel(f0, 16000, 0.5, 2, 0).samples for f0 in (100, 200))
    found = voice_report(np.r_[low, 0.1 * high], 16000)
    assert found["voice_breaks"] == 1 and found["jitter_local_percent"] == pytest.approx(
        0.5, abs=0.15
    )


@pytest.mark.parametrize(
    "samples",
    [np.zeros(0), np.zeros(50), np.zeros(16000), np.random.default_rng(0).normal(0, 900, 16000)],
    ids=["empty", "short", "silence", "noise"],
)
def test_no_voice_gives_empty_figures_and_zero_features(samples):
    found = voice_report(samples, 16000)
    assert found["cycles"] == 0 and found["duration_s"] == len(samples) / 16000
    assert {x for name, x in found.items() if name[:3] in ("f0_", "jit", "shi", "hnr")} == {None}
    rows = compute(samples, 16000, MEASURES)
    assert not rows[:, :3].any() and np.isfinite(rows).all() and rows[:, 3].any() == samples.any()


def test_neither_gain_nor_polarity_matters():
    vowel = with_noise(make_vowel(130, 16000, 1, 4, 0), 30, 0, 0)
    wanted = report_of(vowel)
    wanted["intensity_db"] -= 20 * np.log10(64)
    assert voice_report(vowel.samples / -64, 16000) == pytest.approx(wanted, rel=0.01)


def test_an_option_that_the_report_does_not_read_is_refused():
    with pytest.raises(OptionError, match="no option 'num_ceps'"):
        voice_report(np.zeros(8000), 8000, num_ceps=3)


def sentences(count):
    return [soundfile.read(path) for path in sorted(shared("corpora/fda").glob("*.flac"))[::count]]


def test_the_sample_rate_does_not_matter():
    for samples, rate in sentences(13):
        low, high = (
            voice_report(resample_poly(samples, new, rate), new, unit_scale=True)
            for new in (16000, 44100)
        )
        assert low == pytest.approx(high, rel=0.05)


def test_real_speech_agrees_with_praat():
    sound, speech = oracle("parselmouth").Sound, sentences(3)
    praat_report = importlib.import_module("evaluation.benchmarks.praat_report").praat_report
    ours = [voice_report(*each, unit_scale=True) for each in speech]
    theirs = [praat_report(sound(*each), cpps=False) for each in speech]
    for name in "f0_median_hz", "jitter_absolute_us", "hnr_db", "cycles":
        pairs = ([report[name] for report in reports] for reports in (ours, theirs))
        assert np.corrcoef(*pairs)[0, 1] > 0.85, name
