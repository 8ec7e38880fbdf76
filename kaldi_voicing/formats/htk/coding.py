"""What an HCopy config says of the features, and the configs that HCopy refuses."""

from __future__ import annotations

import dataclasses
from typing import Any

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.htk import kinds
from kaldi_voicing.formats.htk.config import TICKS_PER_SECOND, HCopyConfig
from kaldi_voicing.formats.htk.settings import Settings
from kaldi_voicing.formats.htk.target import TargetKind, split_kind, target_kind

_BY_LPC = ("LPC", "LPREFC", "LPCEPSTRA")
_BY_FFT = ("MFCC", "FBANK", "MELSPEC", "PLP")
_ORDERS = {"MFCC": "NUMCHANS", "PLP": "LPCORDER", "LPCEPSTRA": "LPCORDER"}  # that limit NUMCEPS
_HUGE = 1e9
# Each variable's default and, for a number, its range and the kinds that read it.
_SWITCHES = {
    **dict.fromkeys(("ZMEANSOURCE", "USEPOWER", "DOUBLEFFT"), False),
    **dict.fromkeys(("USEHAMMING", "RAWENERGY"), True),
}
_NUMBERS: dict[str, tuple[float, float, float, tuple[str, ...]]] = {
    "ADDDITHER": (0.0, -32768, 32768, _BY_LPC + _BY_FFT),
    "PREEMCOEF": (0.97, 0, 1, _BY_LPC + _BY_FFT),
    "WARPFREQ": (1.0, 0.5, 2, _BY_LPC + _BY_FFT),
    "WARPLCUTOFF": (0.0, 0, TICKS_PER_SECOND, _BY_LPC + _BY_FFT),
    "WARPUCUTOFF": (0.0, 0, TICKS_PER_SECOND, _BY_LPC + _BY_FFT),
    "NUMCHANS": (20, 2, 1000, _BY_FFT),
    "LOFREQ": (-1.0, -_HUGE, TICKS_PER_SECOND, _BY_FFT),
    "HIFREQ": (-1.0, -_HUGE, TICKS_PER_SECOND, _BY_FFT),
    "LPCORDER": (12, 2, 1000, (*_BY_LPC, "PLP")),
    "COMPRESSFACT": (0.33, 1e-6, 1 - 1e-6, ("PLP",)),
    "NUMCEPS": (12, 2, 1000, tuple(_ORDERS)),
    "CEPLIFTER": (22, 0, 1000, tuple(_ORDERS)),
    "CEPSCALE": (1.0, -_HUGE, _HUGE, ("MFCC", "PLP")),
}


@dataclasses.dataclass(frozen=True)
class Coding:
    """How HCopy turns frames into features.

    Attributes
    ----------
    static_kind : the kind before any deltas or mean removal.
    variables : those that bear on each frame by itself, by HTK's names.
    target : what is then made of the static features.
    silence_floor : SILFLOOR in dB, or None without ENORMALISE.
    energy_scale : ESCALE.
    header : of the files that HCopy writes.
    """

    static_kind: str
    variables: dict[str, Any]
    target: TargetKind
    silence_floor: float | None
    energy_scale: float
    header: kinds.HtkHeader

    def check_period(self, period: float) -> None:
        """Refuse audio of a sample period that HCopy would refuse."""
        if (high := self.variables.get("HIFREQ") or 0) > TICKS_PER_SECOND / 2 / period:
            rate = TICKS_PER_SECOND / period
            raise InputError(f"HIFREQ = {high:g} is over half of the sample rate, {rate:g} Hz")


def _switch(settings: Settings, name: str, default: bool) -> bool:
    setting = settings.get("HPARM", name)
    return setting.is_true() if setting else default


def _number(settings: Settings, name: str, default: float, low: float, high: float) -> float:
    setting = settings.get("HPARM", name)
    if setting and isinstance(default, int):
        return setting.integer(int(low), int(high))
    return setting.number(low, high, f"from {low:g} to {high:g}") if setting else default


def _kind(settings: Settings, is_for_files: bool) -> str:
    kind = settings.get("HPARM", "TARGETKIND") or settings.get("HCOPY", "TARGETKIND")
    if kind is None:
        raise InputError(
            f"{settings.name}: TARGETKIND is not set, so HCopy would only copy the audio"
        )
    base, letters = split_kind(kind.text)
    faults = {
        "is not a kind that HCopy makes from audio": not (
            kind.text.upper().partition("_")[0] in _BY_LPC + _BY_FFT and letters <= set("E0DATZN")
        ),
        "is for loading features: HCopy's files must keep their energy": "N" in letters
        and is_for_files,
        "cannot be made: only MFCC and PLP have a C0": "0" in letters
        and base not in ("MFCC", "PLP"),
        "cannot be made: _A needs _D": "A" in letters and "D" not in letters,
        "cannot be made: _T needs _A": "T" in letters and "A" not in letters,
        "cannot be made: _N needs _D, and _E or _0": "N" in letters
        and not ("D" in letters and letters & set("E0")),
        "cannot be made: with _D, choose one of _E and _0": {"E", "0", "D"} <= letters,
    }
    for cause in (cause for cause, is_found in faults.items() if is_found):
        raise kind.refusal(cause)
    return kind.text.upper()


def _variables(settings: Settings, base: str) -> dict[str, Any]:
    values: dict[str, Any] = {name: _switch(settings, name, v) for name, v in _SWITCHES.items()}
    for name, (default, low, high, readers) in _NUMBERS.items():
        if base in readers:
            values[name] = _number(settings, name, default, low, high)
    cause = None
    if base in _ORDERS and values["NUMCEPS"] > values[_ORDERS[base]]:
        cause = f"NUMCEPS must be no more than {_ORDERS[base]}"
    elif base in _BY_FFT and values["LOFREQ"] > values["HIFREQ"]:
        cause = "LOFREQ needs a HIFREQ above it"
    elif values["WARPFREQ"] != 1 and not 0 < values["WARPLCUTOFF"] <= values["WARPUCUTOFF"]:
        cause = "WARPFREQ needs a WARPLCUTOFF, and a WARPUCUTOFF above that"
    elif _switch(settings, "V1COMPAT", False):
        if values["ZMEANSOURCE"]:
            cause = "ZMEANSOURCE is not followed under V1COMPAT"
        values["CEPSCALE"] = 1.0
        values["RAWENERGY"] &= base in _BY_FFT
    if cause:
        raise InputError(f"{settings.name}: {cause}")
    return {n: None if n in ("LOFREQ", "HIFREQ") and v < 0 else v for n, v in values.items()}


def read_coding(config: HCopyConfig, is_for_files: bool = True) -> Coding:
    """Refuse, by the setting's name, a config with which HCopy would give no features.

    Unless `is_for_files`, the kind may have _N, as when HTK's tools load audio.
    """
    settings = config.settings
    kind = _kind(settings, is_for_files)
    base, letters = split_kind(kind)
    if not config.target_rate <= config.window_size <= 100 * config.target_rate:
        raise InputError(
            f"{settings.name}: WINDOWSIZE must be from one to a hundred times TARGETRATE"
        )
    stored = "_".join([base, *letters])
    stored += "_C" * _switch(settings, "SAVECOMPRESSED", False)
    stored += "_K" * _switch(settings, "SAVEWITHCRC", True)
    is_natural = any(
        settings.is_true(module, "NATURALWRITEORDER") for module in ("HPARM", "HSHELL")
    )
    header_type = kinds.LittleEndianHeader if is_natural else kinds.HtkHeader
    floor = _number(settings, "SILFLOOR", 50.0, -_HUGE, _HUGE)
    return Coding(
        "_".join([base, *letters & set("E0")]),
        _variables(settings, base),
        dataclasses.replace(target_kind(settings), kind=kind),
        floor if _switch(settings, "ENORMALISE", True) else None,
        _number(settings, "ESCALE", 0.1, -_HUGE, _HUGE),
        header_type(kinds.kind_name(kinds.kind_code(stored)), int(config.target_rate)),
    )
