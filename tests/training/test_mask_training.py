"""training/mask, from directories of audio to weights that the core runs."""

import importlib

import numpy as np
import pytest
import soundfile
from support import ROOT, oracle
from test_training import SPEECH, recipe, sounds  # noqa: F401

from kaldi_voicing import AudioMasker, Extractor, InputError, compute

MASK_2, SHIPPED = (ROOT / f"csrc/weights/speech-mask-{version}.bin" for version in (2, 3))


@pytest.fixture
def torch():
    return oracle("torch")


def part(name):
    return importlib.import_module(f"training.mask.{name}")


@pytest.fixture
def flags(sounds):  # noqa: F811
    return [*(s for s in sounds if "hours" not in s), "--whisper-steps=0"]


def noisy_speech():
    speech, rate = soundfile.read(SPEECH, dtype="int16", frames=32000)
    noisy = speech + np.random.default_rng(0).normal(0, 500, len(speech))
    noisy[12000:14000] = 0
    return noisy, rate


def assert_the_core_makes_its_audio(torch, path, isa="best"):
    """Return the trunk's heads."""
    spectra, (noisy, rate) = part("spectra"), noisy_speech()
    network = part("weights").read_weights(path)
    rows = compute(noisy, rate, "speech-mask-inputs", snip_edges=False)
    padded = torch.from_numpy(np.pad(noisy, (480, 0))[None, : 185 * 160]).float()
    with torch.no_grad():
        heads = network.trunk(
            torch.from_numpy(rows)[:, None], network.trunk.start(1), torch.ones(1)
        )
        heads = heads[part("batches").DELAY :]
        early = heads[[0, *range(180)]]  # from the frame before 0
        filtered = network.bins(spectra.analyse(padded), early, network.bins.start(1))
    trained = spectra.synthesise(filtered)[0].numpy()
    trained += network.kept * (noisy[: len(trained)] - trained)
    masker = AudioMasker(mask_weights=str(path), speech_mask_floor=0, instruction_set=isa)
    made = masker.apply(noisy, rate)[: len(trained)]
    settled = slice(3200, None)  # the core starts two frames sooner
    assert np.std((trained - made)[settled]) < 0.02 * np.std(noisy[: len(trained)] - made)
    return heads[:, 0]


@pytest.mark.parametrize("path", [MASK_2, SHIPPED], ids=["2", "3"])
def test_the_core_makes_the_audio_of_the_shipped_weights(torch, path):
    assert_the_core_makes_its_audio(torch, path)


def test_a_filter_that_fills_a_silent_frame_has_a_gain_of_one(torch):
    before = torch.tensor([[3 + 4j, 0], [0, 0], [0, 0]])
    after = torch.tensor([[0, 1j], [0, 1j], [0, 0]])
    gains = part("spectra").whole_gains(after, before)
    np.testing.assert_allclose(gains, [0.2, 1, 0], atol=0.011)


@pytest.mark.parametrize("bins", [(8, 1, (1,)), (16, 2, (1, 2, 4, 8)), (24, 2, (16, 3))], ids=str)
def test_the_sizes_in_a_file_describe_its_network(torch, tmp_path, bins, isa):
    torch.manual_seed(0)
    shape = part("trunk").Shape(part("batches").INPUTS, 32, 16, 16)
    network = part("network").Network(shape, part("bins").BinShape(*bins), 0.1)
    network.bins.last.weight.data *= 100
    part("weights").write_weights(path := tmp_path / "w.bin", network)
    heads = assert_the_core_makes_its_audio(torch, path, isa).sigmoid().numpy()
    wanted = {"clean-trained": heads[:, 2], "noise-trained": (0.1 + 0.9 * heads[:, 0]) ** 2}
    for name, shares in wanted.items():
        options = {"mask_weights": str(path), "speech_mask_for": name, "snip_edges": False}
        found = compute(*noisy_speech(), "band-mask", **options)
        np.testing.assert_allclose(found[: len(shares)], shares, atol=0.01)


def test_the_trunk_goes_on_from_its_state(torch):
    torch.manual_seed(0)
    trunk, rows = part("trunk").Trunk(part("trunk").Shape(8, 16, 16, 16)), torch.randn(24, 2, 8)
    whole, state = trunk(rows, trunk.start(2), torch.ones(2)), trunk.start(2)
    pieces = [trunk(piece, state, torch.ones(2)) for piece in rows.split(8)]
    torch.testing.assert_close(torch.cat(pieces), whole)
    torch.testing.assert_close(trunk(rows, state, torch.zeros(2)), whole)


def test_training_from_mask_2_starts_with_its_audio_and_goes_on_from_a_file(torch, flags, tmp_path):
    paths = [MASK_2, *(tmp_path / name for name in "ab")]
    recipe("mask.train", *flags, "--steps=0", f"--start-from={paths[0]}", paths[1])
    recipe("mask.train", *flags, "--steps=2", f"--start-from={paths[1]}", paths[2])
    noisy, rate = noisy_speech()
    shipped, grown, trained = (AudioMasker(mask_weights=str(p)).apply(noisy, rate) for p in paths)
    assert np.std(grown - shipped) < 0.03 * np.std(noisy - shipped)
    assert 0.001 < np.std(trained - grown) / np.std(noisy - shipped) < 0.3
    assert not list(tmp_path.glob("*.checkpoint"))


def test_a_checkpoint_brings_back_the_weights_and_the_step(torch, tmp_path):
    def run(seed, command):
        torch.manual_seed(seed)
        network = part("network").Network(
            part("trunk").Shape(8, 16, 16, 16), part("bins").BinShape(), 0
        )
        soap = importlib.import_module("training.common.optimiser").Soap(network.parameters(), 0)
        return network, soap, part("checkpoint").Checkpoint(tmp_path / "w", command, network, soap)

    (first, soap, saved), (second, again, loaded) = run(0, "same"), run(1, "same")
    sum(values.sum() for values in first.parameters()).backward()
    soap.step(0.1)
    saved.save()
    loaded.load(torch.device("cpu"))
    torch.testing.assert_close(second.state_dict(), first.state_dict())
    torch.testing.assert_close(again.state(), soap.state())
    assert again.steps == 1
    with pytest.raises(InputError, match="another command"):
        run(0, "other")[2].load(torch.device("cpu"))


def test_a_control_reads_the_novelty_and_nothing_of_the_harmonics(torch, flags, tmp_path):
    recipe("mask.train", *flags, "--no-voicing", "--steps=1", tmp_path / "w")
    network = part("weights").read_weights(tmp_path / "w")
    names = Extractor("speech-mask-inputs").column_names[:-1]
    read = network.trunk.first.weight.view(-1, len(names)).any(dim=0)
    unread = {name.rstrip("-0123456789") for name, on in zip(names, read, strict=True) if not on}
    assert unread == {
        *("comb-lag", "comb-salience", "comb-jump"),
        *("band-correlation", "band-valley", "band-steadiness", "band-depth"),
    }
    with torch.no_grad():
        network.bins.salience.weight.neg_()
        network.bins.comb.bias.add_(1)
    part("weights").write_weights(tmp_path / "changed", network)
    made = [
        AudioMasker(mask_weights=str(tmp_path / n)).apply(*noisy_speech()) for n in ("w", "changed")
    ]
    np.testing.assert_allclose(*made, atol=0.5)


def test_the_scan_of_other_devices_gives_what_the_loop_does(torch):
    scan = importlib.import_module("training.common.network").scan
    rows, shares = torch.randn(37, 3), torch.rand(36, 3)
    wanted = rows.clone()
    for t in range(1, len(rows)):
        wanted[t] += shares[t - 1] * wanted[t - 1]
    scan(rows, shares)
    torch.testing.assert_close(rows, wanted)


def test_a_step_keeps_to_one_device_with_streams_from_other_processes(torch, sounds, tmp_path):  # noqa: F811
    """PyTorch's `meta` device stands in for a GPU: it refuses to mix with the CPU's tensors."""
    recordings, random = (
        importlib.import_module("training.common.recordings"),
        np.random.default_rng(0),
    )
    speech, noises = (
        recordings.read_utterances(tmp_path / "speech", 10),
        recordings.read_noises(tmp_path / "noise"),
    )
    batch = next(
        part("batches").batches(part("tracks").Studio([speech], [noises], random), 64, 2, True)
    )
    assert batch.noisy_audio.shape == (2, 68 * 160) and not np.array_equal(*batch.inputs)
    network = part("weights").read_weights(SHIPPED).to("meta")
    sum(part("train").Losses(network, 2, False).of(batch, None, random).values()).backward()
    assert all(values.grad.is_meta for values in network.parameters())
