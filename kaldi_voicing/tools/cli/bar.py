"""A progress bar for people at a terminal. Log files never get one."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from kaldi_voicing.tools.cli import log

T = TypeVar("T")


def progress(iterable: Iterable[T], total: int | None = None, unit: str = "utt") -> Iterable[T]:
    """Return the items, and count them on stderr if that is a terminal.

    Without `total`, a table that can count its list beforehand is asked for it.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        return iterable
    if total is None and hasattr(iterable, "count_entries"):
        total = iterable.count_entries()
    return _with_bar(iterable, total, unit)


def _with_bar(iterable: Iterable[T], total: int | None, unit: str) -> Iterator[T]:
    from tqdm import tqdm

    columns, rows = os.get_terminal_size(sys.stderr.fileno())  # 0 on a terminal without a size
    width, height = (columns or 80) - 1, rows or 24
    log.bar = bar = tqdm(
        iterable, log.program, total, leave=False, unit=unit, ncols=width, nrows=height
    )
    try:
        yield from bar
    finally:
        close_bar()


def close_bar() -> None:
    """Take the bar off the screen."""
    bar, log.bar = log.bar, None
    if bar is not None:
        bar.close()
