"""TARGETKIND: the differences and the mean removal that HTK adds to features as it loads them."""

from __future__ import annotations

import dataclasses
import functools
import os

import numpy as np

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.formats.htk import kinds
from kaldi_voicing.formats.htk.settings import Settings

_ORDERS = "DAT"
_ENERGIES = "0E"  # in the order of their columns
_WINDOWS = ("DELTAWINDOW", "ACCWINDOW", "THIRDWINDOW")
_SYNONYMS = {"IREFC": "LPREFC", "LPDELCEP": "LPCEPSTRA_D"}
_NOT_APPLIED = (
    *("CMEANDIR", "CMEANMASK", "VARSCALEFN", "VARSCALEDIR", "VARSCALEMASK"),
    *("MATTRANFN", "SIDEXFORMMASK"),
)


@functools.lru_cache(maxsize=64)
def split_kind(kind: str) -> tuple[str, frozenset[str]]:
    """Return the base of a kind, and the qualifiers that bear on the values in memory."""
    base, _, rest = kind.upper().partition("_")
    base, *letters = f"{_SYNONYMS.get(base, base)}_{rest}".split("_")
    return base, frozenset(letters) - {"", "C", "K", "F"}


@functools.lru_cache(maxsize=64)
def _resolved(target: str, source: str) -> str:
    base, letters = split_kind(source if target == "ANON" else target)
    base = split_kind(source)[0] if base == "ANON" else base
    return kinds.kind_name(kinds.kind_code("_".join([base, *letters])))


@dataclasses.dataclass(frozen=True)
class TargetKind:
    """How HTK's tools convert the features that they load.

    Attributes
    ----------
    kind : TARGETKIND. The base ANON stands for the file's own.
    windows : DELTAWINDOW, ACCWINDOW and THIRDWINDOW, in frames on each side.
    simple_diffs : SIMPLEDIFFS, which uses only the ends of a window.
    v1_compat : V1COMPAT, which uses first differences at the ends of a file.
    """

    kind: str = "ANON"
    windows: tuple[int, ...] = (2, 2, 2)
    simple_diffs: bool = False
    v1_compat: bool = False

    def resolve(self, source: str) -> str:
        """Return the kind that `convert` makes of features of the kind `source`."""
        return _resolved(self.kind, source)

    def can_convert(self, source: str) -> bool:
        """Tell whether the features hold what the kind needs."""
        (base, have), (wanted_base, want) = split_kind(source), split_kind(self.resolve(source))
        is_enough = want & set(_ENERGIES) <= have and ("N" not in have or have == want)
        return base == wanted_base and is_enough and "V" not in want - have

    def convert(self, matrix: np.ndarray, source: str) -> np.ndarray:
        """Return the vectors that HTK's tools make of a file of the kind `source`."""
        target = self.resolve(source)
        have, want = split_kind(source)[1], split_kind(target)[1]
        if not self.can_convert(source):
            raise InputError(f"{source} is not converted to {target}; write that kind with HCopy")
        if have == want:
            return matrix
        width = kinds.block_width(source, matrix.shape[1])
        blocks = [matrix[:, start : start + width] for start in range(0, matrix.shape[1], width)]
        energies = [letter for letter in _ENERGIES if letter in have]
        cepstra = width - len(energies)
        if unwanted := [cepstra + n for n, letter in enumerate(energies) if letter not in want]:
            blocks = [np.delete(blocks[0], unwanted, axis=1)]  # HTK then starts from the statics
        count = 1 + len(want.intersection(_ORDERS))
        kinds.block_width(target, count * blocks[0].shape[1] - ("N" in want))
        while len(blocks) < count:
            blocks.append(self._differences(blocks[-1], self.windows[len(blocks) - 1]))
        result = np.concatenate(blocks[:count], axis=1)
        if "Z" in want - have and len(result):
            statics = result[:, : cepstra + ("0" in want)]  # the energy keeps its mean
            statics -= statics.mean(axis=0, dtype=float).astype(result.dtype)
        return np.delete(result, blocks[0].shape[1] - 1, axis=1) if "N" in want else result

    def _differences(self, block: np.ndarray, window: int) -> np.ndarray:
        """Return the slope of a line through each window, with the end frames repeated."""
        count = len(block)
        padded = np.concatenate([*[block[:1]] * window, block, *[block[-1:]] * window])
        slopes = padded[2 * window :] - padded[:count]
        if self.simple_diffs:
            slopes /= 2 * window
        else:
            slopes *= window
            for lag in range(1, window):
                slopes += lag * (padded[window + lag :][:count] - padded[window - lag :][:count])
            slopes /= window * (window + 1) * (2 * window + 1) // 3
        if self.v1_compat and len(block) > 2 * window:
            steps = np.diff(block, axis=0)
            slopes[:window], slopes[-window:] = steps[:window], steps[-window:]
        return slopes


def read_target_kind(path: str | os.PathLike[str]) -> TargetKind:
    """Read how the config of HERest or HVite converts features. What is not done is refused."""
    return target_kind(Settings(path))


def target_kind(settings: Settings) -> TargetKind:
    """The same, from settings that have been read."""
    for setting in filter(None, (settings.get("HPARM", name) for name in _NOT_APPLIED)):
        raise setting.refusal("is not applied; write the finished features with HCopy")
    if (fourth := settings.get("HPARM", "HIGHDIFF")) and fourth.is_true():
        raise fourth.refusal("is not applied; write the finished features with HCopy")
    windows = tuple(
        setting.integer(1, 1000) if setting else 2
        for setting in (settings.get("HPARM", name) for name in _WINDOWS)
    )
    switches = (settings.is_true("HPARM", name) for name in ("SIMPLEDIFFS", "V1COMPAT"))
    kind = settings.get("HPARM", "TARGETKIND")
    target = TargetKind(kind.text.upper() if kind else "ANON", windows, *switches)
    try:
        target.resolve("USER")
    except OptionError:
        assert kind is not None
        raise kind.refusal("is not an HTK kind") from None
    return target
