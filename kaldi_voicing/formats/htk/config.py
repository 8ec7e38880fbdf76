"""The frame grid that an HCopy config file sets."""

from __future__ import annotations

import dataclasses
import os
import re

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.lists import read_numbered_lines
from kaldi_voicing.formats.names import parse_number

TICKS_PER_SECOND = 1e7  # HTK's unit of time is 100 ns

_SETTING = re.compile(r"""(?:(\w+)\s*:\s*)?(\w+)\s*=\s*("[^"]*"|'[^']*'|[^\s#]+)\s*""")
_INCLUDE = re.compile(r"""#\s*include\s+["']?([^"']+)["']?""")
_MODULES = {
    "WINDOWSIZE": ("", "HPARM"),
    "TARGETRATE": ("", "HPARM"),
    "SOURCERATE": ("", "HPARM", "HWAVE"),
}
_DEFAULT_WINDOW = 256_000.0
_MAX_INCLUDES = 15


@dataclasses.dataclass(frozen=True)
class HCopyConfig:
    """WINDOWSIZE, TARGETRATE and SOURCERATE (None if not set), in units of 100 ns."""

    window_size: float
    target_rate: float
    source_rate: float | None = None

    @property
    def frame_length(self) -> float:
        """The window's length in milliseconds."""
        return self.window_size / 1e4

    @property
    def frame_shift(self) -> float:
        """The frame period in milliseconds."""
        return self.target_rate / 1e4

    @property
    def sample_frequency(self) -> float | None:
        """SOURCERATE in Hz."""
        return TICKS_PER_SECOND / self.source_rate if self.source_rate else None

    def frame_samples(self, sample_rate: float, htk_period: int | None = None) -> tuple[int, int]:
        """Return the window and the shift in samples, as HCopy truncates them.

        SOURCERATE overrides the audio's own rate, as it does in HCopy. `htk_period` is the
        rounded period in the header of an HTK waveform file, `Audio.htk_period`.
        """
        period = self.source_rate or htk_period or TICKS_PER_SECOND / sample_rate
        return int(self.window_size / period), int(self.target_rate / period)


def read_hcopy_config(path: str | os.PathLike[str]) -> HCopyConfig:
    """Read the settings that place HCopy's frames. Others are ignored; `#include` is followed."""
    values: dict[str, float] = {}
    _read_settings(os.fspath(path), values, [])
    if not values.get("TARGETRATE"):
        raise InputError(f"{path}: TARGETRATE is not set; for 10 ms, add TARGETRATE = 100000")
    window = values.get("WINDOWSIZE", _DEFAULT_WINDOW)
    return HCopyConfig(window, values["TARGETRATE"], values.get("SOURCERATE") or None)


def _read_settings(path: str, values: dict[str, float], included: list[str]) -> None:
    for number, line in read_numbered_lines(path):
        where = f"{path}, line {number}"
        if include := _INCLUDE.match(line):
            name = include[1].strip()
            included.append(name if "/" in name else os.path.join(os.path.dirname(path), name))
            if (
                len(included) > _MAX_INCLUDES
                or not os.path.isfile(included[-1])
                or name[-1:] == "|"
            ):
                raise InputError(f"{where}: {name} is not a file, or there are too many #includes")
            _read_settings(included[-1], values, included)
        while line and not line.startswith("#"):
            setting = _SETTING.match(line)
            if setting is None:
                hint = "; a Kaldi config goes to --config" if line.startswith("--") else ""
                raise InputError(f"{where}: expected NAME = VALUE, found {line[:80]!r}{hint}")
            module, name, line = (
                (setting[1] or "").upper(),
                setting[2].upper(),
                line[setting.end() :],
            )
            if module in _MODULES.get(name, ()):
                value = parse_number(setting[3].strip("\"'"))
                if value is None or not (
                    1 <= value <= 1e8 or (value == 0 and name != "WINDOWSIZE")
                ):
                    raise InputError(f"{where}: {name} = {setting[3]} is not a time in 100 ns")
                values[name] = value
