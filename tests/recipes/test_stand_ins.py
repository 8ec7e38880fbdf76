"""link-voicing-steps --bin: the stand-ins beside Kaldi's own programs."""

import re
import subprocess

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, need_binaries, run

from kaldi_voicing import compute
from kaldi_voicing.formats import read_table
from kaldi_voicing.tools.stand_ins import PROGRAMS

SPEECH = soundfile.read(ROOT / "egs/demo/synthetic.wav", dtype="int16", frames=30011)[0]
SPEECH = (SPEECH + np.random.default_rng(0).normal(100, 30, len(SPEECH))).astype(np.int16)
CASES = {
    "compute-mfcc-feats": ["", "num-ceps=20 snip-edges=false vtln-warp=0.9"],
    "compute-fbank-feats": ["num-mel-bins=80 use-energy=true"],
    "compute-plp-feats": [
        "",
        "use-energy=false htk-compat=true cepstral-scale=10 window-type=hamming num-mel-bins=24",
        "lpc-order=20 num-ceps=18 compress-factor=0.5 cepstral-lifter=0 raw-energy=false",
        "vtln-warp=1.1 energy-floor=1e7 subtract-mean=true snip-edges=false",
        "sample-frequency=8000 allow-downsample=true num-mel-bins=15 low-freq=125 high-freq=3800",
    ],
    "compute-spectrogram-feats": [
        "",
        "raw-energy=false energy-floor=1e7 frame-length=20 round-to-power-of-two=false",
        "return-raw-fft=true",
    ],
    "compute-kaldi-pitch-feats": ["", "min-f0=70 snip-edges=false frame-length=30"],
    "compute-and-process-kaldi-pitch-feats": ["delta-pitch-noise-stddev=0 add-raw-log-pitch=true"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand ins")
    soundfile.write(folder / "a.wav", SPEECH, 16000)
    soundfile.write(folder / "8k.wav", SPEECH, 8000)
    (folder / "wav.scp").write_text("a a.wav\n")
    (folder / "8k.scp").write_text("a 8k.wav\n")
    run("link-voicing-steps", "--bin", "plain", cwd=folder)
    run("link-voicing-steps", "--masked", "--bin=masked", cwd=folder)
    return folder


def call(folder, program, *arguments):
    return subprocess.run([program, *arguments], cwd=folder, capture_output=True)


def features(folder, program, *flags):
    done = call(folder, program, *flags, "scp:wav.scp", "ark:out.ark")
    assert done.returncode == 0, done.stderr
    return dict(read_table(f"ark:{folder}/out.ark"))["a"]


@pytest.mark.parametrize(("name", "text"), [(n, t) for n, texts in CASES.items() for t in texts])
def test_the_values_are_kaldis(folder, name, text):
    need_binaries(name)
    flags = [f"--{each}" for each in text.split()] + ["--dither=0"] * ("pitch" not in name)
    ours, theirs = (features(folder, each, *flags) for each in (f"plain/{name}", name))
    assert ours.shape == theirs.shape
    if "pitch" in name:
        assert np.isclose(ours, theirs, rtol=0.01, atol=0.03).all(axis=1).mean() > 0.95
    else:
        # In a spectrum's deepest valleys, and in its raw values, the rounding of floats shows.
        tolerance = 1e-6 * abs(theirs).max() if "raw" in text and "fft" in text else 0.01
        tolerance += 0.01 * ("spectrogram" in name)
        assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_options_and_the_exit_statuses_are_kaldis(folder, name):
    need_binaries(name)
    ours, theirs = (
        set(re.findall(rb"(?m)^  (--\S+) +:", call(folder, each, flag).stderr))
        for each, flag in ((f"plain/{name}", "--help=all"), (name, "--help"))
    )
    assert ours - {b"--inline-pipes"} == theirs
    for words in "", "--nothing=1 a b", "scp:8k.scp ark:-", "scp:none ark:-", "scp:/dev/null ark:-":
        ours, theirs = (call(folder, each, *words.split()) for each in (f"plain/{name}", name))
        assert (ours.returncode, ours.stdout) == (theirs.returncode, theirs.stdout), words


def test_masked_stand_ins_have_the_default_mask(folder):
    for flags, version in ((), 3), (("--speech-mask-version=1",), 1):
        found = features(folder, "masked/compute-mfcc-feats", *flags)
        assert_array_equal(
            found, compute(SPEECH, 16000, "masked-mfcc", speech_mask_version=version)
        )


def test_other_files_are_neither_replaced_nor_removed(tmp_path):
    (tmp_path / "compute-plp-feats").write_text("mine")
    assert "not a stand-in" in run("link-voicing-steps", "--bin", tmp_path, status=255).stderr
    (tmp_path / "compute-plp-feats").rename(tmp_path / "other")
    run("link-voicing-steps", "--bin", tmp_path)
    run("link-voicing-steps", "--undo", "--bin", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["other"]


def test_a_directory_with_no_steps_is_told_of_them(tmp_path):
    assert "--bin" in run("link-voicing-steps", "--replace", tmp_path, status=255).stderr
