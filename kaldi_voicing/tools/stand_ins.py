"""Stand-ins for Kaldi's feature programs, with their options, defaults and exit statuses."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kaldi_voicing.core.options import FeatureOptions, SpeechMaskOptions
from kaldi_voicing.formats import SegmentOptions
from kaldi_voicing.tools import compute_voicing_feats
from kaldi_voicing.tools.cli import Call, Tool, flags
from kaldi_voicing.tools.cli.feature_config import KaldiToolOptions
from kaldi_voicing.tools.cli.pitch_config import PROCESS_OPTIONS, TRACKER_OPTIONS

_GRID = "sample_frequency frame_length frame_shift snip_edges "
_FRAMES = _GRID + (
    "allow_downsample allow_upsample blackman_coeff dither preemphasis_coefficient "
    "remove_dc_offset round_to_power_of_two window_type max_feature_vectors energy_floor "
    "raw_energy channel min_duration output_format subtract_mean write_utt2dur "
)
_MEL = _FRAMES + (
    "num_mel_bins low_freq high_freq vtln_low vtln_high vtln_warp vtln_map utt2spk debug_mel "
    "use_energy htk_compat "
)
_CEPSTRA = _MEL + "num_ceps cepstral_lifter "
_PITCH_PREFIX = "kaldi_pitch_"
_PITCH, _PROCESS = (
    " ".join(name for name in names if name not in not_kaldis) + " "
    for names, not_kaldis in (
        (TRACKER_OPTIONS, ("kaldi_pitch_frame_length", "kaldi_pitch_snip_edges")),
        (PROCESS_OPTIONS, ("kaldi_pitch_joint", "kaldi_pitch_srand")),
    )
)


class Program(NamedTuple):
    feature: str
    options: str  # the names of compute-voicing-feats' fields that it has
    can_mask: bool = False


PROGRAMS = {
    "compute-mfcc-feats": Program("kaldi-mfcc", _CEPSTRA, True),
    "compute-fbank-feats": Program("kaldi-fbank", _MEL + "use_log_fbank use_power", True),
    "compute-plp-feats": Program(
        "kaldi-plp", _CEPSTRA + "lpc_order compress_factor cepstral_scale", True
    ),
    "compute-spectrogram-feats": Program("kaldi-spectrogram", _FRAMES + "return_raw_fft"),
    "compute-kaldi-pitch-feats": Program("kaldi-pitch-raw", _GRID + _PITCH),
    "compute-and-process-kaldi-pitch-feats": Program("kaldi-pitch", _GRID + _PITCH + _PROCESS),
}


def _tool(name: str, feature: str, fields: flags.Fields) -> Tool:
    declared = [
        (
            ours.removeprefix(_PITCH_PREFIX),
            field.type,
            dataclasses.field(default=field.default, metadata=field.metadata),
        )
        for ours, field in fields.items()
    ]
    usage = (
        f"Stands in for Kaldi's {name}, and gives kaldi-voicing's {feature}.\n"
        f"Usage:  {name} [options...] <wav-rspecifier> <feats-wspecifier>"
    )
    return Tool(name, usage, [dataclasses.make_dataclass("Options", declared)])


def main(argv: Sequence[str], name: str, masked: bool, settings: Mapping[str, Any]) -> int:
    """Run one of `PROGRAMS`. `settings` are values of options, which the command line overrides."""
    program = PROGRAMS[name]
    masked &= program.can_mask
    feature = program.feature.replace("kaldi", "masked") if masked else program.feature
    names = [
        *program.options.split(),
        "inline_pipes",
        *(vars(SpeechMaskOptions()) if masked else ()),
    ]
    every = flags.collect_fields(
        [FeatureOptions, KaldiToolOptions, SegmentOptions, compute_voicing_feats.Options]
    )
    defaults = {n: value for n, value in settings.items() if n in names}
    defaults |= {"features": feature, "sample_frequency": 16000.0, "strict_audio": False}

    def body(call: Call) -> int:
        ours = {n.removeprefix(_PITCH_PREFIX): n for n in names}
        values = defaults | {ours[n]: v for n, v in call._values.items() if n in ours}
        is_pitch = "pitch" in feature
        if is_pitch:
            values["kaldi_pitch_joint"] = True
        return compute_voicing_feats.extract(
            Call(call.args, values), skips_other_rates=not is_pitch
        )

    return _tool(name, feature, {n: every[n] for n in names}).run(argv, body)
