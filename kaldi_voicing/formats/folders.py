"""The files of a folder tree, and a key for each."""

from __future__ import annotations

import collections
import os
import re
from collections.abc import Iterable, Iterator, Sequence

from kaldi_voicing.errors import naming
from kaldi_voicing.formats.names import to_bytes

_UNFIT = re.compile(r"[\s\0-\x1f\x7f]")


def key_of_path(path: str) -> str:
    """Return a path without its extension, and with _ for what a key of Kaldi's cannot hold."""
    return _UNFIT.sub("_", os.path.splitext(path)[0])


def distinct(names: Sequence[str], spares: Iterable[str]) -> list[str]:
    """Return names of which no two are alike, even in another letter case.

    A name that is shared gives way to its spare, and after that gets a number.
    """
    counts = collections.Counter(name.casefold() for name in names)
    taken = {name for name, count in counts.items() if count == 1}
    numbers: collections.Counter[str] = collections.Counter()
    found = []
    for name, spare in zip(names, spares, strict=True):
        if counts[name.casefold()] > 1:
            name = spare
            while name.casefold() in taken:
                numbers[spare] += 1
                name = f"{spare}-{numbers[spare] + 1}"
            taken.add(name.casefold())
        found.append(name)
    return found


def _walk(folder: str, prefix: str, above: frozenset[str]) -> Iterator[str]:
    if (real := os.path.realpath(folder)) in above:  # a link that leads back
        return
    with naming(folder), os.scandir(folder) as found:
        entries = [(entry.name, entry.is_dir()) for entry in found if entry.name[0] != "."]
    for name, is_folder in entries:
        if not is_folder:
            yield prefix + name
        elif name != "__MACOSX":
            yield from _walk(os.path.join(folder, name), f"{prefix}{name}/", above | {real})


def files_by_key(folder: str, suffixes: tuple[str, ...], without: str = "") -> dict[str, str]:
    """Return the path from `folder` of each file with such a suffix, in Kaldi's order of keys.

    Hidden files are passed over, and so is the folder `without`.
    """
    names = _walk(folder, "", frozenset([os.path.realpath(without)] * bool(without)))
    paths = sorted(name for name in names if name.lower().endswith(suffixes))
    keys = distinct(list(map(key_of_path, paths)), (key_of_path(f"{path}.x") for path in paths))
    return dict(sorted(zip(keys, paths, strict=True), key=lambda pair: to_bytes(pair[0])))
