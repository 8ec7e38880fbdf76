"""Voicing and pitch against a laryngograph."""

import importlib
from functools import partial

import pytest
from support import ROOT, oracle, shared


@pytest.fixture
def tools(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return (
        importlib.import_module(f"evaluation.benchmarks.{name}") for name in ("fda", "trackers")
    )


def test_voiced_finds_the_voiced_frames_of_each_speaker(tools):
    fda, trackers = tools
    voiced = partial(trackers.ours, feature="voiced", gate_snr=None, mask_threshold=0.21)
    tracks = fda.aligned(fda.load(shared("corpora/fda")), voiced)
    assert len(tracks) == 2
    for true, ours in tracks.values():
        assert ours[true > 0].mean() >= 0.88
        assert ours[true == 0].mean() <= 0.15


@pytest.mark.parametrize("snr", [None, 5])
def test_pitch_has_fewer_errors_than_praat_and_rapt(tools, snr):
    fda, trackers = tools
    oracle("parselmouth"), oracle("pysptk")
    corpus = [u for u in fda.load(shared("corpora/fda"), snr) if u.part == "test"]
    praat = partial(trackers.praat, pitch_floor=60, pitch_ceiling=400)
    theirs = min(
        fda.frame_error(corpus, t) for t in (praat, partial(trackers.rapt, min=60, max=400))
    )
    for method in "learned", "nccf":
        assert fda.frame_error(corpus, partial(trackers.ours, pitch_method=method)) < theirs, method
