"""The speech mask's inputs and network against their equations, on any grid and any audio."""

import mask_equations as equations
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling, harmonics, noise
from support import ROOT

from kaldi_voicing import OnlineExtractor, column_names, compute

SHIPPED = ROOT / "csrc/weights/speech-mask-1.bin"
COLUMNS = column_names("speech-mask-inputs")


def band_gains(samples, rate, **options):
    """The gains of bands 1 to 23."""
    return compute(samples, rate, "band-mask", unit_scale=False, speech_mask_version=1, **options)[
        :, 1:24
    ]


def core_inputs(samples, rate, **options):
    """The inputs, with those of the mirrored audio that the last frames look ahead to."""
    longer = np.pad(samples, (0, rate // 5), "symmetric")
    return compute(longer, rate, "speech-mask-inputs", speech_mask_version=1, **options)


def test_inputs_follow_their_equations(speech, isa):
    rows = compute(*speech, "speech-mask-inputs", speech_mask_version=1, instruction_set=isa)
    assert_allclose(rows, equations.inputs(*speech, len(rows)), atol=0.02)


def test_shipped_network_follows_its_equations(speech, isa):
    found = band_gains(*speech, instruction_set=isa)
    wanted = equations.gains(SHIPPED.read_bytes(), core_inputs(*speech, instruction_set=isa))
    assert_allclose(found, wanted[: len(found), 1:24], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(
    "shape",
    [
        {"inputs": equations.ENERGY_INPUTS},
        {"width": 48, "hidden": 16, "cells": 32, "reaches": (9,), "exponent": 0.5},
        {"reaches": (1,) * 9, "exponent": 2},
    ],
    ids=str,
)
def test_any_network_follows_its_equations(tmp_path, shape, isa):
    path, samples = tmp_path / "mask.bin", babbling(2.3)
    path.write_bytes(equations.sealed(equations.random_body(**shape)))
    found = band_gains(samples, 8000, mask_weights=str(path), instruction_set=isa)
    wanted = equations.gains(path.read_bytes(), core_inputs(samples, 8000, instruction_set=isa))
    assert found.std() > 0.05
    assert_allclose(found, wanted[: len(found), 1:24], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("f0", [80, 123, 210, 440])
def test_the_comb_finds_a_voice_in_noise(f0):
    rows = compute(harmonics(f0) + noise() / 2, 8000, "speech-mask-inputs")[5:]
    found = 8000 / np.exp(rows[:, COLUMNS.index("comb-lag")] / 2 + 3.8)
    harmonic = f0 / np.median(found)
    assert round(harmonic) in ([1] if f0 < 200 else [1, 2, 3])
    assert harmonic == pytest.approx(round(harmonic), rel=0.01)
    band = COLUMNS.index("band-correlation-16")
    assert rows[:, band].mean() > 0.3 + compute(noise(), 8000, "speech-mask-inputs")[:, band].mean()


@pytest.mark.parametrize("shift", [2.5, 7, 20, 33, 1000])
def test_a_frame_has_the_gains_of_the_nearest_tick(shift):
    samples = babbling(4)
    ticks, frames = band_gains(samples, 8000), band_gains(samples, 8000, frame_shift=shift)
    nearest = np.floor(np.arange(len(frames)) * shift / 10 + 0.5).astype(int)
    assert_array_equal(frames[nearest < len(ticks)], ticks[nearest[nearest < len(ticks)]])


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
def test_looks_at_most_120_ms_ahead(rate):
    assert 0.1 < OnlineExtractor(rate, "band-mask").latency <= 0.12


@pytest.mark.parametrize("gain, offset", [(1e-3, 0), (300, 0), (1, 5000)])
def test_gain_and_dc_change_nothing(speech, gain, offset):
    samples, rate = speech
    changed = band_gains(samples * np.float32(gain) + offset, rate)
    assert_allclose(changed, band_gains(samples, rate), atol=0.01)


def test_digital_silence_does_not_hide_the_noise_floor():
    steady = noise(2)
    samples = np.r_[np.zeros(4000), steady, np.zeros(8000), steady]
    contrasts = compute(samples, 8000, "speech-mask-inputs")[:, 36:56]
    usual = compute(steady, 8000, "speech-mask-inputs")[100:, 36:56].mean()
    assert contrasts[355:385].mean() == pytest.approx(usual, abs=0.5)
    gains = band_gains(samples, 8000)
    assert ((gains >= 0) & (gains <= 1)).all()
