"""Every option of the features. Windows are in milliseconds and frequencies in Hz."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_voicing.option import option

INSTRUCTION_SETS = ("best", "baseline", "avx2", "avx512")


def _window(default: float, owner: str) -> float:
    return option(default, f"Window of {owner}, in ms", low=2, high=250)


def _preemphasis(default: float, owner: str) -> float:
    return option(default, f"Pre-emphasis coefficient of {owner}", low=0, high=1)


@dataclass(frozen=True, kw_only=True)
class FrameOptions:
    """Kaldi's frame grid, and the rate at which the audio is analysed."""

    frame_length: float = option(25.0, "Frame length in ms; sets only the grid", low=0, high=10000)
    frame_shift: float = option(10.0, "Frame shift in ms", low=0, high=1000)
    snip_edges: bool = option(True, "Output only the frames that fit completely in the audio")
    sample_frequency: float | None = option(
        None, "Rate of the audio, as in Kaldi. Unset: each file's own", low=1000, high=768000
    )
    allow_downsample: bool = option(False, "Accept audio at a rate above --sample-frequency")
    allow_upsample: bool = option(False, "Accept audio at a rate below --sample-frequency")
    analysis_frequency: int = option(8000, "Rate that audio is resampled to", low=4000, high=48000)


@dataclass(frozen=True, kw_only=True)
class PeriodicityOptions:
    """`periodicity` and `jitter`."""

    periodicity_window: float = _window(30.0, "periodicity and jitter")
    periodicity_min_lag: float = option(2.5, "Shortest period searched, in ms", low=0.5, high=50)
    periodicity_max_lag: float = option(15.0, "Longest period searched, in ms", low=0.5, high=50)


@dataclass(frozen=True, kw_only=True)
class PitchOptions:
    """`pitch` and `norm-pitch`. The tracker's scores are in units of correlation."""

    pitch_method: str = option("nccf", "Pitch tracker", choices=("nccf", "sift"))
    pitch_min_f0: float = option(60.0, "Lowest F0, in Hz", low=20, high=2000)
    pitch_max_f0: float = option(400.0, "Highest F0, in Hz", low=20, high=2000)
    pitch_norm: float = option(400.0, "norm-pitch is pitch divided by this", low=1e-3)
    pitch_window: float = _window(10.0, "the pitch correlation")
    pitch_lowpass: float = option(1000.0, "Upper edge of the band tracked, in Hz", low=100)
    pitch_threshold: float = option(0.38, "Correlation that voicing must beat", low=-2, high=2)
    pitch_octave_cost: float = option(0.05, "Cost per octave below the highest F0", low=0, high=1)
    pitch_jump_cost: float = option(0.8, "Cost per octave of change in F0", low=0, high=100)
    pitch_switch_cost: float = option(0.45, "Cost of starting or ending voicing", low=0, high=100)
    pitch_level_window: float = option(
        2000.0, "Span searched for the loudest and quietest frame, in ms", low=0, high=10000
    )
    pitch_quiet_margin: float = option(
        18.0, "dB below the loudest frame that is free", low=0, high=200
    )
    pitch_quiet_cost: float = option(0.05, "Cost of voicing per dB below that", low=0, high=1)
    pitch_floor_margin: float = option(
        10.0, "dB above the quietest frame that is free", low=0, high=200
    )
    pitch_floor_cost: float = option(0.01, "Cost of voicing per dB short of that", low=0, high=1)
    sift_window: float = _window(40.0, "SIFT")
    sift_lowpass: float = option(800.0, "Upper edge of SIFT's band, in Hz", low=100)
    sift_order: int = option(4, "Order of SIFT's inverse filter", low=1, high=32)
    sift_threshold: float = option(0.4, "Autocorrelation that SIFT calls voiced", low=0, high=1)
    sift_median: int = option(5, "Frames in SIFT's median (odd)", low=1, high=9)


@dataclass(frozen=True, kw_only=True)
class LpcOptions:
    """`alphas` and `lpcc`."""

    alphas_window: float = _window(25.0, "alphas")
    alphas_preemphasis: float = _preemphasis(0.97, "alphas")
    alphas_order: int = option(12, "LPC order of alphas", low=2, high=32)
    alphas_poles: int = option(4, "Poles followed; each gives two columns", low=1, high=8)
    alphas_min_freq: float = option(300.0, "Poles below this are passed over, in Hz", low=0)
    alphas_frames: int = option(5, "Frames in each slope (odd)", low=3, high=31)
    lpcc_window: float = _window(30.0, "lpcc")
    lpcc_preemphasis: float = _preemphasis(0.97, "lpcc")
    lpcc_order: int = option(12, "LPC order of lpcc", low=2, high=32)
    lpcc_ceps: int = option(12, "Cepstra in lpcc, before its log energy", low=1, high=32)
    lpcc_lifter: float = option(22.0, "Length of the sine lifter; 0 for none", low=0, high=1000)


@dataclass(frozen=True, kw_only=True)
class MaskOptions:
    """The mel channels, the voicing distance, and the masks that are made from them."""

    mask_window: float = _window(32.0, "the masks, fbank, ff and foreground")
    mask_preemphasis: float = _preemphasis(0.97, "the masks, fbank and ff")
    mask_channels: int = option(20, "Mel channels", low=3, high=128)
    mask_low_freq: float = option(20.0, "Lower edge of the mel channels, in Hz", low=0)
    mask_high_freq: float = option(0.0, "Their upper edge; if <= 0, an offset from Nyquist")
    mask_threshold: float = option(0.21, "A channel is voiced below this distance", low=0, high=10)
    mask_peak_width: int = option(
        3, "M: bins compared on each side of a peak (the paper has 2)", low=1, high=16
    )
    mask_peak_radius: int = option(
        3, "A peak is the largest within this many bins (the paper has 1)", low=1, high=16
    )
    mask_bin_median_frames: int = option(5, "Frames in the bins' median (odd)", low=1, high=9)
    mask_bin_median_bins: int = option(9, "Bins in the bins' median (odd)", low=1, high=21)
    mask_channel_median_frames: int = option(
        3, "Frames in the channels' median (odd)", low=1, high=9
    )
    mask_channel_median_channels: int = option(3, "Channels in that median (odd)", low=1, high=21)
    voiced_min_channels: int = option(
        3, "Voiced channels that make a frame voiced", low=1, high=128
    )
    foreground_window: float = option(
        500.0, "Span of the foreground detector, in ms", low=0, high=10000
    )
    foreground_frames: int = option(5, "Highest and lowest energies averaged", low=1, high=16)
    foreground_threshold: float = option(
        0.15, "Foreground starts this far from the low mean to the high one", low=0, high=1
    )
    gate_foreground: bool = option(False, "Call channels voiced only in foreground frames")
    gate_snr: float | None = option(
        None, "Call a channel voiced only this many dB over its noise floor", low=-200, high=200
    )
    noise_percentile: float = option(
        20.0, "A channel's noise floor is this percentile of its energy", low=0, high=100
    )
    reliability_snr: float = option(
        3.0, "A channel is reliable this many dB over its noise floor", low=-200, high=200
    )


@dataclass(frozen=True, kw_only=True)
class PwccOptions:
    """`pwcc`. Its mel channels are those of `MaskOptions`."""

    pwcc_min_weight: float = option(
        0.3, "Weight of a frame with no periodicity; 1 ignores periodicity", low=0, high=1
    )
    pwcc_exponent: float = option(2.0, "Power of periodicity in the weight", low=0, high=100)
    pwcc_subtraction: float = option(
        1.5, "Multiple of the noise floor that is subtracted; 0 for none", low=0, high=100
    )
    pwcc_root: float = option(0.15, "Power that compresses energy; 0 for the log", low=0, high=1)
    pwcc_floor: float = option(40.0, "The floor, in dB below the mean level", low=-20, high=100)
    pwcc_ceps: int = option(13, "Cepstra in pwcc, C0 included", low=1, high=128)


@dataclass(frozen=True, kw_only=True)
class SpadeOptions:
    """`spade` and `spade-powers`."""

    spade_window: float = _window(30.0, "spade")
    spade_preemphasis: float = _preemphasis(0.0, "spade")
    spade_bands: int = option(24, "Gammatone bands", low=2, high=128)
    spade_low_freq: float = option(100.0, "Centre of the lowest band, in Hz", low=10)
    spade_high_freq: float = option(-400.0, "Centre of the highest; if < 0, an offset from Nyquist")
    spade_min_f0: float = option(80.0, "Lowest F0 of a comb, in Hz", low=20, high=2000)
    spade_max_f0: float = option(200.0, "Highest F0 of a comb, in Hz", low=20, high=2000)
    spade_floor: float = option(0.3, "Least share of a band's power in either part", low=0, high=1)
    spade_level_floor: float | None = option(
        20.0, "A floor this many dB below the mean level; none for plain logs", low=-20, high=100
    )
    spade_ceps: int = option(12, "Cepstra of each part", low=1, high=127)
    spade_energy: bool = option(False, "Put each part's C0 before its cepstra")


@dataclass(frozen=True, kw_only=True)
class FeatureOptions(
    SpadeOptions,
    PwccOptions,
    MaskOptions,
    LpcOptions,
    PitchOptions,
    PeriodicityOptions,
    FrameOptions,
):
    """All options of `compute`. On the command line, `frame_shift` is `--frame-shift`."""

    delta_order: int = option(
        0, "Append deltas up to this order, as add-deltas does", low=0, high=3
    )
    delta_window: int = option(2, "Frames on each side in a delta", low=1, high=10)
    instruction_set: str = option(
        "best",
        "Vector code to run; fix it for equal bytes on unlike CPUs",
        choices=INSTRUCTION_SETS,
    )
