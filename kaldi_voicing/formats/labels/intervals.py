"""The labelled intervals of each recording, from a folder of TextGrids."""

from __future__ import annotations

import os

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.folders import key_of_path
from kaldi_voicing.formats.labels.files import label_files, read_label_file
from kaldi_voicing.formats.labels.tiers import Losses, timed

Interval = tuple[float, float, str]


class Intervals:
    """A TextGrid has its recording's path within the folder, or that path with _ for /, as
    convert-labels writes it. A recording that was named by itself needs only the same name."""

    def __init__(self, folder: str, tier: str) -> None:
        if not os.path.exists(folder):
            raise InputError(f"{folder}: there is no such folder of TextGrids")
        self._folder, self._tier = folder, tier
        self._files = label_files("textgrid", folder)
        self._by_name: dict[str, list[str]] = {}
        for key, path in self._files.items():
            self._by_name.setdefault(key.rpartition("/")[2], []).append(path)

    def _path(self, key: str) -> str:
        plain = key_of_path(f"{key}.x")
        for spelling in plain, plain.replace("/", "_"), key_of_path(key):
            if spelling in self._files:
                return self._files[spelling]
        named = self._by_name.get(plain, [])
        if len(named) != 1:
            raise InputError(f"{self._folder} has {len(named) or 'no'} TextGrids for {key}")
        return named[0]

    def of(self, key: str) -> list[Interval]:
        """Return each one's start, end and label."""
        annotation = read_label_file("textgrid", path := self._path(key), Losses())
        with naming(path):
            is_plain = len(annotation.tiers) == 1 and not self._tier
            name = (
                next(iter(annotation.tiers))
                if is_plain
                else annotation.tier(self._tier or "phones")
            )
        return [(float(a), float(b), text) for a, b, text in timed(annotation.tiers[name], "this")]
