"""The features `htk` and `masked-htk`: their options from HCopy's config, and the steps of HCopy
that need a whole utterance."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from kaldi_voicing.core.names import names_of_columns
from kaldi_voicing.errors import OptionError
from kaldi_voicing.features import Extractor
from kaldi_voicing.formats import HCopyConfig
from kaldi_voicing.formats.htk.coding import read_coding
from kaldi_voicing.formats.htk.target import split_kind

LIKE_HCOPYS = ("htk", "masked-htk")


class HCopyFeatures:
    """For an extractor that has one of those features.

    Attributes
    ----------
    extractor : the same, with the config's values in its options.
    coding : what the config says.
    """

    def __init__(self, extractor: Extractor, config: HCopyConfig) -> None:
        self.coding = coding = read_coding(config, is_for_files=False)
        base, letters = split_kind(coding.static_kind)
        values: dict[str, Any] = {f"hcopy_{n.lower()}": v for n, v in coding.variables.items()}
        values |= {
            "hcopy_kind": base.lower(),
            "hcopy_c0": "0" in letters,
            "hcopy_energy": "E" in letters,
        }
        options, features = extractor.options.with_values(**values), extractor.features
        name, *others = (feature for feature in features if feature in LIKE_HCOPYS)
        if others or options.delta_order or options.online:
            raise OptionError(
                f"{name} gets its deltas from TARGETKIND and needs the whole utterance, so it goes "
                "with neither --delta-order, --online nor the other of htk and masked-htk"
            )
        self.extractor = Extractor(features, options)
        before = features[: features.index(name)]
        start = len(names_of_columns(before, options)) if before else 0
        self._columns = slice(start, start + len(names_of_columns([name], options)))
        self._normalises = "E" in letters and coding.silence_floor is not None
        self._scales_c0 = coding.target.v1_compat and base == "MFCC" and "0" in letters

    def finish(self, rows: np.ndarray) -> np.ndarray:
        """Normalise the energy and apply the qualifiers. `rows` are spoilt."""
        coding, columns = self.coding, self._columns
        statics = rows[:, columns]
        if self._scales_c0:
            statics[:, -1 - ("_E" in coding.static_kind)] *= coding.energy_scale
        if self._normalises and len(rows):
            depth = np.minimum(
                statics[:, -1].max() - statics[:, -1],
                (coding.silence_floor or 0) * math.log(10) / 10,
            )
            statics[:, -1] = 1 - coding.energy_scale * depth
        made = coding.target.convert(statics, coding.static_kind)
        if statics.shape == rows.shape:
            return made
        return np.hstack([rows[:, : columns.start], made, rows[:, columns.stop :]])

    def names(self, names: list[str]) -> list[str]:
        """Return the names of the columns that `finish` makes of columns with these names."""
        letters, statics = split_kind(self.coding.target.kind)[1], names[self._columns]
        made = [
            "delta-" * n + name for n in range(1 + len(letters & set("DAT"))) for name in statics
        ]
        if "N" in letters:
            del made[len(statics) - 1]
        return [*names[: self._columns.start], *made, *names[self._columns.stop :]]
