"""kaldi-plp and kaldi-spectrogram against their definitions; test_stand_ins.py has Kaldi itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_toeplitz
from test_kaldi_features import recording

from kaldi_voicing import OnlineExtractor, OptionError, column_names, compute

PLAIN = {"window_type": "rectangular", "preemphasis_coefficient": 0, "remove_dc_offset": False}


@pytest.mark.parametrize("size", [400, 512])
def test_the_spectrogram_is_the_fft(size, isa):
    options = PLAIN | {"dither": 0, "round_to_power_of_two": size == 512, "instruction_set": isa}
    frames = np.lib.stride_tricks.sliding_window_view(recording().astype(float), 400)[::160]
    spectra = np.fft.rfft(frames, size)
    wanted = np.log(np.c_[(frames**2).sum(1), abs(spectra[:, 1:]) ** 2])
    assert_allclose(compute(recording(), 16000, "kaldi-spectrogram", **options), wanted, atol=0.02)
    raw = compute(recording(), 16000, "kaldi-spectrogram", return_raw_fft=True, **options)
    packed = np.c_[spectra[:, [0, -1]].real, np.ascontiguousarray(spectra[:, 1:-1]).view(float)]
    assert_allclose(raw, packed, atol=1e-5 * abs(packed).max())


def test_the_spectrograms_width_follows_the_rate():
    live = OnlineExtractor(8000, "kaldi-spectrogram")
    assert live.accept_waveform(recording(8000)).shape[1] == len(live.column_names) == 129
    assert len(column_names("kaldi-spectrogram")) == 257


def test_plp_is_the_cepstrum_of_an_all_pole_fit(isa):
    options = {"dither": 0, "use_energy": False, "instruction_set": isa}
    mel = compute(recording(), 16000, "kaldi-fbank", use_log_fbank=False, **options).astype(float)
    square = (700 * np.expm1(np.linspace(*np.log1p([20 / 700, 8000 / 700]), 25)[1:-1])) ** 2
    hearing = (square / (square + 1.6e5)) ** 2 * (square + 1.44e6) / (square + 9.61e6)
    lags = np.fft.irfft(np.pad((mel * hearing) ** 0.33333, ((0, 0), (1, 1)), "edge"))[:, :13]
    found = compute(recording(), 16000, "kaldi-plp", cepstral_lifter=0, **options)
    for row, r in zip(found[::7], lags[::7], strict=True):
        a = np.r_[1, -solve_toeplitz(r[:-1], r[1:])]
        assert_allclose(
            row, np.fft.irfft(np.log(a @ r / abs(np.fft.rfft(a, 4096)) ** 2))[:13], atol=1e-3
        )


def test_digital_silence_is_finite_where_kaldi_gives_nan():
    assert np.isfinite(compute(np.zeros(4000), 16000, "kaldi-plp", dither=0)).all()


def test_masked_plp_has_the_default_mask_and_is_plp_at_a_floor_of_1():
    def rows(feature="masked-plp", **options):
        return compute(recording(), 16000, feature, **options)

    assert_array_equal(rows(), rows(speech_mask_version=3))
    assert abs(rows() - rows(speech_mask_version=1)).max() > 0.1
    assert_allclose(rows(speech_mask_floor=1), rows("kaldi-plp"), atol=1e-4)


def test_more_cepstra_than_the_predictor_has_are_refused():
    with pytest.raises(OptionError, match="--lpc-order=10 plus 1"):
        compute(recording(), 16000, "kaldi-plp", lpc_order=10)
