"""Features and weights keep their values. CHANGELOG.md gives the options that are named here."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import ROOT, run

from kaldi_voicing import AudioMasker, FeatureOptions, compute
from kaldi_voicing.formats import read_table
from kaldi_voicing.presets import PAPER

FIXTURES = Path(__file__).with_name("fixtures")
SPEECH, RATE = soundfile.read(ROOT / "egs/demo/synthetic.wav", dtype="int16")
OLD_DEFAULTS = {**PAPER.mask, "speech_mask_version": 1}

# name: (rate, repeats of the sample, options). The long one is cut into blocks.
CASES = {
    "plain": (16000, 1, {}),
    "narrow": (8000, 1, {"snip_edges": False, "pitch_method": "sift", "gate_foreground": True}),
    "wide": (22050, 1, {"analysis_frequency": 16000, "frame_shift": 12.5, "gate_snr": 3.0}),
    "deltas": (16000, 1, {"delta_order": 1, "spade_level_floor": None, "pwcc_root": 0.0}),
    "long": (16000, 40, {}),
}


def recording(repeats):
    """The sample at changing levels, over noise that no library's generator makes."""
    samples = np.concatenate([SPEECH // (1 + n % 3) for n in range(repeats)])
    n = np.arange(len(samples), dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    n = (n ^ n >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return samples + ((n >> np.uint64(56)).astype(np.float32) - 128)


def assert_alike(now, released, feature, atol=2e-3):
    """Processors round differently, which can tip a mask or a lag in a rare frame."""
    assert (~np.isclose(now, released, rtol=1e-3, atol=atol).all(axis=1)).sum() <= 1, feature


@pytest.mark.parametrize(("release", "tracker"), [("0.1.0", "nccf"), ("7cf8db2", "learned")])
@pytest.mark.parametrize("case", CASES)
def test_features_keep_their_values(release, tracker, case, isa):
    rate, repeats, given = CASES[case]
    options = FeatureOptions(
        **{**OLD_DEFAULTS, "pitch_method": tracker, **given}, instruction_set=isa
    )
    with np.load(FIXTURES / f"{release}.npz") as frozen:
        features = [name.split()[1] for name in frozen if name.startswith(case)]
        assert len(features) > 15
        for feature in features:
            rows, released = (
                compute(recording(repeats), rate, feature, options),
                frozen[f"{case} {feature}"],
            )
            spread = np.linspace(0, len(rows) - 1, len(released)).round().astype(int)
            assert_alike(rows[spread], released, feature)


def test_the_features_of_0_2_keep_their_values(isa):
    noisy = SPEECH[:RATE] + np.random.default_rng(0).normal(0, 300, RATE)
    options = FeatureOptions(**OLD_DEFAULTS, instruction_set=isa)
    with np.load(FIXTURES / "0.2.0.npz") as frozen:
        for feature, released in frozen.items():
            assert_alike(compute(noisy, RATE, feature, options)[::4], released, feature, 5e-3)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100, 48000])
def test_masked_audio_keeps_its_values_to_two_steps_of_16_bits(rate):
    masked = AudioMasker(speech_mask_version=1).apply(recording(1)[:-37], rate)
    kept = np.concatenate([masked[:500], masked[500:-500:13], masked[-500:]])
    with np.load(FIXTURES / "7cf8db2.npz") as frozen:
        assert np.abs(kept - frozen[f"audio {rate}"]).max() <= 2


@pytest.mark.parametrize(("version", "release"), [(2, "a60dbea"), (3, "0.4.0")])
def test_a_mask_keeps_its_values(version, release, isa):
    with np.load(FIXTURES / f"{release}.npz") as frozen:
        for output in "noise-trained", "clean-trained":
            options = {"speech_mask_version": version, "speech_mask_for": output}
            options["instruction_set"] = isa
            shares = compute(recording(1), RATE, "band-mask", **options)
            np.testing.assert_allclose(shares[::10], frozen[f"{output} shares"], atol=0.01)
            masked = AudioMasker(**options).apply(recording(1), RATE)
            assert np.abs(masked[::13] - frozen[f"{output} audio"]).max() <= 4


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("speech-mask-1.bin", "4bc2d60ac21c3c17c19e2f0822b32d1e"),
        ("speech-mask-2.bin", "4ff51cc90a0597f4e48bdf516d6889a4"),
        ("speech-mask-3.bin", "8e5e6d137afb203212fc6cdd067fd4f8"),
        ("f0-1.bin", "38cd4903e62705bfec59602128eb3618"),
    ],
)
def test_shipped_weights_never_change(name, digest):
    """They are also the frozen fixtures of their file format."""
    content = (ROOT / "csrc/weights" / name).read_bytes()
    assert hashlib.sha256(content).hexdigest().startswith(digest) and len(content) < 2_000_000


def test_weights_of_version_2_give_what_they_gave():
    path = FIXTURES / "mask-weights-2.bin"
    found = compute(
        SPEECH[:RATE], RATE, "band-mask", mask_weights=str(path), speech_mask_for="noise-trained"
    )
    np.testing.assert_allclose(found[::5], np.load(path.with_suffix(".npy")), atol=0.01)


def test_weights_of_version_3_give_what_they_gave(isa):
    options = {"mask_weights": str(FIXTURES / "mask-weights-3.bin"), "instruction_set": isa}
    with np.load(FIXTURES / "mask-weights-3.npz") as frozen:
        shares = compute(SPEECH[:RATE], RATE, "band-mask", **options)
        np.testing.assert_allclose(shares[::5], frozen["shares"], atol=0.01)
        masked = AudioMasker(**options).apply(SPEECH[:RATE], RATE)
        np.testing.assert_allclose(masked[::13], frozen["audio"], rtol=0.01, atol=10)


def test_version_1_of_an_archives_htk_kinds():
    run("convert-feats", f"ark:{FIXTURES}/v1.ark", "htk:out")
    table = read_table("htk:out")
    assert [table.htk for _ in table] == [("MFCC_0", 50000), ("MFCC_E", 100000)]
