"""training/mask, from directories of audio to weights that the core runs."""

import importlib

import numpy as np
import pytest
import soundfile
from support import ROOT, oracle
from test_training import SPEECH, recipe, sounds  # noqa: F401

from kaldi_voicing import AudioMasker, Extractor, compute


@pytest.fixture
def torch():
    return oracle("torch")


def part(name):
    return importlib.import_module(f"training.mask.{name}")


def test_the_core_gives_the_shares_that_were_trained(torch, sounds, tmp_path):  # noqa: F811
    path = tmp_path / "w.bin"
    recipe("mask2.train", *(s for s in sounds if "hours" not in s), "--steps=2", path)
    assert not list(tmp_path.glob("*.progress"))
    network, strengths, *_ = part("weights").read_weights(path)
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


def noisy_speech():
    speech, rate = soundfile.read(SPEECH, dtype="int16", frames=32000)
    return speech + np.random.default_rng(0).normal(0, 500, len(speech)), rate


def test_the_judge_hears_the_audio_that_the_core_makes_of_bands(torch):
    noisy, rate = noisy_speech()
    options = {"speech_mask_version": 2, "speech_mask_for": "clean-trained"}
    shares = compute(noisy, rate, "band-mask", snip_edges=False, **options)[:190]
    amplitudes = torch.from_numpy(shares).clamp(min=0.003).sqrt()[:, None]
    padded = torch.from_numpy(np.pad(noisy, (160, 0))[None, : 192 * 160]).float()
    heard = part("spectra").masked_audio(padded, amplitudes)[0].numpy()
    made = AudioMasker(**options).apply(noisy, rate)[160 : 160 + len(heard)]
    assert np.std(heard - made) < 0.02 * np.std(noisy[160 : 160 + len(heard)] - made)


def test_the_core_makes_the_audio_that_was_trained(torch):
    spectra, (noisy, rate) = part("spectra"), noisy_speech()
    noisy[12000:14000] = 0
    path = ROOT / "csrc/weights/speech-mask-2.bin"
    audio = part("weights").read_weights(path).audio
    rows = compute(noisy, rate, "speech-mask-inputs", speech_mask_version=2, snip_edges=False)
    padded = torch.from_numpy(np.pad(noisy, (480, 0))[None, : 185 * 160]).float()
    with torch.no_grad():
        outputs = audio.bands(torch.from_numpy(rows)[:, None], audio.bands.start(1), torch.ones(1))
        outputs = outputs[part("batches").DELAY :][[0, *range(180)]]  # from the frame before 0
        filtered = audio.bins(spectra.analyse(padded), outputs, audio.bins.start(1))
    trained = spectra.synthesise(filtered)[0].numpy()
    trained += audio.kept * (noisy[: len(trained)] - trained)
    made = AudioMasker(mask_weights=str(path), speech_mask_floor=0).apply(noisy, rate)[
        : len(trained)
    ]
    assert np.std(trained - made) < 0.02 * np.std(noisy[: len(trained)] - made)


def test_training_for_audio_leaves_the_features_and_can_go_on(torch, sounds, tmp_path):  # noqa: F811
    (noisy, rate), made = noisy_speech(), []
    paths = [ROOT / "tests/released/fixtures/mask-weights-2.bin", *(tmp_path / n for n in "ab")]
    flags = [s for s in sounds if "hours" not in s]
    recipe("mask2.train_audio", *flags, "--steps=2", *paths[:2])
    recipe("mask2.train_audio", *flags, "--steps=0", "--kept=0.6", *paths[1:])
    for path in paths:
        options = {"mask_weights": str(path)}
        made.append(
            (
                compute(noisy, rate, "band-mask", **options),
                AudioMasker(**options).apply(noisy, rate),
            )
        )
    shares, samples = zip(*made, strict=True)
    np.testing.assert_array_equal(shares[2], shares[0])
    assert np.std(samples[1] - samples[0]) > 20
    np.testing.assert_allclose(samples[2], (samples[1] + noisy) / 2, atol=2)


@pytest.mark.parametrize("control", [[], ["--no-voicing"]])
def test_the_audio_of_a_control_owes_nothing_to_the_pitches(torch, sounds, tmp_path, control):  # noqa: F811
    features, trained, changed = (tmp_path / name for name in "abc")
    flags = [s for s in sounds if "hours" not in s]
    recipe("mask2.train", *flags, *control, "--steps=0", features)
    recipe("mask2.train_audio", *flags, "--steps=2", features, trained)
    weights = part("weights").read_weights(trained)
    with torch.no_grad():
        weights.audio.bins.salience.weight.neg_()
        weights.audio.bins.comb.bias.add_(1)
    part("weights").write_with_audio(changed, weights, weights.audio)
    made = [AudioMasker(mask_weights=str(p)).apply(*noisy_speech()) for p in (trained, changed)]
    assert np.array_equal(*made) == bool(control)


def test_a_control_can_keep_the_novelty_and_nothing_of_the_harmonics(torch, sounds, tmp_path):  # noqa: F811
    flags = [s for s in sounds if "hours" not in s]
    recipe("mask2.train", *flags, "--no-voicing", "--keep-novelty", "--steps=2", tmp_path / "w")
    first = part("weights").read_weights(tmp_path / "w").network.first.weight
    names = Extractor("speech-mask-inputs", speech_mask_version=2).column_names[:-1]
    read = first.view(-1, len(names)).any(dim=0)
    unread = {name.rstrip("-0123456789") for name, on in zip(names, read, strict=True) if not on}
    assert unread == {
        *("comb-lag", "comb-salience", "comb-jump"),
        *("band-correlation", "band-valley", "band-steadiness", "band-depth"),
    }
