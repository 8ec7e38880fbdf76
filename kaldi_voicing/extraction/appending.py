"""Put new columns after the features that a recipe already has."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_voicing.errors import naming
from kaldi_voicing.formats import HtkHeader, KeyedReader
from kaldi_voicing.formats.names import warn


def append_features(
    key: str,
    rows: np.ndarray,
    base: KeyedReader,
    length_tolerance: int = 0,
    convert: Callable[[np.ndarray, HtkHeader | None], np.ndarray] | None = None,
) -> np.ndarray | None:
    """Return the entry of `base` with `rows` pasted after it, as paste-feats does.

    Where that would skip the utterance, warn and return None. `convert` is first given the entry
    and its HTK header, to add what a training config would.
    """
    first, name = base.get(key), base.table.name
    if first is None:
        warn(f"Missing utt {key} from input {name}")
        return None
    if convert:
        with naming(f"key {key} of {name}"):
            first = convert(first, base.htk)
    length = min(len(first), len(rows))
    if length == 0 or abs(len(first) - len(rows)) > length_tolerance:
        grid = "--htk-config=<HCopy's config>" if base.htk else "--config=<their config>"
        warn(
            f"Length mismatch for utt {key}: {len(first)} frames in {name} and "
            f"{len(rows)} from the audio, with --length-tolerance={length_tolerance}"
            + (f"; {grid} gives ours the same frames" if length else "")
        )
        return None
    return np.concatenate([first[:length], rows[:length]], axis=1)
