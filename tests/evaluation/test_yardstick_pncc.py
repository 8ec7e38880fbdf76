"""PNCC has the properties that its paper claims."""

import numpy as np
import pytest

from evaluation.yardstick import pncc

RATE = 16000


def bursts(seconds=2.0):
    time = np.arange(round(seconds * RATE)) / RATE
    voice = sum(np.sin(2 * np.pi * 130 * k * time) / k for k in range(1, 50))
    return 2000 * voice * (time % 0.5 > 0.3) + np.random.default_rng(0).normal(0, 10, len(time))


def cepstra(*signals):
    return pncc.pncc([pncc.short_time_power(signal, RATE) for signal in signals])


def test_neither_gain_nor_the_batch_changes_the_cepstra():
    (alone,) = cepstra(bursts())
    assert alone.shape == (198, 13)
    np.testing.assert_allclose(cepstra(bursts(3), 8 * bursts())[1], alone, atol=0.01)


def test_the_envelope_rises_slowly_and_falls_fast():
    envelope = pncc.asymmetric_filter(np.array([[10.0], [1009.001], [0.0]]))
    np.testing.assert_allclose(envelope[:, 0], [9.001, 10.001, 5.0005])


def test_masking_keeps_an_onset_and_cuts_its_tail():
    masked = pncc.temporal_masking(np.array([[10.0], [9.0], [5.0], [7.0]]))
    np.testing.assert_allclose(masked[:, 0], [10, 9, 1.8, 7])


def test_steady_noise_is_suppressed_and_speech_is_kept():
    medium = np.random.default_rng(0).uniform(0.9, 1.1, (200, 1))
    medium[100:110] += 50
    kept = pncc.suppress_noise(medium) / medium
    assert kept[20:100].max() < 0.05
    assert kept[100:110].min() > 0.95


def test_a_gammatone_is_one_erb_wide():
    weights = pncc.gammatone_weights(RATE, 16000)[:, 20]
    assert 1 / weights.max() == pytest.approx(24.7 + 0.108 * weights.argmax(), rel=0.02)
