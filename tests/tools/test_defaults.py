"""What the commands give with no flag."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from samples import htk_bytes, matrices, read, write
from scipy import signal
from signals import babbling, noise
from support import oracle, run, shared

import kaldi_voicing as kv
from kaldi_voicing.emission import ScoringOptions
from kaldi_voicing.presets import PAPER, PEAK_GATE

RATE = 16000
SPEECH = np.rint(babbling(1.5, RATE) + 0.1 * noise(1.5, RATE)).astype(np.int16)
NEWEST = {"speech_mask_version": 3}


@pytest.fixture(autouse=True)
def _recording(_in_scratch_directory):
    soundfile.write("a.wav", SPEECH, RATE)
    Path("wav.scp").write_text("a a.wav\n")


def features(*flags):
    run("compute-voicing-feats", *flags, "scp:wav.scp", "ark:out.ark")
    return read("ark:out.ark")["a"]


def test_the_peak_gate_is_the_default_of_the_mask_and_of_its_scoring():
    plain = features("--features=mask")
    assert_array_equal(plain, features("--preset=peak-gate"))
    assert_array_equal(plain, kv.compute(SPEECH, RATE, "mask"))
    assert_array_equal(features("--preset=paper"), PAPER.extractor().compute(SPEECH, RATE))
    assert 0 < plain.sum() < features("--preset=paper").sum()
    assert ScoringOptions() == PEAK_GATE.scoring_options() != PAPER.scoring_options()


def test_every_way_into_the_mask_gives_the_same():
    audio = kv.AudioMasker(**NEWEST, speech_mask_for="noise-trained").apply(SPEECH, RATE)
    live = kv.OnlineMasker(RATE)
    Path("out.scp").write_text("a table.wav\n")
    run("apply-speech-mask", "a.wav", "file.wav")
    run("apply-speech-mask", "scp:wav.scp", "scp:out.scp")
    piped = run("apply-speech-mask", f"--raw-rate={RATE}", "-", "-", input=SPEECH.tobytes()).stdout
    for found in (
        kv.AudioMasker().apply(SPEECH, RATE),
        np.r_[live.accept_waveform(SPEECH), live.input_finished()],
        np.frombuffer(piped, "<i2"),
        *(soundfile.read(name, dtype="int16")[0] for name in ("file.wav", "table.wav")),
    ):
        assert_allclose(found, audio, atol=0.51)

    rows = kv.compute(SPEECH, RATE, "masked-fbank", **NEWEST, speech_mask_for="clean-trained")
    stream = kv.OnlineExtractor(RATE, "masked-fbank")
    run("link-voicing-steps", "--masked", "--bin", "bin")
    subprocess.run(["bin/compute-fbank-feats", "scp:wav.scp", "ark:stand-in.ark"], check=True)
    for found in (
        kv.compute(SPEECH, RATE, "masked-fbank"),
        kv.compute(SPEECH, RATE, "masked-fbank,masked-plp")[:, :23],
        np.r_[stream.accept_waveform(SPEECH), stream.input_finished()],
        features("--features=masked-fbank"),
        read("ark:stand-in.ark")["a"],
    ):
        assert_allclose(found, rows, atol=1e-4)
    assert not np.allclose(rows, kv.compute(SPEECH, RATE, "masked-fbank", speech_mask_version=1))


def test_lhotse_takes_the_same_mask():
    oracle("lhotse")
    from kaldi_voicing.lhotse import VoicingExtractor, VoicingFbank, VoicingFbankConfig

    floats = np.float32(SPEECH / 32768)
    wanted = kv.compute(SPEECH, RATE, "masked-fbank", snip_edges=False)
    assert_allclose(VoicingExtractor().extract(floats, RATE), wanted, atol=1e-4)
    named = VoicingFbankConfig(masked=True, **NEWEST, speech_mask_for="clean-trained")
    plain = VoicingFbank(VoicingFbankConfig(masked=True)).extract(floats, RATE)
    assert_array_equal(plain, VoicingFbank(named).extract(floats, RATE))


@pytest.mark.parametrize("output", ["noise-trained", "clean-trained"])
def test_a_constant_offset_does_not_become_rumble(output):
    band = signal.butter(4, [5, 60], "band", fs=RATE, output="sos")
    masker = kv.AudioMasker(speech_mask_for=output)
    plain, offset = (
        signal.sosfiltfilt(band, masker.apply(SPEECH + float(level), RATE))[4000:-4000].std()
        for level in (0, 3000)
    )
    assert offset < 1.5 * plain


def test_a_config_with_no_rate_means_16_khz():
    soundfile.write("a.wav", signal.resample_poly(SPEECH / 32768, 3, 1), 3 * RATE)
    Path("mfcc.conf").write_text("--dither=0\n")
    flags = "--config=mfcc.conf", "--features=kaldi-mfcc"
    said = run("compute-voicing-feats", *flags, "scp:wav.scp", "ark:-", status=1).stderr
    assert "48000 Hz" in said and "--allow-downsample" in said
    wanted = kv.compute(SPEECH, RATE, "kaldi-mfcc", dither=0)
    assert_allclose(features(*flags, "--allow-downsample").mean(0), wanted.mean(0), atol=2.5)


@pytest.mark.parametrize(("feature", "keys"), [("kaldi-mfcc", ["a"]), ("periodicity", ["a", "b"])])
def test_columns_that_depend_on_the_rate_are_not_mixed(feature, keys):
    soundfile.write("b.wav", SPEECH, 8000)
    Path("wav.scp").write_text("a a.wav\nb b.wav\n")
    said = run("compute-voicing-feats", f"--features={feature}", "scp:wav.scp", "ark:out").stderr
    assert list(read("ark:out")) == keys
    assert ("--sample-frequency=16000 --allow-upsample" in said) == (keys == ["a"])


def test_htk_files_come_back_from_an_archive_as_they_were():
    sources = sorted(shared("reference/htk/params").glob("*.htk"))
    plain = [path for path in sources if not path.read_bytes()[10] & 4]  # the rest are compressed
    plain = [path for path in plain if path.read_bytes()[11] & 63 not in (0, 5)]  # and integers
    assert len(plain) > 3
    Path("train.scp").write_text("".join(f"{path}\n" for path in plain))
    run("convert-feats", "htk:train.scp", "ark,scp:feats.ark,feats.scp")
    run("convert-feats", "scp:feats.scp", "htk:back")
    for path in plain:
        assert Path("back", path.name).read_bytes() == path.read_bytes(), path.name


def test_the_order_of_energy_is_never_guessed():
    table = matrices(1, cols=13)
    write("ark:kaldi.ark", table)
    said = run("convert-feats", "--htk-kind=MFCC_E", "ark:kaldi.ark", "htk:out", status=255).stderr
    assert "--reorder" in said and not os.path.exists("out")

    Path("a.mfc").write_bytes(original := htk_bytes(table["u000"], 0o106, 50000))
    run("convert-feats", "--reorder=to-kaldi", "htk:a.mfc", "ark:moved.ark")
    assert_array_equal(read("ark:moved.ark")["a"], np.roll(table["u000"], 1, axis=1))
    run("convert-feats", "ark:moved.ark", "htk:out")
    assert Path("out/a.htk").read_bytes() == original


def test_the_record_of_an_archive_that_was_replaced_does_not_count():
    Path("a.mfc").write_bytes(htk_bytes(matrices(1)["u000"], 6, 50000))
    run("convert-feats", "htk:a.mfc", "ark:feats.ark")
    record = Path("feats.ark.htk_kinds").read_bytes()
    write("ark:feats.ark", {"a": (other := matrices(1, seed=1)["u000"])})
    Path("feats.ark.htk_kinds").write_bytes(record)
    run("convert-feats", "ark:feats.ark", "htk:out")
    assert Path("out/a.htk").read_bytes() == htk_bytes(other)


@pytest.mark.parametrize("peak", [0.01, 1.02])
def test_floats_get_the_features_of_the_same_audio_as_int16(peak):
    floats = SPEECH * (peak / np.abs(SPEECH).max())
    wanted = kv.compute(floats * 32768, RATE, "kaldi-fbank", unit_scale=False)
    assert_allclose(kv.compute(floats, RATE, "kaldi-fbank"), wanted, atol=1e-3)


def test_floats_on_neither_scale_are_refused():
    with pytest.raises(kv.InputError, match="unit_scale"):
        kv.compute(SPEECH * (5.5 / np.abs(SPEECH).max()), RATE)


@pytest.mark.parametrize("target", ["out.flac", "scp:out.scp"])
def test_float_audio_is_not_clipped(target):
    soundfile.write("a.wav", SPEECH.astype(float), RATE, "FLOAT")
    Path("out.scp").write_text("a out.wav\n")
    run("apply-speech-mask", "scp:wav.scp" if ":" in target else "a.wav", target)
    found = soundfile.read("out.wav" if ":" in target else target)[0]
    assert np.corrcoef(found, kv.AudioMasker().apply(SPEECH, RATE))[0, 1] > 0.999


def test_a_pitch_range_keeps_the_tracker():
    free, bounded = features("--features=pitch"), features("--features=pitch", "--pitch-max-f0=600")
    assert np.mean(np.abs(free - bounded) > 0.01 * free) < 0.02
    assert 0 < features("--features=pitch", "--pitch-max-f0=150").max() <= 150 < free.max()
