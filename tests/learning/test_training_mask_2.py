"""egs/mask2, from directories of audio to weights that the core runs."""

import importlib

import numpy as np
import pytest
import soundfile
from support import oracle
from test_training import SPEECH, recipe, sounds  # noqa: F401

from kaldi_voicing import AudioMasker, compute


@pytest.fixture
def torch():
    return oracle("torch")


def part(name):
    return importlib.import_module(f"egs.mask2.{name}")


def test_the_core_gives_the_shares_that_were_trained(torch, sounds, tmp_path):  # noqa: F811
    path = tmp_path / "w.bin"
    recipe("mask2.train", *(s for s in sounds if "hours" not in s), "--steps=2", path)
    assert not list(tmp_path.glob("*.progress"))
    network, strengths = part("weights").read_weights(path)
    audio = soundfile.read(SPEECH, dtype="int16")
    rows = compute(*audio, "speech-mask-inputs", speech_mask_version=2)
    rows = torch.from_numpy(rows[: len(rows) // 2 * 2])[:, None]
    with torch.no_grad():
        logits = network(rows, network.start(1), torch.ones(1))[part("batches").DELAY :, 0]
    for n, name in enumerate(part("network").OUTPUTS):
        found = compute(*audio, "band-mask", mask_weights=str(path), speech_mask_for=name)
        wanted = strengths[n].amplitudes(logits[:, n]).square().numpy()
        np.testing.assert_allclose(found[: len(wanted)], wanted, atol=0.01)


def test_the_network_goes_on_from_its_state(torch):
    torch.manual_seed(0)
    network, rows = (
        part("network").Network(part("network").Shape(8, 16, 16, 16)),
        torch.randn(24, 2, 8),
    )
    whole, state = network(rows, network.start(2), torch.ones(2)), network.start(2)
    pieces = [network(piece, state, torch.ones(2)) for piece in rows.split(8)]
    torch.testing.assert_close(torch.cat(pieces), whole)
    torch.testing.assert_close(network(rows, state, torch.zeros(2)), whole)


def test_the_judge_hears_the_audio_that_the_core_makes(torch):
    judge, random = part("judge"), np.random.default_rng(0)
    speech, rate = soundfile.read(SPEECH, dtype="int16", frames=32000)
    noisy = speech + random.normal(0, 500, len(speech))
    shares = compute(noisy, rate, "band-mask", speech_mask_version=2, snip_edges=False)[:190]
    amplitudes = torch.from_numpy(shares).sqrt()[:, None]
    padded = torch.from_numpy(np.pad(noisy, (160, 0))[None, : 192 * 160]).float()
    heard = judge.masked_audio(padded, amplitudes)[0].numpy()
    made = AudioMasker(speech_mask_version=2).apply(noisy, rate)[160 : 160 + len(heard)]
    assert np.std(heard - made) < 0.02 * np.std(noisy[160 : 160 + len(heard)] - made)
