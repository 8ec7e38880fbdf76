"""Every release's names still work, and its features keep their values."""

import functools
import hashlib
import importlib
import json
import re

import numpy as np
import pytest
import snapshot
import soundfile
from support import oracle

from kaldi_voicing import column_names, compute
from kaldi_voicing.features import instruction_sets

# The default of --pitch-method has changed; docs/upgrading.md says why. nccf keeps its values.
RELEASES = {
    release: json.loads(
        (snapshot.FIXTURES / f"{release}.json")
        .read_text()
        .replace("pitch_method='nccf'", "pitch_method='auto'")
        .replace(r"default = \"nccf\"", r"default = \"auto\"")
    )
    for release in ["0.1.0", "7cf8db2"]
}
each_release = pytest.mark.parametrize("release", RELEASES)


def serves(now, released):
    """Whether every call that fits the released parameters means the same now."""
    ends = [i for i, text in enumerate(released) if text.startswith("*")]
    positional = released[: min(ends, default=len(released))]

    def same(new, old):
        if old.startswith("**"):  # no call can name this parameter
            return new.startswith("**")
        return new == old or ("=" not in old and new.partition("=")[0] == old)

    return (
        len(now) >= len(positional)
        and all(map(same, now, positional))
        and all(any(same(new, old) for new in now) for old in released if old != "*")
        and all("=" in new or new.startswith("*") or new in released for new in now)
    )


def test_the_comparison_of_parameters_can_fail():
    assert serves(["a", "b=1", "c=2"], ["a", "b=1"])
    for now in (["b=1", "a"], ["a", "b=2"], ["a"], ["a", "b=1", "*", "c"], ["a", "*", "b=1"]):
        assert not serves(now, ["a", "b=1"])


@each_release
@pytest.mark.parametrize("of_lhotse", [False, True])
def test_python_names(release, of_lhotse):
    if of_lhotse:
        oracle("lhotse")
    for name, released in RELEASES[release]["python"].items():
        module, _, attributes = name.partition(":")
        if (module == "kaldi_voicing.lhotse") != of_lhotse:
            continue
        value = functools.reduce(getattr, attributes.split("."), importlib.import_module(module))
        if attributes == "naming":  # two helpers of this name became one, used by position
            assert len(snapshot.parameters(value)) == len(released)
            continue
        assert released is None or serves(snapshot.parameters(value), released), name


@each_release
def test_flags_keep_their_types_ranges_and_defaults(release):
    for tool, released in RELEASES[release]["flags"].items():
        now = snapshot.flags(tool)
        for flag, facts in released.items():
            assert set(re.split(r", |\|", facts)) <= set(re.split(r", |\|", now[flag])), flag


@each_release
def test_steps_keep_their_options_and_defaults(release):
    now = snapshot.step_options()
    defaults = now["voicing_defaults.sh"]
    respelt = ("mask", "compute_voicing_feats"), ("likes", "gmm_compute_masked_likes")
    for name, tool in respelt if release == "0.1.0" else ():
        parse = importlib.import_module(f"kaldi_voicing.tools.{tool}").tool.parse
        old = RELEASES[release]["steps"]["voicing_defaults.sh"][f"default_{name}_opts"]
        then, today = (
            parse(o.strip('"').split())._values for o in (old, defaults[f"default_{name}_opts"])
        )
        then |= {"slope": float(defaults["default_slope"])} if name == "likes" else {}
        assert today == then | {"preset": "peak-gate"}
        defaults[f"default_{name}_opts"] = old  # the preset spells the same setting
    for script, released in RELEASES[release]["steps"].items():
        assert released.items() <= now[script].items(), script


@each_release
def test_columns_keep_their_names(release):
    for feature, released in RELEASES[release]["columns"].items():
        assert column_names([feature]) == released


@each_release
@pytest.mark.parametrize("case", snapshot.CASES)
@pytest.mark.parametrize("isa", instruction_sets())
def test_features_keep_their_values(release, case, isa):
    """Processors round differently, which can tip a mask or a lag in a rare frame."""
    with np.load(snapshot.FIXTURES / f"{release}.npz") as frozen:
        for feature in RELEASES[release]["columns"]:
            released = frozen[f"{case} {feature}"]
            default = "nccf" if release == "0.1.0" else "auto"
            method = snapshot.CASES[case][-1].get("pitch_method", default)
            now = snapshot.values(case, feature, instruction_set=isa, pitch_method=method)
            close = np.isclose(now, released, rtol=1e-3, atol=2e-3)
            assert (~close.all(axis=1)).sum() <= 1, feature


@pytest.mark.parametrize("isa", instruction_sets())
def test_the_features_of_0_2_keep_their_values(isa):
    samples, rate = soundfile.read(snapshot.ROOT / "egs/demo/synthetic.wav", dtype="int16")
    noisy = samples[:rate] + np.random.default_rng(0).normal(0, 300, rate)
    with np.load(snapshot.FIXTURES / "0.2.0.npz") as frozen:
        for feature, released in frozen.items():
            now = compute(noisy, rate, feature, instruction_set=isa)[::4]
            close = np.isclose(now, released, rtol=1e-3, atol=5e-3)
            assert (~close.all(axis=1)).sum() <= 1, feature


@pytest.mark.parametrize("rate", snapshot.AUDIO_RATES)
def test_masked_audio_keeps_its_values_to_two_steps_of_16_bits(rate):
    with np.load(snapshot.FIXTURES / "7cf8db2.npz") as frozen:
        assert np.abs(snapshot.masked_audio(rate) - frozen[f"audio {rate}"]).max() <= 2


def test_the_c_header_keeps_its_declarations():
    released = snapshot.declarations((snapshot.FIXTURES / "7cf8db2.h").read_text())
    assert len(released) > 35
    assert released <= snapshot.declarations(snapshot.HEADER.read_text())


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("speech-mask-1.bin", "4bc2d60ac21c3c17c19e2f0822b32d1e"),
        ("speech-mask-2.bin", "4ff51cc90a0597f4e48bdf516d6889a4"),
        ("f0-1.bin", "38cd4903e62705bfec59602128eb3618"),
    ],
)
def test_shipped_weights_never_change(name, digest):
    """They are also the frozen fixtures of their file format."""
    content = (snapshot.ROOT / "csrc/weights" / name).read_bytes()
    assert hashlib.sha256(content).hexdigest().startswith(digest) and len(content) < 2_000_000


def test_weights_of_version_2_give_what_they_gave():
    audio = soundfile.read(
        snapshot.FIXTURES.parents[2] / "egs/demo/synthetic.wav", dtype="int16", frames=16000
    )
    path = snapshot.FIXTURES / "mask-weights-2.bin"
    found = compute(*audio, "band-mask", mask_weights=str(path))
    np.testing.assert_allclose(found[::5], np.load(path.with_suffix(".npy")), atol=0.01)
