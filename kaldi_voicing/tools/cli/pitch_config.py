"""Kaldi's pitch.conf, pitch_postprocess.conf and online_pitch.conf, as options of the features."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

from kaldi_voicing.core.options import FeatureOptions, names_declared_by
from kaldi_voicing.errors import OptionError
from kaldi_voicing.option import check_options, option
from kaldi_voicing.tools.cli import flags, log
from kaldi_voicing.tools.cli.tool import Call, StandardOptions

TRACKER_OPTIONS = names_declared_by("kaldi nccf", "kaldi-pitch-raw")
PROCESS_OPTIONS = names_declared_by("kaldi-pitch")
_PREFIX = "kaldi_pitch_"
_GRID = ("sample_frequency", "frame_shift", "frame_length", "snip_edges")
_KALDIS_FRAME = {"frame_length": 25.0, "snip_edges": True}  # whatever the MFCCs' config says


@dataclasses.dataclass(frozen=True)
class PitchConfigOptions:
    pitch_config: str = option(
        "", "Config of compute-kaldi-pitch-feats, or of compute-and-process-kaldi-pitch-feats"
    )
    pitch_postprocess_config: str = option("", "Config of process-kaldi-pitch-feats")


def _as_kaldi_names(names: Iterable[str]) -> dict[str, dataclasses.Field[Any]]:
    return {name.removeprefix(_PREFIX): FeatureOptions.__dataclass_fields__[name] for name in names}


def _read(path: str, fields: flags.Fields) -> dict[str, Any]:
    return flags.read_config(path, fields, flags.collect_fields([StandardOptions])) if path else {}


def with_pitch_configs(call: Call, features: Iterable[str]) -> FeatureOptions:
    """Return a command line's options over those of its pitch configs."""
    options, files = call.options(FeatureOptions), call.options(PitchConfigOptions)
    paths = [path for path in vars(files).values() if path]
    if not paths:
        return options
    if not {"kaldi-pitch", "kaldi-pitch-raw"} & set(features):
        log.warning(f"{' and '.join(paths)}: not read, since no kaldi-pitch feature is asked for")
        return options
    process = _as_kaldi_names(PROCESS_OPTIONS)
    grid = {name: f for name, f in flags.collect_fields([FeatureOptions]).items() if name in _GRID}
    found = _read(files.pitch_config, grid | _as_kaldi_names(TRACKER_OPTIONS) | process)
    if found.keys() & process:  # only the tool that does both takes such a file
        found.setdefault("joint", True)
    found |= _read(files.pitch_postprocess_config, process)

    sets_grid = not call.given & {"config", "htk_config"}
    is_set = "frame_shift" in call.given or not sets_grid
    if is_set and found.get("frame_shift") not in (None, options.frame_shift):
        raise OptionError(
            f"{files.pitch_config} has --frame-shift={found['frame_shift']:g}, "
            f"but the frames are {options.frame_shift:g} ms apart"
        )
    values = {name: found[name] for name in _GRID if name in found and sets_grid}
    for name, value in (_KALDIS_FRAME | found if files.pitch_config else found).items():
        if name not in ("sample_frequency", "frame_shift"):
            values[_PREFIX + name] = value
    options = options.with_values(**{k: v for k, v in values.items() if k not in call.given})
    try:
        check_options(options)
    except OptionError as error:
        raise OptionError(f"{' or '.join(paths)}: {error}".replace("kaldi-pitch-", "")) from None
    return options
