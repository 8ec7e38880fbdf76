"""The C core's plan for one sample rate."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.core import library
from kaldi_voicing.core.options import INSTRUCTION_SETS, FeatureOptions

_per_thread = threading.local()


class Block(NamedTuple):
    """Some frames of a recording, and the samples that they need."""

    samples: np.ndarray
    first_sample: int
    first_frame: int
    num_frames: int
    last: bool


def _isa(name: str) -> int:
    return int(getattr(lib, f"KV_ISA_{name.upper()}"))


def instruction_sets() -> list[str]:
    """Return the instruction sets that this processor can run, slowest first."""
    return [name for name in INSTRUCTION_SETS[1:] if lib.kv_isa_supported(_isa(name))]


class Plan:
    """Filters and tables for audio at one rate. Threads may share a plan.

    `frame_samples` gives the frame's length and shift in samples, in place of the options'.

    Attributes
    ----------
    latency : the seconds past a frame's centre that its row waits for; infinite for all of them.
    depends_on_rate : whether the columns mean something else at another `grid_rate`.
    prefers_stream : whether a long recording must go through a `Stream`, not in blocks.
    """

    def __init__(
        self,
        features: Sequence[str],
        options: FeatureOptions,
        rate: float,
        frame_samples: tuple[int, int] | None = None,
    ) -> None:
        settings = library.make_options(vars(options))
        if frame_samples:
            lib.kv_options_set_frame(settings, *(min(count, 1 << 30) for count in frame_samples))
        made, error = ffi.new("kv_plan **"), ffi.new("kv_error *")
        status = lib.kv_plan_create(settings, ",".join(features).encode(), rate, made, error)
        library.check_files(error, vars(options))
        library.check(status, error)
        self.handle = ffi.gc(made[0], lib.kv_plan_destroy)
        grid = lib.kv_plan_grid(self.handle)
        self.grid_rate: int = grid.rate
        self.frame_samples: int = grid.length
        self.shift_samples: int = grid.shift
        self._snips = bool(grid.snip_edges)
        self.num_columns: int = lib.kv_num_columns(self.handle)
        self.latency: float = lib.kv_latency(self.handle)
        self.depends_on_rate = bool(lib.kv_depends_on_rate(self.handle))
        self.prefers_stream = bool(lib.kv_prefers_stream(self.handle))

    def reads(self, option: str) -> bool:
        """Whether a field of the options has any bearing on these features."""
        return bool(lib.kv_plan_reads(self.handle, option.replace("_", "-").encode()))

    def num_frames(self, num_samples: int) -> int:
        """Return Kaldi's frame count for a recording of this length."""
        return int(lib.kv_num_frames(self.handle, num_samples))

    def frame_times(self, num_frames: int, first_frame: int = 0) -> np.ndarray:
        """Return the centres of some frames, in seconds."""
        first = 0 if self._snips else self.shift_samples // 2 - self.frame_samples // 2
        starts = first + self.shift_samples * (first_frame + np.arange(num_frames))
        return (starts + self.frame_samples / 2) / self.grid_rate

    def sample_range(self, first_frame: int, num_frames: int) -> tuple[int, int]:
        """Return the first sample that these frames depend on, and one past the last."""
        ends = ffi.new("int64_t[2]")
        lib.kv_sample_range(self.handle, first_frame, num_frames, ends, ends + 1)
        return max(ends[0], 0), ends[1]

    def compute(self, block: Block) -> np.ndarray:
        """Return the rows of one block. The GIL is released meanwhile."""
        samples, first_sample, first_frame, count, _ = block
        out = np.empty((count, self.num_columns), np.float32)
        if count == 0:
            return out
        size = lib.kv_scratch_bytes(self.handle, count)
        scratch = getattr(_per_thread, "scratch", b"")
        if len(scratch) < size:
            scratch = _per_thread.scratch = ffi.from_buffer(np.empty(size, np.uint8))
        data, end = ffi.from_buffer(samples), first_sample + len(samples)
        audio = ffi.new(
            "kv_audio *", (data, samples.itemsize == 2, first_sample, len(samples), end)
        )
        rows, error = ffi.from_buffer("float[]", out), ffi.new("kv_error *")
        status = lib.kv_compute(self.handle, audio, first_frame, count, rows, scratch, size, error)
        library.check(status, error)
        return out
