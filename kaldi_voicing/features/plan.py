"""The C core's plan for one sample rate: the only place where the features call into C."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.features.options import INSTRUCTION_SETS, FeatureOptions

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


def _check(status: int) -> None:
    if status == lib.KV_ERROR_MEMORY:
        raise MemoryError
    if status != lib.KV_OK:
        raise OptionError(ffi.string(lib.kv_status_text(status)).decode())


def _grid_rate(rate: float, options: FeatureOptions) -> int:
    """Return the rate at which Kaldi would count the frames of audio at `rate`."""
    wanted = options.sample_frequency or rate
    if not 1000 <= rate <= 768000 or rate % 1:
        raise InputError(f"the sample rate, {rate:g} Hz, is not a whole number from 1000 to 768000")
    if wanted % 1:
        raise OptionError(f"--sample-frequency={wanted:g} must be a whole number")
    way = "downsample" if rate > wanted else "upsample"
    if rate != wanted and not getattr(options, f"allow_{way}"):
        raise InputError(
            f"the audio is at {rate:g} Hz but --sample-frequency is {wanted:g}; "
            f"correct that, or pass --allow-{way}=true"
        )
    return int(wanted)


def _kaldi_samples(rate: int, milliseconds: float) -> int:
    """Round down as Kaldi does, from its single-precision options."""
    return int(rate * 0.001 * float(np.float32(milliseconds)))


class Plan:
    """Filters and tables for audio at one rate. Threads may share a plan.

    `frame_samples` gives the frame's length and shift in samples, in place of the options'.
    """

    def __init__(
        self,
        features: Sequence[str],
        options: FeatureOptions,
        rate: float,
        frame_samples: tuple[int, int] | None = None,
    ) -> None:
        self.grid_rate = _grid_rate(rate, options)
        self.frame_samples, self.shift_samples = frame_samples or (
            _kaldi_samples(self.grid_rate, options.frame_length),
            _kaldi_samples(self.grid_rate, options.frame_shift),
        )
        values = vars(options) | vars(self)
        values |= {"sample_rate": int(rate), "use_sift": options.pitch_method == "sift"}
        for name in ("gate_snr", "spade_level_floor"):
            values |= {f"use_{name}": values[name] is not None, name: values[name] or 0.0}
        fields = {name: values[name] for name, _ in ffi.typeof("kv_options").fields}
        codes = [getattr(lib, "KV_" + name.upper().replace("-", "_")) for name in features]
        handle = ffi.new("kv_plan **")
        isa = _isa(options.instruction_set)
        _check(lib.kv_plan_create(ffi.new("kv_options *", fields), codes, len(codes), isa, handle))
        self._plan = ffi.gc(handle[0], lib.kv_plan_destroy)
        self.num_columns: int = lib.kv_num_columns(self._plan)

    def num_frames(self, num_samples: int) -> int:
        """Return Kaldi's frame count for a recording of this length."""
        return int(lib.kv_num_frames(self._plan, num_samples))

    def sample_range(self, first_frame: int, num_frames: int) -> tuple[int, int]:
        """Return the first sample that these frames depend on, and one past the last."""
        ends = ffi.new("int64_t[2]")
        lib.kv_sample_range(self._plan, first_frame, num_frames, ends, ends + 1)
        return max(ends[0], 0), ends[1]

    def compute(self, block: Block) -> np.ndarray:
        """Return the rows of one block. The GIL is released meanwhile."""
        samples, first_sample, first_frame, count, _ = block
        out = np.empty((count, self.num_columns), np.float32)
        if count == 0:
            return out
        size = lib.kv_scratch_bytes(self._plan, count)
        scratch = getattr(_per_thread, "scratch", b"")
        if len(scratch) < size:
            scratch = _per_thread.scratch = ffi.from_buffer(np.empty(size, np.uint8))
        data, end = ffi.from_buffer(samples), first_sample + len(samples)
        audio = ffi.new(
            "kv_audio *", (data, samples.itemsize == 2, first_sample, len(samples), end)
        )
        rows = ffi.from_buffer("float[]", out)
        _check(lib.kv_compute(self._plan, audio, first_frame, count, rows, scratch, size))
        return out
