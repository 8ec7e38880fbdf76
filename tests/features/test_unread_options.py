"""Options that do nothing for the chosen features, or more than they seem to, get a warning."""

import warnings

import numpy as np
import pytest
from support import ROOT, run

from kaldi_voicing import Extractor, VoicingWarning, compute

SILENCE = np.zeros(4000, np.int16)


@pytest.mark.parametrize(
    ("features", "options", "message"),
    [
        ("fbank", {"num_mel_bins": 80}, "changes nothing in fbank. It is an option of kaldi-fbank"),
        ("masked-mfcc", {"mask_threshold": 0.3}, "option of mask, .*start with --speech-mask"),
        ("kaldi-mfcc", {"speech_mask_floor": 0.1}, "option of masked-mfcc"),
        ("pitch", {"pitch_window": 30}, "changes nothing in pitch, with the other options"),
    ],
)
def test_the_warning_names_what_was_probably_meant(features, options, message):
    with pytest.warns(VoicingWarning, match=message):
        compute(SILENCE, 16000, features, **options)
    with pytest.warns(VoicingWarning, match=message):
        Extractor(features, **options)


@pytest.mark.parametrize(
    ("features", "options"),
    [
        ("fbank,kaldi-fbank", {"num_mel_bins": 80, "delta_order": 1, "snip_edges": False}),
        ("pitch", {"pitch_max_f0": 399, "pitch_method": "nccf"}),
        ("pitch", {"pitch_max_f0": 400, "f0_max": 399}),
        ("mask", {"gate_speech": 0.5, "speech_mask_version": 2}),
    ],
)
def test_options_that_are_read_get_none(features, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(compute(SILENCE, 16000, features, **options))


def test_a_flag_is_warned_of_and_a_shared_config_is_not(tmp_path):
    (tmp_path / "mfcc.conf").write_text("--num-ceps=20\n")
    table = f"a {ROOT / 'egs/demo/synthetic.wav'}\n".encode()
    typed, shared = (
        run("compute-voicing-feats", flag, "scp:-", "ark:-", input=table, cwd=tmp_path).stderr
        for flag in ("--num-ceps=20", "--config=mfcc.conf")
    )
    assert "option of kaldi-mfcc" in typed and "WARNING" not in shared
