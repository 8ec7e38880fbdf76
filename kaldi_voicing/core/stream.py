"""The C core's stream: samples in, the rows that have become final out."""

from __future__ import annotations

import threading

import numpy as np

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.core import library
from kaldi_voicing.core.plan import Plan

_FLOATS, _SHORTS = ffi.typeof("float[]"), ffi.typeof("int16_t[]")


class Stream:
    """One utterance at a time through a plan with a finite latency. Calls take turns."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.num_columns = plan, plan.num_columns
        self._error, self._turn = ffi.new("kv_error *"), threading.Lock()
        made = ffi.new("kv_stream **")
        library.check(lib.kv_stream_create(plan.handle, made, self._error), self._error)
        self._handle = ffi.gc(made[0], lib.kv_stream_destroy)

    def accept(self, samples: np.ndarray) -> np.ndarray:
        """Take one channel, as a contiguous int16 or float32 array."""
        if samples.itemsize == 2:
            accept, data = lib.kv_stream_accept_int16, ffi.from_buffer(_SHORTS, samples)
        else:
            accept, data = lib.kv_stream_accept, ffi.from_buffer(_FLOATS, samples)
        with self._turn:
            count = lib.kv_stream_rows_for(self._handle, len(data))
            rows = np.empty((count, self.num_columns), np.float32)
            out = ffi.from_buffer(_FLOATS, rows)
            if status := accept(self._handle, data, len(data), out, count, self._error):
                library.check(status, self._error)
        return rows

    def finish(self) -> np.ndarray:
        """Return the rows that were waiting for more audio."""
        with self._turn:
            rows = np.empty((lib.kv_stream_rows_left(self._handle), self.num_columns), np.float32)
            out = ffi.from_buffer(_FLOATS, rows)
            library.check(
                lib.kv_stream_finish(self._handle, out, len(rows), self._error), self._error
            )
        return rows

    def reset(self, keep_levels: bool = False) -> None:
        with self._turn:
            lib.kv_stream_reset(self._handle, bool(keep_levels))
