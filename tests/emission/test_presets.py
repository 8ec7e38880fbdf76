"""The one named setting of the voicing mask, in the tools and in Python."""

import dataclasses
import importlib

import numpy as np
import pytest
import soundfile
from support import ROOT, run

from kaldi_voicing import compute, formats
from kaldi_voicing.emission import VoicingOptions
from kaldi_voicing.presets import PAPER, PEAK_GATE

WAV = ROOT / "egs/demo/synthetic.wav"


@pytest.mark.parametrize(("flags", "overrides"), [([], {}), (["--gate-snr=-6"], {"gate_snr": -6})])
def test_the_tool_and_python_give_one_mask(tmp_path, flags, overrides):
    table = f"ark:{tmp_path}/mask.ark"
    run(
        "compute-voicing-feats",
        *flags,
        "--preset=peak-gate",
        "scp:-",
        table,
        input=f"a {WAV}".encode(),
    )
    wanted = PEAK_GATE.extractor(**overrides).compute(*soundfile.read(WAV, dtype="int16"))
    np.testing.assert_array_equal(dict(formats.read_table(table))["a"], wanted)
    assert wanted.shape[1] == 20 and 0 < wanted.mean() < 0.15 + 0.3 * len(flags)


@pytest.mark.parametrize(
    "name", ["gmm_compute_masked_likes", "gmm_fold_voicing", "add_voicing_likes"]
)
def test_each_scoring_tool_has_the_peak_gates_setting_by_default(name):
    tool = importlib.import_module(f"kaldi_voicing.tools.{name}").tool
    for flags, wanted in (
        ([], (7, True)),
        (["--preset=peak-gate"], (7, True)),
        (["--preset=paper"], (5, False)),
    ):
        assert dataclasses.astuple(tool.parse(flags).options(VoicingOptions))[:2] == wanted
    assert tool.parse(["--slope=3", "--preset=peak-gate"]).options(VoicingOptions).slope == 3


def test_an_unknown_preset_is_refused():
    assert "peak-gate" in run("gmm-fold-voicing", "--preset=peak", "a", "b", "c", status=255).stderr


def test_the_features_have_the_peak_gate_by_default_and_the_others_keep_their_floor():
    audio = soundfile.read(WAV, dtype="int16")
    both = compute(*audio, "mask,snr")
    np.testing.assert_array_equal(both[:, :20], PEAK_GATE.extractor().compute(*audio))
    np.testing.assert_array_equal(both[:, 20:], compute(*audio, "snr", noise_percentile=20))
    assert PAPER.extractor().compute(*audio).mean() > 1.5 * both[:, :20].mean()
