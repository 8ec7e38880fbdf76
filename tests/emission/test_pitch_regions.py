"""Pitch regions, and the combination of one network per region."""

import numpy as np
import pytest
from emission_support import FIXTURES, load, save
from numpy.testing import assert_allclose
from support import run

from kaldi_voicing.emission import CombineOptions, PitchCombiner, estimate_pitch_regions
from kaldi_voicing.errors import InputError, OptionError, VoicingWarning
from kaldi_voicing.formats import write_matrix
from kaldi_voicing.formats.models import read_pitch_regions

RNG = np.random.default_rng(0)
POSTERIORS = RNG.dirichlet(np.ones(5), (3, 8))
COUNTS = RNG.integers(1, 100, (3, 5)).astype(float)
LABELS = RNG.integers(3, size=8).astype(np.int32)
SCALED = POSTERIORS / (COUNTS / COUNTS.sum(axis=1, keepdims=True))[:, None]
OBSERVED = np.log([SCALED[label, frame] for frame, label in enumerate(LABELS)])
HIDDEN = np.log(0.5 * SCALED[0] + 0.3 * SCALED[1] + 0.2 * SCALED[2])


def combiner(counts=COUNTS, **options):
    regions = read_pitch_regions(FIXTURES / "v1.regions")
    return PitchCombiner(regions, counts, CombineOptions(**options))


def test_tools_find_the_unvoiced_low_and_high_frames(tmp_path):
    rng = np.random.default_rng(1)
    truth = rng.choice(3, 3000, p=[0.5, 0.4, 0.1])
    pitch = np.array([0, 110, 230])[truth] * rng.uniform(0.8, 1.2, 3000)
    table = save(tmp_path / "pitch", {"u": np.column_stack([truth, pitch]), "e": np.zeros((0, 0))})
    path = tmp_path / "regions"
    assert "--pitch-column must" in run("est-pitch-regions", table, path, status=255).stderr
    run("est-pitch-regions", "--pitch-column=1", table, path)
    regions = read_pitch_regions(path)
    assert_allclose(regions.centres, [pitch[truth == r].mean() for r in range(3)], rtol=1e-5)
    assert_allclose(regions.priors, np.bincount(truth) / 3000, rtol=1e-5)
    run("label-pitch-regions", "--pitch-column=1", path, table, f"ark:{tmp_path}/labels")
    assert load(tmp_path / "labels", "int-vector")["u"].tolist() == truth.tolist()


def test_unsuitable_pitch():
    with pytest.warns(VoicingWarning, match="no frame is unvoiced"):
        estimate_pitch_regions([np.array([100, 200])])
    with pytest.raises(InputError, match="1 distinct pitch values"):
        estimate_pitch_regions([np.array([0, 100, 100])])
    with pytest.raises(InputError, match="holds -1 at frame 1"):
        estimate_pitch_regions([np.array([0, -1])])


@pytest.mark.parametrize(
    ("kind", "outputs", "counts"),
    [
        ("posteriors", POSTERIORS, COUNTS),
        ("log-posteriors", np.log(POSTERIORS), COUNTS),
        ("logits", np.log(POSTERIORS) + RNG.normal(0, 9, (3, 8, 1)), COUNTS),
        ("log-likelihoods", np.log(SCALED), None),
    ],
)
def test_equations_5_and_10(kind, outputs, counts):
    assert_allclose(combiner(counts, input_type=kind).combine(outputs, LABELS), OBSERVED, atol=1e-5)
    assert_allclose(combiner(counts, input_type=kind).combine(outputs), HIDDEN, atol=1e-5)


def test_pdf_that_a_network_never_saw_stays_finite_and_unlikely():
    likes = combiner([[1, 0]] * 3, input_type="posteriors").combine([np.array([[1, 0]])] * 3)
    assert likes[0, 0] == pytest.approx(0, abs=1e-6)
    assert -100 < likes[0, 1] < -10


def test_outputs_of_the_wrong_kind_or_shape():
    with pytest.raises(InputError, match="region 0 is not log-posteriors"):
        combiner().combine(POSTERIORS)
    with pytest.raises(InputError, match="region 2 has 7 frames"):
        combiner(input_type="posteriors").combine([*POSTERIORS[:2], POSTERIORS[2, 1:]])
    with pytest.raises(InputError, match="holds 3, which is outside 0 to 2"):
        combiner().combine(np.log(POSTERIORS), np.full(8, 3))
    with pytest.raises(OptionError, match="needs --pdf-counts"):
        combiner(None)


@pytest.mark.parametrize("binary", [False, True])
def test_combining_tool(binary, tmp_path):
    tables = [save(tmp_path / str(r), {"u": np.log(POSTERIORS[r])}) for r in range(3)]
    counts, out = tmp_path / "counts", tmp_path / "out"
    arguments = [f"--pdf-counts={counts}", FIXTURES / "v1.regions", *tables, f"ark:{out}"]
    labels = "--labels=" + save(tmp_path / "labels", {"u": LABELS}, "int-vector")
    write_matrix(str(counts), COUNTS, binary=binary)
    run("combine-pitch-likes", labels, *arguments)
    assert_allclose(load(out)["u"], OBSERVED, atol=1e-5)
    write_matrix(str(counts), COUNTS[0], "vector", binary=binary)
    run("combine-pitch-likes", *arguments)
    expected = np.tensordot([0.5, 0.3, 0.2], POSTERIORS, 1) * COUNTS[0].sum() / COUNTS[0]
    assert_allclose(load(out)["u"], np.log(expected), atol=1e-5)
