"""The report follows the voice, and not its level, the room or the way that the file was cut."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import oracle

from evaluation.benchmarks.vowels import make_vowel, with_noise
from kaldi_voicing import compute, voice_report

RATE = 16000
VOWEL = with_noise(make_vowel(140, RATE, 0.7, 3, 0), 25, 0, 0).samples
HELD = VOWEL[RATE // 4 : -RATE // 4]


def tone(hertz, seconds=1.0, amplitude=8000):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(int(seconds * RATE)) / RATE)


def room(seconds):
    return np.random.default_rng(0).normal(0, 3, int(seconds * RATE))


def through_a_formant(samples, hertz, bandwidth):
    pole = np.exp((-np.pi * bandwidth + 2j * np.pi * hertz) / RATE)
    return lfilter([1], np.poly([pole, pole.conjugate()]).real, samples)


def fading(samples):
    return samples * np.interp(np.arange(len(samples)) / len(samples), [0.48, 0.52], [1, 0.25])


def test_a_softer_half_is_still_voiced():
    found = voice_report(fading(HELD), RATE)
    assert found["voiced_percent"] > 95 and found["voice_breaks"] == 0


@pytest.mark.parametrize("f0", [110, 190, 260])
def test_a_softer_half_of_a_very_breathy_vowel_is_still_voiced(f0):
    random = np.random.default_rng(f0)
    sources = [np.arange(4 * RATE) % (RATE // f0) == 0, random.normal(size=4 * RATE)]
    for hertz in 700, 1200:
        sources = through_a_formant(sources, hertz, 200)
    voice, breath = ((x - x.mean()) / x.std() for x in sources)
    found = voice_report(fading(3000 * (voice + 0.7 * breath)), RATE)
    assert found["voiced_percent"] > 90
    assert found["f0_median_hz"] == pytest.approx(f0, rel=0.02)


@pytest.mark.parametrize("pole", [0, 0.9, 0.999])
def test_steady_noise_is_no_voice(pole):
    assert voice_report(lfilter([100], [1, -pole], room(10)), RATE)["voiced_percent"] < 1


@pytest.mark.parametrize("hertz", [50, 60, 100, 120])
def test_hum_in_long_pauses_is_no_voice(hertz):
    samples = np.r_[room(3), HELD, room(3)]
    found = voice_report(samples + tone(hertz, 8, HELD.std() / 20)[: len(samples)], RATE)
    assert found["f0_median_hz"] == pytest.approx(140, rel=0.01)
    assert found["voiced_percent"] == pytest.approx(100 * len(HELD) / len(samples), abs=2)


@pytest.mark.parametrize(("mains", "f0"), [(60, 182), (50, 152), (50, 185)])
def test_loud_hum_does_not_take_the_f0_of_a_voice_near_its_multiple(mains, f0):
    voice = make_vowel(f0, RATE, 0.5, 3, 0).samples[RATE // 4 : -RATE // 4]
    hum = sum(tone(mains * n) / n for n in range(1, 8))
    samples = voice + hum * voice.std() / hum.std() / 2
    assert voice_report(samples, RATE)["f0_median_hz"] == pytest.approx(f0, rel=0.02)


def test_cycles_that_alternate_are_shimmer_and_not_half_the_f0():
    pulses = np.zeros(RATE)
    pulses[::288], pulses[146::288] = 1, 0.7
    for hertz in 700, 1100:
        pulses = through_a_formant(pulses, hertz, 90)
    found = voice_report(3000 * pulses / pulses.std(), RATE)
    assert found["f0_median_hz"] == pytest.approx(111, rel=0.05)
    assert found["shimmer_local_percent"] == pytest.approx(35, rel=0.15)


def test_the_marks_do_not_depend_on_the_first_cycle():
    """A click at the start is that cycle's greatest peak."""
    places = []
    for place in range(0, 114, 19):
        samples = HELD.copy()
        samples[100 + place : 103 + place] += 14000
        rows = compute(samples, RATE, "cycles")[50:70]
        places.append((10 * np.arange(20) + rows[:, 0])[rows[:, 1] > 0][:5])
    assert np.ptp(places, axis=0).max() < 0.1


@pytest.mark.parametrize("hertz", [40, 60, 100, 440, 950, 1400])
def test_a_pure_tone_has_its_frequency_in_every_frame(hertz, isa):
    f0 = compute(tone(hertz), RATE, "voice-pitch", instruction_set=isa)[10:-10]
    assert f0 == pytest.approx(hertz, rel=0.01)


@pytest.mark.parametrize("period", [410, 350, 290])
def test_the_longest_cycles_have_their_period_and_no_jitter(period, isa):
    pulses = np.arange(2 * RATE) % period == 0
    samples = through_a_formant(4000 * pulses, 600, 90)
    periods = compute(samples, RATE, "cycles", instruction_set=isa)[20:-20, 1]
    assert np.count_nonzero(periods) == pytest.approx(len(periods) * RATE / 100 / period, abs=1)
    assert periods[periods > 0] == pytest.approx(1000 * period / RATE, rel=0.001)


@pytest.mark.parametrize("hertz", [1700, 2200, 2900])
def test_past_the_range_there_is_no_value(hertz):
    assert voice_report(tone(hertz), RATE)["f0_median_hz"] is None


def test_a_vowel_of_100_ms_has_an_f0():
    assert voice_report(HELD[:1600], RATE)["f0_median_hz"] == pytest.approx(140, rel=0.02)


@pytest.mark.parametrize(
    "cut",
    [np.r_[room(1), HELD, room(1)], HELD + 500, HELD[53:-41]],
    ids=["pauses", "offset", "trimmed"],
)
def test_jitter_and_shimmer_do_not_depend_on_the_cut(cut):
    tight, found = voice_report(HELD, RATE), voice_report(cut, RATE)
    for name in "jitter_local_percent", "shimmer_local_percent", "cpps_voiced_db":
        assert found[name] == pytest.approx(tight[name], rel=0.05), name


@pytest.mark.parametrize(
    ("f0", "formants"),
    [
        (100, (730, 1090, 2440, 3500, 4500)),
        (200, (440, 2760, 3370, 4350)),
        (250, (750, 1400, 3100, 4600)),
    ],
    ids=["man", "woman", "child"],
)
def test_formants_need_no_ceiling(f0, formants, isa):
    samples = lfilter([1], [1, -0.97], np.arange(RATE) % (RATE // f0) == 0)
    for hertz in formants:
        samples = through_a_formant(samples, hertz, 50 + hertz / 30)
    samples = 8000 * (samples - samples.mean()) / samples.std() / 4
    rows = compute(samples, RATE, "formants", instruction_set=isa)
    assert np.median(rows[:, :3], axis=0) == pytest.approx(formants[:3], rel=0.03)
    assert voice_report(samples, RATE)["f2_median_hz"] == pytest.approx(formants[1], rel=0.03)


@pytest.mark.parametrize("decibels", [-6, 0, 12])
def test_h1_h2_is_the_ratio_of_the_harmonics(decibels):
    samples = tone(170) + tone(340) * 10 ** (-decibels / 20) + tone(510) / 3
    assert voice_report(samples, RATE)["h1_h2_db"] == pytest.approx(decibels, abs=0.3)


def test_an_octave_apart_is_a_deviation_of_six_semitones():
    found = voice_report(np.r_[tone(120), tone(240)], RATE)
    assert found["f0_sd_semitones"] == pytest.approx(6, abs=0.2)


def test_intensity_is_praats():
    theirs = oracle("parselmouth").Sound(HELD / 32768, RATE).get_intensity()
    assert voice_report(HELD, RATE)["intensity_db"] == pytest.approx(theirs, abs=0.2)
