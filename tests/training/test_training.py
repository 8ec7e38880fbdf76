"""training/pitch, from directories of audio to weights that the core runs."""

import importlib
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from support import ROOT, oracle

from kaldi_voicing import compute

SPEECH = ROOT / "egs/demo/synthetic.wav"


def recipe(module, *arguments, ok=True):
    command = [sys.executable, "-m", f"training.{module}", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode == 0) == ok and "Traceback" not in done.stderr, done.stderr
    return done.stderr


@pytest.fixture
def sounds(tmp_path):
    for name in "speech", "noise":
        (tmp_path / name).mkdir()
    shutil.copy(SPEECH, tmp_path / "speech")
    soundfile.write(
        tmp_path / "noise/a.flac", np.random.default_rng(0).normal(0, 0.1, 22050), 22050
    )
    return (
        f"--speech={tmp_path}/speech",
        f"--noise={tmp_path}/noise",
        "--hours=0.005",
        "--min-range=10",
    )


def trained(name, sounds, folder):
    """Return a network in PyTorch, and its file."""
    oracle("torch")
    for out in "examples", "again":
        recipe(f"{name}.make_examples", *sounds, folder / out)
    assert (folder / "examples/160.npy").read_bytes() == (folder / "again/160.npy").read_bytes()
    recipe(f"{name}.train", "--steps=3", folder / "examples", folder / "w.bin")
    kind = importlib.import_module(f"training.{name}.train").KIND
    network = importlib.import_module("training.common.weights").read_weights(
        folder / "w.bin", kind
    )
    return network.requires_grad_(False), str(folder / "w.bin")


def test_the_core_gives_the_voicing_that_was_trained(sounds, tmp_path):
    network, path = trained("pitch", sounds, tmp_path)
    samples, rate = soundfile.read(SPEECH, dtype="int16")
    samples = samples + np.random.default_rng(0).normal(0, 300, len(samples))
    inputs = oracle("torch").from_numpy(compute(samples, rate, "f0-inputs"))[:, None]
    outputs = network(inputs)
    logits = importlib.import_module("training.pitch.loss").scores(outputs, inputs[: len(outputs)])[
        1
    ]
    found = compute(samples, rate, "pitch-confidence", f0_weights=path)[: len(outputs)]
    found = found.clip(1e-5, 1 - 1e-5)
    np.testing.assert_allclose(
        np.log(found / (1 - found)).clip(-8, 8), logits.clip(-8, 8), atol=0.01
    )


def test_mistakes_are_named(sounds, tmp_path):
    (tmp_path / "noise/a.flac").write_text("not audio")
    assert "a.flac: this is not" in recipe("pitch.make_examples", *sounds, tmp_path / "x", ok=False)
    (tmp_path / "noise/a.flac").unlink()
    assert "noise: has no" in recipe("pitch.make_examples", *sounds, tmp_path / "x", ok=False)
