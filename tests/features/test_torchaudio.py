"""fbank, mfcc and spectrogram beside torchaudio's own, which .ci/run installs."""

import inspect

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from support import ROOT, oracle

from kaldi_voicing import InputError
from kaldi_voicing import torchaudio as ours

SPEECH = soundfile.read(ROOT / "egs/demo/synthetic.wav", frames=12345)[0]
STEREO = (SPEECH + np.random.default_rng(0).normal(0, 0.003, (2, len(SPEECH)))).astype(np.float32)
NAMES = ["fbank", "mfcc", "spectrogram"]
OPTIONS = [
    {},
    {"channel": 1, "snip_edges": False, "subtract_mean": True, "num_mel_bins": 80},
    {"energy_floor": 0, "use_energy": True, "htk_compat": True, "raw_energy": False},
    {"htk_compat": True, "window_type": "blackman", "round_to_power_of_two": False},
    {"sample_frequency": 8000, "frame_shift": 12.5, "vtln_warp": 0.9, "use_power": False},
    {"min_duration": 5},
]


@pytest.mark.parametrize("name", NAMES)
def test_the_arguments_are_the_same(name):
    found, wanted = (
        [(p.name, p.default) for p in inspect.signature(getattr(module, name)).parameters.values()]
        for module in (ours, oracle("torchaudio.compliance.kaldi"))
    )
    assert found == wanted


@pytest.mark.parametrize("scale", [1, 32768])
@pytest.mark.parametrize("options", OPTIONS, ids=range(len(OPTIONS)))
@pytest.mark.parametrize("name", NAMES)
def test_the_results_are_the_same(name, options, scale):
    theirs = getattr(oracle("torchaudio.compliance.kaldi"), name)
    options = {k: v for k, v in options.items() if k in inspect.signature(theirs).parameters}
    waveform = oracle("torch").from_numpy(STEREO * scale)
    found = getattr(ours, name)(waveform, **options)
    if name == "mfcc" and "min_duration" in options:  # torchaudio's own call fails here
        assert found.shape == (0,)
        return
    wanted = theirs(waveform, **options)
    assert (found.shape, found.dtype) == (wanted.shape, wanted.dtype)
    assert np.isclose(found, wanted, rtol=0, atol=0.01).sum() >= 0.9999 * found.numel()
    assert_allclose(found, wanted, atol=0.1)


def test_each_call_dithers_anew_and_arrays_need_no_torch():
    first, second = (ours.fbank(STEREO, dither=1) for _ in range(2))
    assert isinstance(first, np.ndarray) and (first != second).mean() > 0.99


@pytest.mark.parametrize("waveform", [STEREO[0], STEREO[:, :100]], ids=["flat", "short"])
def test_what_torchaudio_refuses(waveform):
    with pytest.raises(InputError):
        ours.mfcc(waveform)
