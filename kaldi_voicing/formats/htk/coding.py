"""Whether an HCopy config can turn audio into features, by the checks that HCopy makes."""

from __future__ import annotations

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.htk.config import read_hcopy_config
from kaldi_voicing.formats.htk.kinds import QUALIFIERS
from kaldi_voicing.formats.htk.settings import Settings
from kaldi_voicing.formats.htk.target import split_kind

_BY_LPC = ("LPC", "LPREFC", "LPCEPSTRA")
_BY_FFT = ("MFCC", "FBANK", "MELSPEC", "PLP")
_DEFAULTS = {"NUMCHANS": 20, "LPCORDER": 12, "NUMCEPS": 12, "PREEMCOEF": 0.97}
_ORDERS = {"MFCC": "NUMCHANS", "PLP": "LPCORDER", "LPCEPSTRA": "LPCORDER"}  # that limit NUMCEPS


def check_codes_audio(path: str) -> None:
    """Refuse, by the setting's name, a config with which HCopy would give no features."""
    config, settings = read_hcopy_config(path), Settings(path)
    kind = settings.get("HPARM", "TARGETKIND") or settings.get("HCOPY", "TARGETKIND")
    if kind is None:
        raise InputError(f"{path}: TARGETKIND is not set, so HCopy would only copy the audio")
    base, letters = split_kind(kind.text)
    if base not in _BY_LPC + _BY_FFT or not letters <= QUALIFIERS.keys():
        raise kind.refusal("is not a kind that HCopy makes from audio")
    if "N" in letters:
        raise kind.refusal("is for loading features: HCopy's files must keep their energy")
    if "0" in letters and base in _BY_LPC:
        raise kind.refusal("cannot be made: LPC has no C0")
    if "A" in letters and "D" not in letters:
        raise kind.refusal("cannot be made: _A needs _D")
    if {"E", "0", "D"} <= letters:
        raise kind.refusal("cannot be made: with _D, choose one of _E and _0")
    if not config.target_rate <= config.window_size <= 100 * config.target_rate:
        raise InputError(f"{path}: WINDOWSIZE must be from one to a hundred times TARGETRATE")

    def value(name: str, low: float, high: float) -> float:
        setting = settings.get("HPARM", name)
        return setting.number(low, high, f"from {low} to {high}") if setting else _DEFAULTS[name]

    value("PREEMCOEF", 0, 1)
    value("LPCORDER" if base in _BY_LPC else "NUMCHANS", 2, 1000)
    if base in _ORDERS and value("NUMCEPS", 2, 1000) > value(_ORDERS[base], 2, 1000):
        raise InputError(f"{path}: NUMCEPS must be no more than {_ORDERS[base]}")
