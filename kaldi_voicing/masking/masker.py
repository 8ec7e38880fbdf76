"""The C core's masker: samples in, masked samples out."""

from __future__ import annotations

import dataclasses
import functools
import threading
from typing import Any

import numpy as np

from kaldi_voicing._core import ffi, lib
from kaldi_voicing.core import library
from kaldi_voicing.core.options import FeatureOptions, SpeechMaskOptions
from kaldi_voicing.errors import OptionError
from kaldi_voicing.option import check_options

_FLOATS = ffi.typeof("float[]")
_READ = (*(field.name for field in dataclasses.fields(SpeechMaskOptions)), "instruction_set")


def masker_options(options: SpeechMaskOptions | None, overrides: dict[str, Any]) -> FeatureOptions:
    """Return the checked values of the options that a masker reads."""
    if unread := overrides.keys() - _READ:
        raise OptionError(f"a masker has no option {min(unread)!r}; it takes {', '.join(_READ)}")
    given = {name: getattr(options, name) for name in _READ if hasattr(options, name)}
    chosen = FeatureOptions().with_values(**given | overrides)
    check_options(chosen)
    return chosen


class MaskerPlan:
    """Filters and tables for audio at one rate. Threads may share a plan.

    `step` is the smallest step of the encoding that the output will be rounded to.
    """

    def __init__(self, options: FeatureOptions, rate: float, step: float = 1) -> None:
        settings = library.make_options(vars(options))
        made, error = ffi.new("kv_masker_plan **"), ffi.new("kv_error *")
        status = lib.kv_masker_plan_create(settings, rate, step, made, error)
        library.check_files(error, vars(options))
        library.check(status, error)
        self.handle = ffi.gc(made[0], lib.kv_masker_plan_destroy)
        self.latency: float = lib.kv_masker_latency(self.handle)


_shared_plan = functools.lru_cache(maxsize=8)(MaskerPlan)


def cached_plan(options: FeatureOptions, rate: float) -> MaskerPlan:
    """Return a plan that later calls share, unless it reads a file, which may change."""
    return MaskerPlan(options, rate) if options.mask_weights else _shared_plan(options, rate)


class Masker:
    """One channel of one recording at a time. Calls take turns."""

    def __init__(self, plan: MaskerPlan) -> None:
        self.plan = plan
        self._error, self._turn = ffi.new("kv_error *"), threading.Lock()
        made = ffi.new("kv_masker **")
        library.check(lib.kv_masker_create(plan.handle, made, self._error), self._error)
        self._handle = ffi.gc(made[0], lib.kv_masker_destroy)

    def accept(self, samples: np.ndarray) -> np.ndarray:
        """Take a 1-D array on the int16 scale, and return the float32 samples that are final."""
        data = ffi.from_buffer(_FLOATS, np.ascontiguousarray(samples, np.float32))
        with self._turn:
            count = lib.kv_masker_samples_for(self._handle, len(data))
            masked = np.empty(count, np.float32)
            out = ffi.from_buffer(_FLOATS, masked)
            if status := lib.kv_masker_accept(
                self._handle, data, len(data), out, count, self._error
            ):
                library.check(status, self._error)
        return masked

    def finish(self) -> np.ndarray:
        """Return the samples that were waiting for more audio."""
        with self._turn:
            masked = np.empty(lib.kv_masker_samples_left(self._handle), np.float32)
            out = ffi.from_buffer(_FLOATS, masked)
            status = lib.kv_masker_finish(self._handle, out, len(masked), self._error)
            library.check(status, self._error)
        return masked

    def reset(self) -> None:
        with self._turn:
            lib.kv_masker_reset(self._handle)
