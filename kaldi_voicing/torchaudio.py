"""`fbank`, `mfcc` and `spectrogram` of torchaudio.compliance.kaldi, and `compute_kaldi_pitch`.

Code that needs them changes one import. They run on the CPU, and give no gradient.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from kaldi_voicing.core.plan import Block
from kaldi_voicing.errors import InputError
from kaldi_voicing.features import FeatureOptions, blocks
from kaldi_voicing.features.extractor import cached_extractor
from kaldi_voicing.features.samples import as_array, as_samples, from_unit_scale


def compute_kaldi_pitch(
    waveform: Any,
    sample_rate: float,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    min_f0: float = 50,
    max_f0: float = 400,
    soft_min_f0: float = 10.0,
    penalty_factor: float = 0.1,
    lowpass_cutoff: float = 1000,
    resample_frequency: float = 4000,
    delta_pitch: float = 0.005,
    nccf_ballast: float = 7000,
    lowpass_filter_width: int = 1,
    upsample_filter_width: int = 5,
    max_frames_latency: int = 0,
    frames_per_chunk: int = 0,
    simulate_first_pass_online: bool = False,
    recompute_frame: int = 500,
    snip_edges: bool = True,
) -> Any:
    """Return what compute-kaldi-pitch-feats gives, whose options these are.

    Parameters
    ----------
    waveform
        A CPU tensor or an array of floats that reach ±1, of the shape (..., time).

    Returns
    -------
    The same kind of object, of the shape (..., frames, 2): the NCCF, then F0 in Hz.
    """
    samples = as_array(waveform)
    if samples.ndim == 0 or samples.size == 0:
        raise InputError(f"the waveform must have samples along its last axis; got {samples.shape}")
    options = FeatureOptions(
        frame_length=frame_length,
        frame_shift=frame_shift,
        snip_edges=snip_edges,
        # Kaldi's pitch counts its frames after resampling.
        sample_frequency=resample_frequency,
        allow_downsample=True,
        allow_upsample=True,
        kaldi_pitch_min_f0=min_f0,
        kaldi_pitch_max_f0=max_f0,
        kaldi_pitch_soft_min_f0=soft_min_f0,
        kaldi_pitch_penalty_factor=penalty_factor,
        kaldi_pitch_lowpass_cutoff=lowpass_cutoff,
        kaldi_pitch_resample_frequency=resample_frequency,
        kaldi_pitch_delta_pitch=delta_pitch,
        kaldi_pitch_nccf_ballast=nccf_ballast,
        kaldi_pitch_lowpass_filter_width=lowpass_filter_width,
        kaldi_pitch_upsample_filter_width=upsample_filter_width,
        kaldi_pitch_max_frames_latency=max_frames_latency,
        kaldi_pitch_frames_per_chunk=frames_per_chunk,
        kaldi_pitch_simulate_first_pass_online=simulate_first_pass_online,
        kaldi_pitch_recompute_frame=recompute_frame,
    )
    plan = cached_extractor("kaldi-pitch-raw", None, vars(options)).plan(sample_rate)
    count = plan.num_frames(samples.shape[-1])
    # One block for each waveform, however long: Kaldi's ballast and path depend on all of it.
    signals = from_unit_scale(samples.reshape(-1, samples.shape[-1]))
    whole = (Block(as_samples(signal, "the waveform"), 0, 0, count, True) for signal in signals)
    rows = np.stack([*map(plan.compute, whole)]).reshape(*samples.shape[:-1], count, 2)
    return sys.modules["torch"].from_numpy(rows) if hasattr(waveform, "detach") else rows


def _like_torchaudio(
    feature: str,
    waveform: Any,
    channel: int,
    min_duration: float,
    subtract_mean: bool,
    **options: Any,
) -> Any:
    """As there, samples are taken on the scale that they have, and each call dithers anew."""
    is_tensor = hasattr(waveform, "detach")
    samples = as_array(waveform.cpu() if is_tensor else waveform)
    if samples.ndim != 2 or channel >= len(samples):
        raise InputError(
            f"the waveform must have the shape (channels, time), with a channel {max(channel, 0)}; "
            f"got {samples.shape}"
        )
    signal, rate = as_samples(samples[max(channel, 0)], "the waveform"), options["sample_frequency"]
    if options["dither"]:
        options["dither_seed"] = _new_seed(is_tensor)
    frame = tuple(int(rate * options[name] * 0.001) for name in ("frame_length", "frame_shift"))
    settings = FeatureOptions().with_values(**options, allow_empty_mel_bins=True)
    plan = cached_extractor(feature, settings, {}).plan(rate, frame)
    if len(signal) < plan.frame_samples:
        raise InputError(f"a frame needs {plan.frame_samples} samples; got {len(signal)}")
    rows = blocks.compute_all(plan, [signal])
    if len(signal) < min_duration * rate:
        rows = np.empty(0, np.float32)
    elif subtract_mean:
        rows -= rows.mean(axis=0, dtype=float)
    if not is_tensor:
        return rows
    dtype = waveform.dtype if waveform.is_floating_point() else None
    return sys.modules["torch"].from_numpy(rows).to(waveform.device, dtype)


def _new_seed(from_torch: bool) -> int:
    """`torch.manual_seed` makes the dither of tensors repeatable."""
    if from_torch:
        return int(sys.modules["torch"].randint(1 << 31, ()))
    return int(np.random.default_rng().integers(1 << 31))


def fbank(
    waveform: Any,
    blackman_coeff: float = 0.42,
    channel: int = -1,
    dither: float = 0.0,
    energy_floor: float = 1.0,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    high_freq: float = 0.0,
    htk_compat: bool = False,
    low_freq: float = 20.0,
    min_duration: float = 0.0,
    num_mel_bins: int = 23,
    preemphasis_coefficient: float = 0.97,
    raw_energy: bool = True,
    remove_dc_offset: bool = True,
    round_to_power_of_two: bool = True,
    sample_frequency: float = 16000.0,
    snip_edges: bool = True,
    subtract_mean: bool = False,
    use_energy: bool = False,
    use_log_fbank: bool = True,
    use_power: bool = True,
    vtln_high: float = -500.0,
    vtln_low: float = 100.0,
    vtln_warp: float = 1.0,
    window_type: str = "povey",
) -> Any:
    """Return what compute-fbank-feats gives for a waveform of the shape (channels, time)."""
    return _like_torchaudio("kaldi-fbank", **locals())


def mfcc(
    waveform: Any,
    blackman_coeff: float = 0.42,
    cepstral_lifter: float = 22.0,
    channel: int = -1,
    dither: float = 0.0,
    energy_floor: float = 1.0,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    high_freq: float = 0.0,
    htk_compat: bool = False,
    low_freq: float = 20.0,
    num_ceps: int = 13,
    min_duration: float = 0.0,
    num_mel_bins: int = 23,
    preemphasis_coefficient: float = 0.97,
    raw_energy: bool = True,
    remove_dc_offset: bool = True,
    round_to_power_of_two: bool = True,
    sample_frequency: float = 16000.0,
    snip_edges: bool = True,
    subtract_mean: bool = False,
    use_energy: bool = False,
    vtln_high: float = -500.0,
    vtln_low: float = 100.0,
    vtln_warp: float = 1.0,
    window_type: str = "povey",
) -> Any:
    """Return what compute-mfcc-feats gives for a waveform of the shape (channels, time)."""
    return _like_torchaudio("kaldi-mfcc", **locals())


def spectrogram(
    waveform: Any,
    blackman_coeff: float = 0.42,
    channel: int = -1,
    dither: float = 0.0,
    energy_floor: float = 1.0,
    frame_length: float = 25.0,
    frame_shift: float = 10.0,
    min_duration: float = 0.0,
    preemphasis_coefficient: float = 0.97,
    raw_energy: bool = True,
    remove_dc_offset: bool = True,
    round_to_power_of_two: bool = True,
    sample_frequency: float = 16000.0,
    snip_edges: bool = True,
    subtract_mean: bool = False,
    window_type: str = "povey",
) -> Any:
    """Return what compute-spectrogram-feats gives for a waveform of the shape (channels, time)."""
    return _like_torchaudio("kaldi-spectrogram", **locals())
