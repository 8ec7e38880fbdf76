"""Minimum string error training and signal bias removal."""

import dataclasses
import re
import subprocess

import numpy as np
import pytest
from emission_support import FIXTURES, equation_6, load, random_gmms, save
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, logsumexp
from support import need_binaries, run, shared

from kaldi_voicing.emission import BiasOptions, BiasRemover, Hypothesis, MseOptions, MseTrainer
from kaldi_voicing.formats.models import read_model
from kaldi_voicing.models import Gmms

OPTIONS = MseOptions(loss_slope=0.1, competitor_scale=0.5)


def problem(seed):
    rng = np.random.default_rng(seed)
    gmms, features = random_gmms(rng, (3, 1, 2, 2), 3), rng.normal(size=(14, 3)).astype(np.float32)
    paths = rng.integers(4, size=(4, 14))
    paths[:, :3] = paths[0, :3]
    correct, *competitors = map(Hypothesis, paths, rng.normal(size=4))
    return gmms, features, correct, competitors


def papers_loss(gmms, features, correct, competitors):
    likes, scale = equation_6(gmms, features), OPTIONS.competitor_scale
    own, *rivals = (
        likes[np.arange(len(likes)), h.pdfs].sum() + h.graph_score for h in [correct, *competitors]
    )
    pooled = logsumexp(scale * np.array(rivals), b=1 / len(rivals)) / scale
    return expit(OPTIONS.loss_slope * (pooled - own))


def nudged(gmms, name, index, step):
    stream = gmms.streams[0]
    means, variances, weights = stream.means.copy(), stream.variances.copy(), stream.weights.copy()
    if name == "means":
        means[index] += step * np.sqrt(variances[index])
    elif name == "deviations":
        variances[index] *= np.exp(2 * step)
    else:
        weights[index] *= np.exp(step)
        weights /= np.add.reduceat(weights, stream.offsets[:-1])[stream.pdf_of_component]
    return Gmms.from_arrays(stream.offsets, weights, means, variances)


@pytest.mark.parametrize("seed", range(2))
def test_gradient_matches_finite_differences(seed):
    gmms, *string = problem(seed)
    result = MseTrainer(gmms, OPTIONS).evaluate(*string)
    assert result.loss == pytest.approx(papers_loss(gmms, *string))
    for name in ("means", "deviations", "weights"):
        gradient = np.concatenate([getattr(result.gradient[pdf], name) for pdf in range(4)])
        assert np.abs(gradient).max() > 1e-3
        for index in np.ndindex(gradient.shape):
            up, down = (papers_loss(nudged(gmms, name, index, h), *string) for h in (1e-5, -1e-5))
            assert gradient[index] == pytest.approx((up - down) / 2e-5, abs=1e-8)


@pytest.mark.parametrize("flag", "mvw")
def test_a_step_lowers_the_loss_by_the_squared_gradient(flag):
    gmms, *string = problem(0)
    trainer = MseTrainer(gmms, dataclasses.replace(OPTIONS, learning_rate=1e-3, update_flags=flag))
    result = trainer.update(*string)
    squared = sum((parts["mvw".index(flag)] ** 2).sum() for parts in result.gradient.values())
    assert result.loss - papers_loss(trainer.gmms, *string) == pytest.approx(1e-3 * squared, 1e-2)
    assert papers_loss(gmms, *string) == pytest.approx(result.loss)


def test_huge_steps_keep_the_model_sound():
    gmms, *string = problem(1)
    trainer = MseTrainer(gmms, MseOptions(learning_rate=1e6, loss_slope=1e-4, variance_floor=0.5))
    for _ in range(5):
        trainer.update(*string)
    stream = trainer.gmms.streams[0]
    assert (stream.variances / gmms.streams[0].variances).min() == pytest.approx(0.5)
    assert_allclose(np.add.reduceat(stream.weights, stream.offsets[:-1]), 1)


def test_tool_drops_the_correct_string_and_scores_transitions(tmp_path):
    features = np.random.default_rng(0).normal(size=(4, 2))
    tables = [
        {"u": [2, 1, 1, 1]},
        {"u": [5]},
        {"u-1": [2, 2, 1, 1], "u-2": [4, 3, 4, 3]},
        {"u-1": [5], "u-2": [6, 6]},
    ]
    specs = [
        save(tmp_path / str(n), {key: np.int32(ids) for key, ids in table.items()}, "int-vector")
        for n, table in enumerate(tables)
    ]
    arguments = [FIXTURES / "chain.mdl", save(tmp_path / "x", {"u": features}), *specs]
    done = run("gmm-train-mse", "--verbose=1", "--word-penalty=3", *arguments, tmp_path / "out")
    likes = equation_6(read_model(FIXTURES / "chain.mdl").gmms, features)
    own = likes[range(4), [0, 1, 1, 1]].sum() - 0.9327521 - 3 * 0.5 - 3
    rival = likes[range(4), [2, 1, 2, 1]].sum() - 2 * (1.508692 + 0.25) - 6
    assert float(re.search(r"measure (\S+)", done.stderr)[1]) == pytest.approx(
        rival - own, abs=0.01
    )


def test_stock_kaldi_decodes_the_strings_that_training_taught(tmp_path):
    need_binaries("gmm-latgen-faster", "lattice-to-nbest", "nbest-to-linear")
    folder = shared("reference/kaldi/model")
    features = f"ark:{folder}/feats.ark"

    def decode(model):
        graph = folder / "HCLG.fst"
        for arguments in (
            ["gmm-latgen-faster", "--acoustic-scale=0.1", model, graph, features, "ark:lat"],
            ["lattice-to-nbest", "--acoustic-scale=0.1", "--n=5", "ark:lat", "ark:nbest"],
            ["nbest-to-linear", "ark:nbest", "ark:ali", "ark:words"],
        ):
            subprocess.run(arguments, check=True, cwd=tmp_path)
        return [load(tmp_path / name, "int-vector") for name in ("ali", "words")]

    # Call each utterance's second-best string the correct one, so that all six start wrong.
    alignments, words = (
        {key[:-2]: ids for key, ids in table.items() if key.endswith("-2")}
        for table in decode(folder / "final.mdl")
    )
    correct = [save(tmp_path / n, t, "int-vector") for n, t in (("a", alignments), ("w", words))]
    model = folder / "final.mdl"
    arguments = [model, features, *correct, "ark:ali", "ark:words", "out.mdl"]
    run("gmm-train-mse", "--learning-rate=2", "--word-penalty=46", *arguments, cwd=tmp_path)
    best = decode(tmp_path / "out.mdl")[1]
    assert sum(np.array_equal(best[f"{key}-1"], ids) for key, ids in words.items()) >= 3


def test_bias_is_recovered_where_mean_normalisation_fails():
    rng = np.random.default_rng(0)
    means = np.array([[0, 0, 0], [12, 0, 1], [0, 12, 2], [12, 12, 3]], float)
    gmms = Gmms.from_arrays(np.arange(5), np.ones(4), means, np.ones((4, 3)))
    clean = means[rng.choice(4, 2000, p=[0.45, 0.25, 0.2, 0.1])] + rng.normal(size=(2000, 3))
    channel = np.array([30, -7, 0])
    cleaned, bias = BiasRemover(gmms, BiasOptions(num_cepstra=2)).remove(clean + channel)
    assert_allclose(bias, channel[:2], atol=0.1)
    assert_allclose(cleaned, clean, atol=0.1)
    mean_only = BiasRemover(gmms, BiasOptions(num_cepstra=2, codebook_size=1))
    assert np.abs(mean_only.estimate(clean + channel) - channel[:2]).min() > 1


def test_tool_recovers_an_offset_added_to_real_speech(tmp_path):
    folder = shared("reference/kaldi/model")
    features = load(folder / "feats.ark")
    channel = np.pad(np.random.default_rng(0).normal(0, 10, 13), (0, 26))
    both = features | {f"{key}+": value + channel for key, value in features.items()}
    outputs = [f"ark:{tmp_path}/out", f"ark:{tmp_path}/bias"]
    run("remove-signal-bias", folder / "final.mdl", save(tmp_path / "in", both), *outputs)
    cleaned, biases = load(tmp_path / "out"), load(tmp_path / "bias", "vector")
    for key, value in features.items():
        assert_allclose(biases[f"{key}+"] - biases[key], channel[:13], atol=1e-3)
        assert_allclose(cleaned[f"{key}+"], cleaned[key], atol=1e-3)
        assert_array_equal(cleaned[key][:, 13:], value[:, 13:])
