import numpy as np
import pytest
import soundfile
from scipy import signal
from support import ROOT, shared

from kaldi_voicing.features import instruction_sets

RECORDINGS = {
    "woman": lambda: shared("reference/kaldi/wav/an406-fcaw-b.wav"),
    "man": lambda: shared("reference/kaldi/wav/an436-mjgm-b.wav"),
    "synthetic": lambda: ROOT / "egs/demo/synthetic.wav",
}


@pytest.fixture(params=instruction_sets())
def isa(request):
    """Each instruction set that this machine has."""
    return request.param


@pytest.fixture(
    scope="session", params=[("woman", 8000), ("man", 16000), ("synthetic", 8000)], ids=str
)
def speech(request):
    """(samples, rate). A little noise keeps the synthetic sample clear of digital silence."""
    name, rate = request.param
    samples, original = soundfile.read(RECORDINGS[name](), dtype="int16")
    samples = signal.resample_poly(samples.astype(float), rate, original)
    if name == "synthetic":
        samples += np.random.default_rng(0).normal(0, 20, len(samples))
    return samples.astype(np.float32), rate


@pytest.fixture(autouse=True)
def _in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
