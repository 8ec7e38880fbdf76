"""Noise mixing: the level of active speech, the SNR, seeding, and the mix-noise tool."""

import io

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter
from support import run, shared

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.noise.mixing import MixOptions, active_power, mix_noise

RATE = 8000
NOISE = np.random.default_rng(0).normal(0, 500, 20 * RATE)


def tone(seconds, amplitude=1000, hertz=200, rate=RATE):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


def decibels(ratio):
    return 10 * np.log10(ratio)


def p56_level(samples, rate):
    """Method B as the standard states it: per sample, with a ladder of thresholds."""
    g = np.exp(-1 / (0.03 * rate))
    envelope = lfilter([1 - g], [1, -g], lfilter([1 - g], [1, -g], np.abs(samples)))
    time = np.arange(len(samples))
    levels, margins = [], []
    for threshold in 2.0 ** np.arange(0, 16, 0.125):
        last = np.maximum.accumulate(np.where(envelope >= threshold, time, -rate))
        if active := np.count_nonzero(time - last <= 0.2 * rate):
            levels.append(decibels(samples @ samples / active))
            margins.append(levels[-1] - decibels(threshold**2))
    return np.interp(15.9, margins[::-1], levels[::-1])


def test_active_power_of_a_steady_tone_is_its_power():
    assert decibels(active_power(tone(5), RATE) / 5e5) == pytest.approx(0, abs=0.05)


def test_active_power_ignores_pauses_and_offset():
    short, long = (np.pad(tone(3), n * RATE) for n in (1, 20))
    assert active_power(long + 300, RATE) == pytest.approx(active_power(short, RATE), rel=1e-3)
    assert decibels(active_power(long, RATE) / 5e5) == pytest.approx(0, abs=0.5)


def test_active_power_agrees_with_the_standard_on_speech():
    paths = sorted(shared("reference/kaldi/wav").glob("*.wav"))
    assert paths
    for path in paths:
        samples, rate = soundfile.read(path)
        samples = 32768 * (samples - samples.mean())
        level = decibels(active_power(samples, rate))
        assert level == pytest.approx(p56_level(samples, rate), abs=0.15)


@pytest.mark.parametrize("seed", range(20))
def test_snr_holds_at_any_level_and_length(seed):
    random = np.random.default_rng(seed)
    snr = random.uniform(-10, 25)
    speech = np.pad(tone(random.uniform(0.05, 3), random.uniform(500, 32000)), RATE)
    mixture = mix_noise(speech, NOISE[: random.integers(1000, len(NOISE))], RATE, MixOptions(snr))
    added = mixture.noisy.astype(float) - mixture.speech
    assert decibels(active_power(mixture.speech, RATE) / added.var()) == pytest.approx(
        snr, abs=0.05
    )
    np.testing.assert_allclose(mixture.speech, mixture.gain * speech, atol=0.51)


def test_speech_keeps_its_level_unless_the_sum_would_clip():
    assert mix_noise(tone(1), NOISE, RATE).gain == 1
    loud = mix_noise(tone(1, 30000), NOISE, RATE, MixOptions(snr=0))
    assert loud.gain < 0.5
    assert np.count_nonzero(np.abs(loud.noisy) == 32767) == 1


def test_the_excerpt_depends_on_seed_and_key():
    def mix(seed, key):
        return mix_noise(tone(1), NOISE, RATE, MixOptions(seed=seed), key=key).noisy.tobytes()

    assert mix(1, "a") == mix(1, "a")
    assert len({mix(1, "a"), mix(1, "b"), mix(2, "a")}) == 3


@pytest.mark.parametrize("seconds", [0.5, 3])
def test_only_the_stretch_asked_for_is_read(seconds):
    noise = NOISE[: 3 * RATE].copy()
    noise[:RATE] = noise[2 * RATE :] = np.nan
    options = MixOptions(noise_start=1 / 3, noise_end=2 / 3)
    for key in "abcdefgh":
        assert len(mix_noise(tone(seconds), noise, RATE, options, key=key).noisy) == seconds * RATE
    with pytest.raises(InputError, match="not finite"):
        mix_noise(tone(3), noise, RATE)


@pytest.mark.parametrize(
    ("speech", "noise", "cause"),
    [
        (np.zeros(800), NOISE, "speech is silent"),
        ([], NOISE, "speech is silent"),
        (tone(1), np.ones(100), "noise is silent"),
        (tone(1), [], "empty"),
        (np.ones((800, 2)), NOISE, "one channel"),
    ],
)
def test_bad_input(speech, noise, cause):
    with pytest.raises(InputError, match=cause):
        mix_noise(speech, noise, RATE)


def test_a_backward_stretch_is_refused():
    with pytest.raises(OptionError, match="--noise-start"):
        MixOptions(noise_start=0.6, noise_end=0.5)


@pytest.fixture
def files(tmp_path):
    soundfile.write(tmp_path / "hum.flac", tone(4, 0.1, 1000, 16000), 16000)
    for key, samples in {"a": tone(2), "quiet": np.zeros(RATE)}.items():
        soundfile.write(tmp_path / f"{key}.wav", np.rint(samples).astype(np.int16), RATE)
    (tmp_path / "a.scp").write_text("a a.wav\n")
    (tmp_path / "both.scp").write_text("quiet quiet.wav\na a.wav\n")
    return tmp_path


def only_wave(archive):
    assert archive.startswith(b"a RIFF")
    return soundfile.read(io.BytesIO(archive[2:]), dtype="int16")[0].astype(float)


def test_tool_resamples_the_noise_and_sets_the_snr(files):
    done = run("mix-noise", "--snr=6", "hum.flac", "scp:a.scp", "ark:-", "ark:s.ark", cwd=files)
    speech = only_wave((files / "s.ark").read_bytes())
    added = only_wave(done.stdout) - speech
    np.testing.assert_array_equal(speech, np.rint(tone(2)))
    assert decibels(speech.var() / added.var()) == pytest.approx(6, abs=0.1)
    assert np.abs(np.fft.rfft(added)).argmax() * RATE / len(added) == 1000


def test_tool_names_a_silent_utterance_and_skips_it_under_p(files):
    failed = run("mix-noise", "hum.flac", "scp:both.scp", "ark:-", cwd=files, status=255)
    assert "quiet" in failed.stderr and "silent" in failed.stderr
    skipped = run("mix-noise", "hum.flac", "scp,p:both.scp", "ark:-", cwd=files)
    assert skipped.stdout == run("mix-noise", "hum.flac", "scp:a.scp", "ark:-", cwd=files).stdout
