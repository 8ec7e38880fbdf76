"""`compute_kaldi_pitch`, which torchaudio had until 2.1. Code that needs it changes one import."""

from __future__ import annotations

import sys
from typing import Any

from kaldi_voicing.errors import InputError
from kaldi_voicing.features import compute_batch
from kaldi_voicing.features.samples import as_array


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
    rows, _ = compute_batch(
        samples.reshape(-1, samples.shape[-1]),
        sample_rate,
        "kaldi-pitch-raw",
        unit_scale=True,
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
    rows = rows.reshape(*samples.shape[:-1], *rows.shape[1:])
    return sys.modules["torch"].from_numpy(rows) if hasattr(waveform, "detach") else rows
