"""Oracle masks of signals whose local SNR is known."""

import numpy as np
import pytest
import soundfile
from emission_support import load
from numpy.testing import assert_array_equal
from support import run

import kaldi_voicing
from kaldi_voicing.emission.oracle import OracleMasker, OracleOptions
from kaldi_voicing.errors import InputError, VoicingWarning

RATE = 8000
TIME = np.arange(RATE) / RATE
LOW_VOICE = sum(1000 * np.sin(2 * np.pi * 150 * k * TIME + k * k) for k in range(1, 8)).round()
NOISE = np.random.default_rng(0).normal(0, 100, RATE).round()


def mask(clean, noisy, **options):
    return OracleMasker(OracleOptions(**options)).compute(clean, noisy, RATE)


def test_speech_dominates_only_in_its_own_band():
    channels = mask(LOW_VOICE, LOW_VOICE + NOISE)
    assert channels[:, 1:9].all()
    assert not channels[:, 13:].any()
    features = mask(LOW_VOICE, LOW_VOICE + NOISE, ff=True)
    assert_array_equal(features, channels[:, :-2] * channels[:, 2:])


def test_threshold_is_in_decibels_of_power():
    with pytest.warns(VoicingWarning, match="rescaled"):
        assert mask(10 * NOISE, 11 * NOISE, snr_threshold=19.9).all()
        assert not mask(10 * NOISE, 11 * NOISE, snr_threshold=20.1).any()


def test_oracle_voicing_needs_both_voicing_and_snr():
    voiced = kaldi_voicing.compute(LOW_VOICE, RATE, "mask")
    noisy = LOW_VOICE + 30 * NOISE
    expected = voiced * mask(LOW_VOICE, noisy)
    assert 0 < expected.sum() < voiced.sum()
    assert_array_equal(mask(LOW_VOICE, noisy, type="voicing"), expected)
    ff_voiced = kaldi_voicing.compute(LOW_VOICE, RATE, "ff-mask")
    assert_array_equal(mask(LOW_VOICE, LOW_VOICE, type="voicing", ff=True), ff_voiced)


def test_lengths_must_agree():
    with pytest.raises(InputError, match="8000 samples and the noisy 7999"):
        mask(LOW_VOICE, LOW_VOICE[1:])


def test_tool_with_segments_and_a_missing_key(tmp_path):
    tables = []
    for name, samples in {"clean": LOW_VOICE, "noisy": LOW_VOICE + NOISE}.items():
        soundfile.write(tmp_path / f"{name}.wav", samples.astype(np.int16), RATE)
        (tmp_path / name).write_text(f"rec {tmp_path}/{name}.wav\n")
        tables.append(f"scp:{tmp_path}/{name}")
    out = tmp_path / "out"
    run("compute-oracle-mask", "--ff", *tables, f"ark:{out}")
    assert_array_equal(load(out)["rec"], mask(LOW_VOICE, LOW_VOICE + NOISE, ff=True))
    (tmp_path / "mfcc.conf").write_text("--use-energy=false\n--num-ceps=20\n--frame-shift=20\n")
    run("compute-oracle-mask", f"--config={tmp_path}/mfcc.conf", *tables, f"ark:{out}")
    assert_array_equal(load(out)["rec"], mask(LOW_VOICE, LOW_VOICE + NOISE, frame_shift=20))
    (tmp_path / "segments").write_text("a rec 0 0.5\nb rec 0.5 1\n")
    run("compute-oracle-mask", f"--segments={tmp_path}/segments", *tables, f"ark:{out}")
    assert_array_equal(load(out)["b"], mask(LOW_VOICE[4000:], (LOW_VOICE + NOISE)[4000:]))
    (tmp_path / "clean").write_text(f"other {tmp_path}/clean.wav\n")
    done = run("compute-oracle-mask", *tables, f"ark:{out}", status=255)
    assert "utterance rec: there is no entry in scp:" in done.stderr
