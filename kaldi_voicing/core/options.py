"""Every option of the features, with its type. Windows are in milliseconds and frequencies in Hz.

Defaults, ranges and help stand in the core, each in its stage's file.
"""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_voicing.core.library import DECLARED, choices_of, from_core

INSTRUCTION_SETS = choices_of("instruction_set")


@dataclass(frozen=True, kw_only=True)
@from_core
class FrameOptions:
    """Kaldi's frame grid, and the rate at which the audio is analysed."""

    frame_length: float = DECLARED
    frame_shift: float = DECLARED
    snip_edges: bool = DECLARED
    sample_frequency: float | None = DECLARED
    allow_downsample: bool = DECLARED
    allow_upsample: bool = DECLARED
    analysis_frequency: int = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class PeriodicityOptions:
    """`periodicity` and `jitter`."""

    periodicity_window: float = DECLARED
    periodicity_min_lag: float = DECLARED
    periodicity_max_lag: float = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class PitchOptions:
    """`pitch` and `norm-pitch`. The tracker's scores are in units of correlation."""

    pitch_method: str = DECLARED
    pitch_min_f0: float = DECLARED
    pitch_max_f0: float = DECLARED
    pitch_norm: float = DECLARED
    pitch_window: float = DECLARED
    pitch_lowpass: float = DECLARED
    pitch_threshold: float = DECLARED
    pitch_octave_cost: float = DECLARED
    pitch_jump_cost: float = DECLARED
    pitch_switch_cost: float = DECLARED
    pitch_level_window: float = DECLARED
    pitch_quiet_margin: float = DECLARED
    pitch_quiet_cost: float = DECLARED
    pitch_floor_margin: float = DECLARED
    pitch_floor_cost: float = DECLARED
    sift_window: float = DECLARED
    sift_lowpass: float = DECLARED
    sift_order: int = DECLARED
    sift_threshold: float = DECLARED
    sift_median: int = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class LpcOptions:
    """`alphas` and `lpcc`."""

    alphas_window: float = DECLARED
    alphas_preemphasis: float = DECLARED
    alphas_order: int = DECLARED
    alphas_poles: int = DECLARED
    alphas_min_freq: float = DECLARED
    alphas_frames: int = DECLARED
    lpcc_window: float = DECLARED
    lpcc_preemphasis: float = DECLARED
    lpcc_order: int = DECLARED
    lpcc_ceps: int = DECLARED
    lpcc_lifter: float = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class MaskOptions:
    """The mel channels, the voicing distance, and the masks that are made from them."""

    mask_window: float = DECLARED
    mask_preemphasis: float = DECLARED
    mask_channels: int = DECLARED
    mask_low_freq: float = DECLARED
    mask_high_freq: float = DECLARED
    mask_threshold: float = DECLARED
    mask_peak_width: int = DECLARED
    mask_peak_radius: int = DECLARED
    mask_bin_median_frames: int = DECLARED
    mask_bin_median_bins: int = DECLARED
    mask_channel_median_frames: int = DECLARED
    mask_channel_median_channels: int = DECLARED
    voiced_min_channels: int = DECLARED
    foreground_window: float = DECLARED
    foreground_frames: int = DECLARED
    foreground_threshold: float = DECLARED
    gate_foreground: bool = DECLARED
    gate_snr: float | None = DECLARED
    gate_speech: float | None = DECLARED
    noise_percentile: float = DECLARED
    reliability_snr: float = DECLARED
    reliability_speech: float | None = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class PwccOptions:
    """`pwcc`. Its mel channels are those of `MaskOptions`."""

    pwcc_min_weight: float = DECLARED
    pwcc_exponent: float = DECLARED
    pwcc_subtraction: float = DECLARED
    pwcc_root: float = DECLARED
    pwcc_floor: float = DECLARED
    pwcc_ceps: int = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class SpadeOptions:
    """`spade` and `spade-powers`."""

    spade_window: float = DECLARED
    spade_preemphasis: float = DECLARED
    spade_bands: int = DECLARED
    spade_low_freq: float = DECLARED
    spade_high_freq: float = DECLARED
    spade_min_f0: float = DECLARED
    spade_max_f0: float = DECLARED
    spade_floor: float = DECLARED
    spade_level_floor: float | None = DECLARED
    spade_ceps: int = DECLARED
    spade_energy: bool = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class VoiceReportOptions:
    """The learned tracker, which guides the search for glottal cycles."""

    f0_weights: str = DECLARED
    f0_min: float = DECLARED
    f0_max: float = DECLARED
    f0_threshold: float = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class F0Options(VoiceReportOptions):
    """The learned tracker, behind `pitch`, `pitch-confidence` and `tone`."""

    tone_mean_window: float = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class KaldiPitchOptions:
    """The options of compute-kaldi-pitch-feats, for `kaldi-pitch-raw` and `kaldi-pitch`."""

    kaldi_pitch_frame_length: float | None = DECLARED
    kaldi_pitch_snip_edges: bool | None = DECLARED
    kaldi_pitch_preemphasis_coefficient: float = DECLARED
    kaldi_pitch_min_f0: float = DECLARED
    kaldi_pitch_max_f0: float = DECLARED
    kaldi_pitch_lowpass_cutoff: float = DECLARED
    kaldi_pitch_resample_frequency: float = DECLARED
    kaldi_pitch_lowpass_filter_width: int = DECLARED
    kaldi_pitch_upsample_filter_width: int = DECLARED
    kaldi_pitch_nccf_ballast_online: bool = DECLARED
    kaldi_pitch_frames_per_chunk: int = DECLARED
    kaldi_pitch_simulate_first_pass_online: bool = DECLARED
    kaldi_pitch_soft_min_f0: float = DECLARED
    kaldi_pitch_penalty_factor: float = DECLARED
    kaldi_pitch_delta_pitch: float = DECLARED
    kaldi_pitch_nccf_ballast: float = DECLARED
    kaldi_pitch_recompute_frame: int = DECLARED
    kaldi_pitch_max_frames_latency: int = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class KaldiPitchProcessOptions:
    """The options of process-kaldi-pitch-feats, for `kaldi-pitch`."""

    kaldi_pitch_add_pov_feature: bool = DECLARED
    kaldi_pitch_add_normalized_log_pitch: bool = DECLARED
    kaldi_pitch_add_delta_pitch: bool = DECLARED
    kaldi_pitch_add_raw_log_pitch: bool = DECLARED
    kaldi_pitch_pov_scale: float = DECLARED
    kaldi_pitch_pov_offset: float = DECLARED
    kaldi_pitch_pitch_scale: float = DECLARED
    kaldi_pitch_normalization_left_context: int = DECLARED
    kaldi_pitch_normalization_right_context: int = DECLARED
    kaldi_pitch_delta_pitch_scale: float = DECLARED
    kaldi_pitch_delta_pitch_noise_stddev: float = DECLARED
    kaldi_pitch_srand: int = DECLARED
    kaldi_pitch_delta_window: int = DECLARED
    kaldi_pitch_delay: int = DECLARED
    kaldi_pitch_joint: bool = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class KaldiMelOptions:
    """The options of compute-mfcc-feats and its kin, for the features like theirs."""

    dither: float = DECLARED
    dither_seed: int = DECLARED
    remove_dc_offset: bool = DECLARED
    preemphasis_coefficient: float = DECLARED
    window_type: str = DECLARED
    blackman_coeff: float = DECLARED
    round_to_power_of_two: bool = DECLARED
    num_mel_bins: int = DECLARED
    low_freq: float = DECLARED
    high_freq: float = DECLARED
    vtln_warp: float = DECLARED
    vtln_low: float = DECLARED
    vtln_high: float = DECLARED
    use_energy: bool | None = DECLARED
    raw_energy: bool = DECLARED
    energy_floor: float = DECLARED
    htk_compat: bool = DECLARED
    num_ceps: int = DECLARED
    cepstral_lifter: float = DECLARED
    use_log_fbank: bool = DECLARED
    use_power: bool = DECLARED
    lpc_order: int = DECLARED
    compress_factor: float = DECLARED
    cepstral_scale: float = DECLARED
    return_raw_fft: bool = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class SpeechMaskOptions:
    """The learned speech mask."""

    mask_weights: str = DECLARED
    speech_mask_floor: float = DECLARED
    speech_mask_version: int | None = DECLARED
    speech_mask_for: str = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class OnlineOptions:
    """The values of a live stream."""

    online: bool = DECLARED
    online_lookahead: float = DECLARED
    online_level_window: float = DECLARED


@dataclass(frozen=True, kw_only=True)
@from_core
class FeatureOptions(
    OnlineOptions,
    KaldiMelOptions,
    SpeechMaskOptions,
    KaldiPitchProcessOptions,
    KaldiPitchOptions,
    F0Options,
    SpadeOptions,
    PwccOptions,
    MaskOptions,
    LpcOptions,
    PitchOptions,
    PeriodicityOptions,
    FrameOptions,
):
    """All options of `compute`. On the command line, `frame_shift` is `--frame-shift`."""

    cycle_window: float = DECLARED
    delta_order: int = DECLARED
    delta_window: int = DECLARED
    instruction_set: str = DECLARED
