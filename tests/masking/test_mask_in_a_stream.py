"""The default mask works after any sound or silence, and keeps whispers and held notes."""

import functools

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter, stft
from support import shared

from evaluation.yardstick import effects
from kaldi_voicing import AudioMasker, compute

RATE = 16000
OUTPUTS = ["noise-trained", "clean-trained", "audio"]  # the last is the default output's


@functools.cache
def utterances():
    """One by each of AN4's test speakers, with a peak of 3,000."""
    speakers = sorted(shared("corpora/an4/wav/an4test_clstk").iterdir())
    speech = [soundfile.read(min(speaker.iterdir()))[0] for speaker in speakers]
    return [(x - x.mean()) * 3000 / np.abs(x - x.mean()).max() for x in speech]


def decibels(samples, output="noise-trained"):
    """Each frame's level without the mask, and with it."""
    if output == "audio":
        both = np.rint(samples), AudioMasker().apply(np.rint(samples), RATE)
        rows = [compute(x, RATE, "kaldi-fbank", dither=0, use_log_fbank=False) for x in both]
        return 10 * np.log10(np.sum(rows, axis=2) + 1e-9)
    options = {"speech_mask_for": output, "use_log_fbank": False}
    rows = compute(np.rint(samples), RATE, "kaldi-fbank,masked-fbank", dither=0, **options)
    return 10 * np.log10(rows.reshape(len(rows), 2, -1).sum(axis=2) + 1e-9).T


def rumble(length, random, level=100):
    noise = lfilter([1], [1, -0.9], random.normal(size=length))
    return noise * level / noise.std()


def tones(seconds, *hertz):
    time = np.arange(int(seconds * RATE)) / RATE
    return sum(np.sin(2 * np.pi * f * time) for f in hertz) * 25000 / len(hertz)


def talker(gain):
    def lead(random):
        speech = utterances()[random.integers(len(utterances()))]
        return gain * speech + rumble(len(speech), random)

    return lead


LEADS = {
    "a door": lambda r: rumble(8000, r, 8000) * np.exp(-np.arange(8000) / 800),
    "a click": lambda r: np.r_[rumble(4000, r), 32000, -32000, rumble(798, r)],
    "a beep": lambda r: tones(0.4, 1000),
    "a telephone's key": lambda r: tones(0.2, 770, 1336),
    "three seconds of loud hiss": lambda r: r.normal(0, 6000, 3 * RATE),
    "a mute": lambda r: np.zeros(RATE),
    "a fifth of a second of dither": lambda r: r.triangular(-1, 0, 1, 3200),
    "five seconds of dither": lambda r: r.triangular(-1, 0, 1, 5 * RATE),
    "a faint room": lambda r: rumble(2 * RATE, r, 5),
    "an offset of one step": lambda r: np.ones(RATE),
    "a talker 10 dB louder": talker(3.2),
    "a talker 20 dB louder": talker(10),
}


@functools.cache
def lost_after(lead, output):
    """The mean dB that the pauses, and the loud frames, of the same noisy utterances lose."""
    from_pauses, from_speech = [], []
    for number, speech in enumerate(utterances()):
        random = np.random.default_rng(number)
        noisy = speech + rumble(len(speech), random)
        before = LEADS[lead](random) if lead else np.zeros(0)
        clean = decibels(speech)[0]
        plain, masked = decibels(np.r_[before[len(before) % 160 :], noisy], output)
        lost = (plain - masked)[-len(clean) :]
        from_pauses += list(lost[clean < clean.max() - 35])
        from_speech += list(lost[clean > clean.max() - 10])
    return np.mean(from_pauses), np.mean(from_speech)


@pytest.mark.parametrize("output", ["noise-trained", "audio"])
@pytest.mark.parametrize("lead", LEADS)
def test_noise_is_turned_down_as_much_after(lead, output):
    alone, after = (lost_after(each, output)[0] for each in (None, lead))
    assert alone > 4 and after > 0.85 * alone


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("lead", LEADS)
def test_speech_is_kept_as_well_after(lead, output):
    assert lost_after(lead, output)[1] < lost_after(None, output)[1] + 1


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_whisper_in_quiet_is_kept(output):
    levels = [decibels(effects.whispered(x, RATE), output) for x in utterances()]
    lost = np.concatenate([(a - b)[a > np.percentile(a, 98) - 20] for a, b in levels])
    assert np.mean(lost > 6) < 0.03


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("vibrato", [0, 0.03])
@pytest.mark.parametrize("formants", [(730, 1090, 2440), (270, 2290, 3010), (300, 870, 2240)])
@pytest.mark.parametrize("hertz", [90, 130, 220, 440, 700])
def test_a_note_of_twenty_seconds_in_quiet_is_kept(hertz, formants, vibrato, output):
    random, time = np.random.default_rng(0), np.arange(20 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(hertz * (1 + vibrato * np.sin(2 * np.pi * 5.5 * time))) / RATE
    turns = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    pulse = np.cos(np.outer(turns, np.arange(1, 0.45 * RATE / hertz))).sum(axis=1)
    note = lfilter([1], [1, -0.95], np.interp(phase, turns, pulse, period=2 * np.pi))
    for formant in formants:
        note = lfilter([1], [1, -1.96 * np.cos(2 * np.pi * formant / RATE), 0.98**2], note)
    samples = np.r_[np.zeros(RATE // 2), note * 3000 / note.std()]
    plain, masked = decibels(samples + random.normal(0, 5, len(samples)), output)
    assert np.percentile((plain - masked)[60:], 95) < 3


def test_the_audio_loses_the_noise_between_harmonics():
    """A mask of bands would leave as much between the harmonics as on them."""
    random, time = np.random.default_rng(0), np.arange(3 * RATE) / RATE
    vowel = sum(np.cos(2 * np.pi * 200 * n * time + n * n) / n for n in range(1, 20))
    syllables = 3000 * vowel * np.sin(2 * np.pi * 2 * time).clip(0)
    heard = syllables + random.normal(0, 400, len(time))
    masked = AudioMasker().apply(heard, RATE)
    before, after = (
        stft(x, nperseg=640)[2][:, np.sin(2 * np.pi * 2 * np.arange(151) / 50) > 0.8]
        for x in (heard, masked)
    )
    on, between = (
        20 * np.log10(np.linalg.norm(before[rows]) / np.linalg.norm(after[rows]))
        for rows in (slice(40, 81, 8), slice(44, 81, 8))  # from 1 to 2 kHz
    )
    assert on < 3 and between > on + 4, (on, between)
