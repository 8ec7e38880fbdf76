"""Each kernel, on each instruction set, against the NumPy transcription of its equations."""

import equations
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kaldi_voicing import FeatureOptions, compute
from kaldi_voicing.features import instruction_sets
from kaldi_voicing.presets import PAPER

PLAIN_SPADE = {"spade_floor": 0.01, "spade_level_floor": None}


def outputs(speech, features, **options):
    samples, rate = speech
    for isa in instruction_sets():
        yield compute(
            samples, rate, features, analysis_frequency=rate, instruction_set=isa, **options
        ).squeeze()


def assert_mostly_close(ours, expected, atol, share=0.995):
    """For features with a decision inside, which rounding may tip in a rare frame."""
    assert ours.shape == expected.shape
    assert np.mean(abs(ours - expected) <= atol) >= share


def test_periodicity_and_jitter(speech):
    value, period = equations.periodicity(*speech)
    for ours in outputs(speech, "periodicity,jitter"):
        assert_allclose(ours[:, 0], value, atol=1e-5)
        assert_mostly_close(ours[:, 1], equations.jitter(period), 1e-6, 0.99)


@pytest.mark.parametrize(("order", "poles", "span"), [(12, 4, 5), (9, 5, 3), (18, 2, 9)])
def test_alphas(speech, order, poles, span):
    expected = equations.alphas(*speech, order, poles, span)
    assert expected.any()
    options = {"alphas_order": order, "alphas_poles": poles, "alphas_frames": span}
    for ours in outputs(speech, "alphas", **options):
        assert_allclose(ours, expected, atol=2e-4)


def test_poles(speech):
    expected = np.nan_to_num(np.exp(equations.log_poles(*speech)))
    expected[:, :4] *= speech[1] / (2 * np.pi)
    for ours in outputs(speech, "poles"):
        assert_allclose(ours, expected, rtol=5e-4)


def test_lpcc(speech):
    expected = equations.lpcc(*speech)
    for ours in outputs(speech, "lpcc"):
        assert_allclose(ours, expected, atol=2e-4)


def test_fbank_and_what_is_made_from_it(speech):
    fbank = equations.fbank(*speech)
    snr = (fbank - np.percentile(fbank, 20, axis=0, method="lower")) * 10 / np.log(10)
    reliable = snr > 4.5
    for ours in outputs(speech, "fbank,ff,snr,reliability,ff-reliability", reliability_snr=4.5):
        assert_allclose(ours[:, :58], np.c_[fbank, fbank[:, 2:] - fbank[:, :-2], snr], atol=1e-3)
        both = reliable[:, 2:] & reliable[:, :-2]
        assert_mostly_close(ours[:, 58:], np.c_[reliable, both], 0, 0.9995)


def test_distance_and_masks(speech):
    distance = equations.distance(*speech)
    mask = distance < 0.21
    for ours in outputs(
        speech, "distance,mask,ff-mask,voiced,voicedness", gate_snr=None, mask_threshold=0.21
    ):
        assert_mostly_close(ours[:, :20], distance, 1e-4)
        expected = np.c_[mask, mask[:, 2:] & mask[:, :-2], mask.sum(axis=1) >= 3, mask.mean(axis=1)]
        assert_mostly_close(ours[:, 20:], expected, 1e-6, 0.9995)


@pytest.mark.parametrize(
    ("width", "radius", "bins", "channels"), [(2, 1, (5, 9), (3, 3)), (4, 5, (9, 3), (1, 5))]
)
def test_distance_as_the_paper_reads_and_with_other_medians(speech, width, radius, bins, channels):
    expected = equations.distance(*speech, width, radius, bins, channels)
    options = {"mask_peak_width": width, "mask_peak_radius": radius}
    options |= {"mask_bin_median_frames": bins[0], "mask_bin_median_bins": bins[1]}
    options |= {"mask_channel_median_frames": channels[0]}
    for ours in outputs(speech, "distance", mask_channel_median_channels=channels[1], **options):
        assert_mostly_close(ours, expected, 1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"pwcc_subtraction": 0, "pwcc_root": 0, "pwcc_floor": 15, "pwcc_ceps": 20}]
)
def test_pwcc(speech, options):
    expected = equations.pwcc(*speech, FeatureOptions(**options))
    for ours in outputs(speech, "pwcc", **options):
        assert_allclose(ours, expected, atol=2e-4)


def test_foreground(speech):
    margin = equations.foreground_margin(*speech)
    clear = abs(margin) > 1e-3
    for ours in outputs(speech, "foreground"):
        assert_array_equal(ours[clear], margin[clear] > 0)


def test_gates(speech):
    gates = outputs(speech, "mask", **PAPER.mask | {"gate_foreground": True, "gate_snr": 10})
    for plain, gated in zip(
        outputs(speech, "mask,snr,foreground", **PAPER.mask), gates, strict=True
    ):
        assert_array_equal(gated, plain[:, :20] * (plain[:, 20:40] > 10) * plain[:, 40:])
        assert 0 < gated.sum() < plain[:, :20].sum()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"spade_window": 25, "spade_bands": 15, "spade_energy": True, "spade_preemphasis": 0.5}
        | PLAIN_SPADE,
    ],
)
def test_spade(speech, options):
    expected = equations.spade(*speech, FeatureOptions(**options))
    powers = np.log(np.hstack(equations.spade_powers(*speech, FeatureOptions(**options))))
    for ours in outputs(speech, "spade-powers,spade", **options):
        assert_mostly_close(ours[:, : powers.shape[1]], powers, 2e-3)
        assert_mostly_close(ours[:, powers.shape[1] :], expected, 2e-3, 0.99)


@pytest.mark.parametrize(
    ("method", "equation"), [("nccf", equations.pitch), ("sift", equations.sift)]
)
def test_pitch(speech, method, equation):
    expected = equation(*speech, FeatureOptions())
    assert 0.1 < np.mean(expected > 0) < 0.9
    for ours in outputs(speech, "pitch,norm-pitch", pitch_method=method):
        assert_mostly_close(ours[:, 0], expected, 0.02, 0.99)
        assert_allclose(ours[:, 1], ours[:, 0] / 400, rtol=1e-6)


def test_deltas_are_kaldis(speech):
    first = np.array([-2, -1, 0, 1, 2]) / 10
    for ours in outputs(speech, "periodicity,ff", delta_order=2):
        for order, weights in ((1, first), (2, np.convolve(first, first))):
            padded = np.pad(ours[:, :19], ((2 * order, 2 * order), (0, 0)), mode="edge")
            expected = sum(w * padded[i : i + len(ours)] for i, w in enumerate(weights))
            assert_allclose(ours[:, 19 * order : 19 * order + 19], expected, atol=1e-5)
