"""Ending a live tool by a signal, with nothing lost."""

from __future__ import annotations

import contextlib
import os
import select
import signal
from typing import Any

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.source import Source

_READ_BYTES = 1 << 16
_LAST_READS = 16  # enough for the largest pipe, and an end even if its writer goes on


class Stop:
    """Within its block, a signal ends an unread pipe after what has arrived, and takes effect only
    when the block is left. A second signal acts at once."""

    def __init__(self, source: Source) -> None:
        self._source, self._input = source, source.file.fileno()
        self._reads_left = _LAST_READS
        self._handlers: dict[int, Any] = {}
        self._signal = 0

    def was_asked(self) -> bool:
        """Tell whether a signal has come."""
        return bool(self._signal)

    def __enter__(self) -> Stop:
        self._bell, self._button = os.pipe()
        if self._source.size is None:
            self._source.filter(self._read)
            with contextlib.suppress(ValueError):  # only the main thread may set handlers
                for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                    if signal.getsignal(number) != signal.SIG_IGN:
                        self._handlers[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        self._restore()
        os.close(self._bell)
        os.close(self._button)
        if self._signal and (error is None or isinstance(error, InputError)):  # a header, cut short
            signal.raise_signal(self._signal)

    def _restore(self) -> None:
        while self._handlers:
            signal.signal(*self._handlers.popitem())

    def _note(self, number: int, _frame: object) -> None:
        self._signal = number
        self._restore()
        os.write(self._button, b"!")

    def _read(self) -> bytes:
        watched = [self._input, self._bell]
        while self._reads_left and self._input in select.select(watched, [], [])[0]:
            self._reads_left -= self.was_asked()
            with contextlib.suppress(BlockingIOError):
                return os.read(self._input, _READ_BYTES)
        return b""
