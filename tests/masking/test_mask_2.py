"""Mask 2's network against its equations, its file, and the choice between the masks."""

import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from signals import babbling
from support import ROOT

from kaldi_voicing import OnlineMasker, OptionError, column_names, compute
from kaldi_voicing.features import instruction_sets

INPUTS = column_names("speech-mask-inputs", speech_mask_version=2).index("peak")
OUTPUTS = {"noise-trained": (1.3, 0.2), "clean-trained": (0.8, 0)}
SAMPLES = babbling(1.3) + np.random.default_rng(0).normal(0, 200, 10_400)


def random_model(inputs=INPUTS, width=48, hidden=32, cells=16, blocks=3):
    """Return a file's body, and its layers and taps in order."""
    random, parts = np.random.default_rng(0), []
    body = struct.pack("<5I4f", inputs, width, hidden, cells, blocks, *sum(OUTPUTS.values(), ()))
    block = [None, (hidden + 2 * cells, width), (width, hidden + cells)]
    for shape in [(width, 2 * inputs), *block * blocks, (128, width)]:
        if shape is None:
            parts.append(random.normal(0, 0.5, (3, width)).astype("<f4"))
            body += parts[-1].tobytes()
            continue
        matrix = random.integers(-128, 128, shape, np.int8)
        scales = (random.uniform(0.5, 1.5, shape[0]) / 100 / shape[1] ** 0.5).astype("<f4")
        bias = random.normal(0, 0.3, shape[0]).astype("<f4")
        parts.append((matrix * scales[:, None].astype(float), bias))
        body += matrix.tobytes() + scales.tobytes() + bias.tobytes()
    return body, parts


def saved(path, body):
    path.write_bytes(b"KVSPMASK" + struct.pack("<II", 2, zlib.adler32(body)) + body)
    return str(path)


def by_the_equations(rows, parts, hidden=32, cells=16):
    """Return logits of the shape (outputs, ticks, bands). Each block drops the step it waits."""

    def apply(layer, x):
        return x @ layer[0].T + layer[1]

    x = apply(parts[0], rows[: len(rows) // 2 * 2].reshape(-1, 2 * rows.shape[1]))
    for taps, expand, project in zip(*[iter(parts[1:-1])] * 3, strict=True):
        padded = np.pad(x, ((2, 0), (0, 0)))
        mixed = taps[0] * padded[:-2] + taps[1] * padded[1:-1] + taps[2] * padded[2:]
        units = apply(expand, mixed / np.sqrt(np.mean(mixed**2, 1, keepdims=True) + 1e-3))
        memory = np.zeros((len(x) + 1, cells))
        for t, (value, rate) in enumerate(units[:, hidden:].reshape(-1, 2, cells)):
            memory[t + 1] = memory[t] + expit(rate) * (value - memory[t])
        x = padded[1:-1] + apply(project, np.c_[units[:, :hidden].clip(0), memory[1:]])
    logits = apply(parts[-1], x)[len(parts) // 3 :]
    return logits.reshape(-1, 2, 2, 32).transpose(1, 0, 2, 3).reshape(2, -1, 32)


@pytest.mark.parametrize("isa", instruction_sets())
@pytest.mark.parametrize("inputs", [INPUTS, 101, 7])
def test_the_network(tmp_path, inputs, isa):
    body, parts = random_model(inputs)
    options = {"mask_weights": saved(tmp_path / "a.bin", body), "instruction_set": isa}
    rows = compute(SAMPLES, 8000, "speech-mask-inputs", **options)[:, :inputs]
    for logits, (name, (exponent, kept)) in zip(
        by_the_equations(rows, parts), OUTPUTS.items(), strict=True
    ):
        shares = compute(SAMPLES, 8000, "band-mask", speech_mask_for=name, **options)
        wanted = (kept + (1 - kept) * expit(logits) ** (exponent / 2)) ** 2
        assert_allclose(shares[: len(wanted)], wanted, atol=1e-3)
        assert wanted.std() > 0.1


@pytest.mark.parametrize("version", [2, 3])
def test_the_recordings_gain_does_not_matter(version):
    loud, quiet = (
        compute(SAMPLES * g, 8000, "band-mask", speech_mask_version=version) for g in (8, 1 / 64)
    )
    assert_allclose(loud, quiet, atol=0.02)


def test_what_came_over_three_seconds_ago_leaves_the_floors_and_the_levels():
    noise = np.random.default_rng(1).normal(0, 200, 32_000)
    leads = noise[:6400] * 50, noise[:6400] / 200
    after_a_bang, after_a_hush = (
        compute(np.r_[lead, noise], 8000, "speech-mask-inputs", speech_mask_version=2)[-60:, :96]
        for lead in leads
    )
    assert_allclose(after_a_bang[:, :24], after_a_hush[:, :24], atol=1e-4)
    assert_allclose(after_a_bang[:, 64:88], after_a_hush[:, 64:88], atol=1e-4)


BODY = random_model()[0]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (BODY[:-4], "cut short"),
        (BODY[:300], "cut short"),
        (BODY + bytes(4), "goes on after"),
        (BODY[:-4] + struct.pack("<f", np.inf), "NaN or infinite"),
        (BODY[:24] + struct.pack("<f", 1.5) + BODY[28:], "keeps 1.5"),
        (random_model(inputs=INPUTS + 1)[0], "number of inputs"),
        (random_model(blocks=5)[0], "number of blocks is 5"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, body, cause):
    with pytest.raises(OptionError, match=rf"^--mask-weights=.*bad\.bin: .*{cause}"):
        OnlineMasker(8000, mask_weights=saved(tmp_path / "bad.bin", body))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_weights_choose_their_version_and_refuse_another(version):
    path = str(ROOT / f"csrc/weights/speech-mask-{version}.bin")
    wanted = compute(SAMPLES, 8000, "band-mask", speech_mask_version=version)
    assert_array_equal(compute(SAMPLES, 8000, "band-mask", mask_weights=path), wanted)
    live = OnlineMasker(8000, mask_weights=path), OnlineMasker(8000, speech_mask_version=version)
    assert_array_equal(*(masker.accept_waveform(SAMPLES) for masker in live))
    with pytest.raises(OptionError, match=f"is of mask {version}, but"):
        compute(SAMPLES, 8000, "band-mask", mask_weights=path, speech_mask_version=version % 3 + 1)


def test_maskers_that_live_together_keep_their_own_masks():
    maskers = [OnlineMasker(8000, speech_mask_version=version) for version in (2, 3)]
    older, newer = (masker.accept_waveform(SAMPLES) for masker in maskers)
    assert np.abs(older - newer).max() > 50
