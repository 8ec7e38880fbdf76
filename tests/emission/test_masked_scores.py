"""Estimation, scoring and folding against the equations, on arrays."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from emission_support import (
    FIXTURES,
    component_scores,
    equation_6,
    log_voicing,
    random_gmms,
    random_mask,
    random_voicing,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from kaldi_voicing import emission
from kaldi_voicing.emission import EstimationOptions, MaskedScorer, ScoringOptions, VoicingOptions
from kaldi_voicing.emission.layout import gmm_layout
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.formats.models import read_model
from kaldi_voicing.models import Gmms, VoicingStats


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def changed(gmms, **arrays):
    return Gmms((dataclasses.replace(gmms.streams[0], **arrays),), gmms.tying)


@pytest.mark.parametrize("seed", range(12))
def test_scores_follow_equations_6_and_7(seed):
    rng = np.random.default_rng(seed)
    statics, frames, channels = rng.integers(1, 9), rng.integers(1, 70), rng.integers(1, 22)
    gmms = random_gmms(rng, [2, *rng.integers(1, 40, rng.integers(1, 20))], 3 * statics)
    voicing = random_voicing(rng, gmms, channels)
    features, mask = rng.normal(size=(frames, gmms.dim)), random_mask(rng, frames, channels)
    reliable, width = np.ones((frames, gmms.dim)), [statics, gmms.dim, 0][seed % 3]
    reliable[:, :width] = random_mask(rng, frames, width)
    options = VoicingOptions(slope=rng.uniform(0, 8), use_unvoiced=seed % 2 == 1)
    term = log_voicing(voicing.probabilities, mask, options.slope, options.use_unvoiced)
    scorer = MaskedScorer(gmms, voicing, options)
    likes = scorer.score(features, mask, reliable[:, :width] if width else None)
    assert_allclose(likes, equation_6(gmms, features, term, reliable), atol=2e-4)


def test_streams_are_weighted_and_voicing_is_per_state(rng):
    gmms = read_model(FIXTURES / "hmmdefs", [FIXTURES / "macros"]).gmms
    voicing = random_voicing(rng, gmms)
    features, mask, reliable = rng.normal(size=(9, 3)), random_mask(rng, 9), random_mask(rng, 9, 3)
    expected = equation_6(gmms, features, reliable=reliable)
    expected += log_voicing(voicing.probabilities, mask)
    assert_allclose(
        MaskedScorer(gmms, voicing).score(features, mask, reliable), expected, atol=1e-4
    )


def test_wholly_unreliable_frames_favour_no_pdf(rng):
    likes = MaskedScorer(random_gmms(rng)).score(rng.normal(size=(3, 6)), None, np.zeros((3, 6)))
    assert_allclose(likes, 0, atol=1e-5)


def test_static_dim_admits_any_leading_width(rng):
    gmms, features = random_gmms(rng), rng.normal(size=(5, 6))
    reliable = np.hstack([random_mask(rng, 5, 4), np.ones((5, 2))])
    scorer = MaskedScorer(gmms, options=ScoringOptions(static_dim=4))
    expected = equation_6(gmms, features, reliable=reliable)
    assert_allclose(scorer.score(features, None, reliable[:, :4]), expected, atol=1e-4)


def test_long_empty_and_far_from_zero(rng):
    gmms = random_gmms(rng)
    gmms = changed(gmms, means=gmms.streams[0].means + 1000)
    features = np.asfortranarray(rng.normal(1000, 1, (5000, 6)), np.float32)
    assert_allclose(MaskedScorer(gmms).score(features), equation_6(gmms, features), atol=1e-4)
    assert MaskedScorer(gmms).score(np.zeros((0, 0))).shape == (0, 4)


def test_component_of_weight_zero_is_ignored():
    gmms = Gmms.from_arrays([0, 2], [0, 1], [[0], [5]], [[1], [1]])
    assert MaskedScorer(gmms).score([[0]])[0, 0] == pytest.approx(-12.5 - np.log(2 * np.pi) / 2)


def test_no_matrix_of_frames_by_gaussians_is_made(rng):
    gmms = random_gmms(rng, [1000] * 100, dim=4)
    features = rng.normal(size=(500, 4))
    tracemalloc.start()
    MaskedScorer(gmms).score(features)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * 100_000 * 4 / 20


@pytest.mark.parametrize(
    ("features", "mask", "reliable", "message"),
    [
        (np.ones((3, 5)), np.ones((3, 4)), None, "feature matrix has 5 columns, where 6"),
        (np.full((3, 6), np.nan), np.ones((3, 4)), None, "holds nan at frame 0"),
        (np.ones((3, 6)), np.ones((2, 4)), None, "voicing mask has 2 frames, where 3"),
        (np.ones((3, 6)), np.ones((3, 5)), None, "voicing mask has 5 columns, where 4"),
        (np.ones((3, 6)), 2 * np.eye(3, 4), None, r"holds 2 at frame 0.*outside \[0, 1\]"),
        (np.ones((3, 6)), np.ones((3, 4)), -np.eye(3), "reliability mask holds -1"),
        (np.ones((3, 6)), np.ones((3, 4)), np.ones((3, 4)), "give --static-dim"),
    ],
)
def test_bad_arrays_are_named(features, mask, reliable, message, rng):
    gmms = random_gmms(rng)
    with pytest.raises(InputError, match=message):
        MaskedScorer(gmms, random_voicing(rng, gmms)).score(features, mask, reliable)


def test_mask_without_model_is_refused(rng):
    with pytest.raises(OptionError, match="go together"):
        MaskedScorer(random_gmms(rng)).score(np.ones((3, 6)), np.ones((3, 4)))


def test_voicing_model_knows_its_acoustic_model(rng):
    gmms = dataclasses.replace(random_gmms(rng), tying=7)
    voicing, stream = random_voicing(rng, gmms), gmms.streams[0]
    MaskedScorer(changed(gmms, weights=1.25 * stream.weights, means=stream.means.round(6)), voicing)
    for other, cause in [
        (changed(gmms, means=stream.means + 0.01), "the Gaussians differ"),
        (dataclasses.replace(gmms, tying=8), "tied differently"),
        (random_gmms(rng, (3, 1, 2, 20)), "mixtures differ in size"),
        (random_gmms(rng, (3, 1, 2)), "4 pdfs against 3"),
    ]:
        for use in (MaskedScorer, emission.fold_voicing):
            with pytest.raises(InputError, match=f"another acoustic model: .*{cause}"):
                use(other, voicing)


def test_hooks_supply_masks_and_scores(rng):
    gmms, features = random_gmms(rng), rng.normal(size=(5, 6))
    voicing, bonus = random_voicing(rng, gmms), {"u": rng.normal(size=(5, 4))}
    scorer = MaskedScorer(gmms, voicing)
    hooks = {"voicing_mask": lambda _, x: x[:, :4] > 0, "extra_score": lambda key, _: bonus[key]}
    [(key, likes)] = scorer.score_table([("u", features)], **hooks)
    term = log_voicing(voicing.probabilities, features[:, :4] > 0)
    assert_allclose(likes, equation_6(gmms, features, term) + bonus[key], atol=1e-4)
    with pytest.raises(InputError, match="utterance u: a hook returned None"):
        list(scorer.score_table([("u", features)], lambda *_: None))


def test_estimate_follows_equations_4_and_5_however_it_is_split(rng):
    gmms = random_gmms(rng)
    stream = gmms.streams[0]
    features, mask = rng.normal(size=(300, 6)).astype(np.float32), random_mask(rng, 300)
    pdfs = rng.integers(4, size=300)
    aligned = stream.pdf_of_component == pdfs[:, None]
    posteriors = softmax(np.where(aligned, component_scores(stream, features), -np.inf), axis=1)
    jobs = [emission.MixtureAccumulator(gmms) for _ in range(2)]
    for job, rows in [(0, slice(0)), (0, slice(50)), (1, slice(50, 200)), (0, slice(200, 300))]:
        jobs[job].add(features[rows], mask[rows], pdfs[rows])
    stats = emission.sum_stats(job.stats for job in jobs)
    model = emission.estimate_voicing(stats, EstimationOptions(min_count=0))
    assert_allclose(model.probabilities, posteriors.T @ mask / posteriors.sum(axis=0)[:, None])
    assert_allclose(model.pdf_probabilities, [mask[pdfs == p].mean(axis=0) for p in range(4)], 1e-6)


def test_back_off_makes_up_the_shortfall(rng):
    layout = gmm_layout(random_gmms(rng, (3, 1, 1)))
    counts, voiced = np.array([18.0, 2, 0, 0, 20]), np.array([[3.0], [2], [0], [0], [15]])
    model = emission.estimate_voicing(VoicingStats(layout, counts, voiced))
    assert_allclose(model.probabilities[:, 0], [3 / 18, (2 + 8 * 0.25) / 10, 0.25, 0.5, 0.75])


def test_statistics_of_different_kinds_do_not_sum(rng):
    parts = []
    for channels in (2, 3):
        accumulator = emission.PdfAccumulator(4)
        accumulator.add(np.ones((1, channels)), np.array([0]))
        parts.append(accumulator.stats)
    with pytest.raises(InputError, match="2 channels against 3"):
        emission.sum_stats(parts)


@pytest.mark.parametrize("frames", [7, 8, 9])
def test_subsampling_takes_the_frames_that_nnet3_outputs(frames, rng):
    mask, likes = random_mask(rng, frames), rng.normal(size=(3, 3))
    accumulator = emission.PdfAccumulator(3)
    accumulator.add(mask, np.arange(3), frame_subsampling_factor=3)
    assert_array_equal(accumulator.stats.voiced, mask[[0, 3, 6]])
    model = emission.estimate_voicing(accumulator.stats, EstimationOptions(min_count=2))
    term = emission.PdfVoicing(model, VoicingOptions(voicing_scale=0.5))
    expected = likes + 0.5 * log_voicing(model.pdf_probabilities, mask[[0, 3, 6]])
    assert_allclose(term.add_to(likes, mask, 3), expected, atol=1e-5)
    with pytest.raises(InputError, match=r"makes \d, where 3 are needed"):
        term.add_to(likes, mask, 2)


@pytest.mark.parametrize("use_unvoiced", [False, True])
@pytest.mark.parametrize("streams", [False, True])
def test_folded_model_differs_by_its_constant(streams, use_unvoiced, rng):
    gmms = random_gmms(rng, dim=3)
    gmms.streams[0].weights[0], gmms.streams[0].means[0] = 1e-7, 9
    if streams:
        gmms = read_model(FIXTURES / "hmmdefs", [FIXTURES / "macros"]).gmms
    voicing, options = random_voicing(rng, gmms), VoicingOptions(use_unvoiced=use_unvoiced)
    features, mask = rng.uniform(-2, 9, (40, 3)), random_mask(rng, 40)
    folded, constant = emission.fold_voicing(gmms, voicing, options)
    masked = MaskedScorer(gmms, voicing, options).score(features, mask)
    assert_allclose(
        equation_6(folded, emission.paste_mask(features, mask)) - masked, constant, 1e-4
    )
