"""The one named setting of the voicing mask, in the tools and in Python."""

import dataclasses
import importlib

import numpy as np
import pytest
import soundfile
from support import ROOT, run

from kaldi_voicing import formats
from kaldi_voicing.emission import VoicingOptions
from kaldi_voicing.presets import PEAK_GATE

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
def test_each_scoring_tool_takes_it_and_keeps_its_defaults(name):
    tool = importlib.import_module(f"kaldi_voicing.tools.{name}").tool
    chosen = dataclasses.asdict(tool.parse(["--preset=peak-gate"]).options(VoicingOptions))
    assert chosen.items() <= dataclasses.asdict(PEAK_GATE.scoring_options()).items()
    assert chosen["use_unvoiced"] and not tool.parse([]).options(VoicingOptions).use_unvoiced
    assert tool.parse(["--slope=3", "--preset=peak-gate"]).options(VoicingOptions).slope == 3


def test_an_unknown_preset_is_refused():
    assert "peak-gate" in run("gmm-fold-voicing", "--preset=peak", "a", "b", "c", status=255).stderr
