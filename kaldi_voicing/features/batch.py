"""A padded batch of recordings, on several threads."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kaldi_voicing.core.names import DEFAULT_FEATURES
from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.features.extractor import cached_extractor
from kaldi_voicing.features.samples import as_array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Batch(NamedTuple):
    """Features of the shape (recordings, frames, columns), padded with 0, and each one's frames."""

    features: np.ndarray
    lengths: np.ndarray


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compute_batch(
    samples: ArrayLike,
    sample_rate: float,
    features: str | Iterable[str] = DEFAULT_FEATURES,
    options: FeatureOptions | None = None,
    *,
    lengths: ArrayLike | None = None,
    unit_scale: bool | None = None,
    num_threads: int | None = None,
    **overrides: Any,
) -> Batch:
    """Do what `compute` does for each row of `samples`. The padding changes nothing.

    Parameters
    ----------
    samples
        An array or a CPU tensor of the shape (recordings, samples).
    lengths
        The number of samples in each row. By default, all.
    num_threads
        By default, one for each processor that this process may use.
    """
    rows, extractor = as_array(samples), cached_extractor(features, options, overrides)
    if rows.ndim != 2:
        raise InputError(f"a batch must have the shape (recordings, samples); got {rows.shape}")
    counts = np.full(len(rows), rows.shape[1]) if lengths is None else as_array(lengths)
    is_whole = counts.dtype.kind in "iu" or counts.size == 0
    if (
        counts.shape != rows.shape[:1]
        or not is_whole
        or ((counts < 0) | (counts > rows.shape[1])).any()
    ):
        raise InputError(f"lengths must be {len(rows)} whole numbers from 0 to {rows.shape[1]}")
    if num_threads is not None and num_threads < 1:
        raise OptionError(f"num_threads={num_threads} must be at least 1")
    plan = extractor.plan(sample_rate)
    frames = np.array([plan.num_frames(int(count)) for count in counts], np.int64)
    padded = np.zeros((len(rows), frames.max(initial=0), plan.num_columns), np.float32)

    def fill(i: int) -> None:
        with naming(f"row {i}"):
            row = rows[i, : counts[i]]
            padded[i, : frames[i]] = extractor.compute(row, sample_rate, unit_scale=unit_scale)

    from concurrent.futures import ThreadPoolExecutor  # the tools need not wait for it

    with ThreadPoolExecutor(num_threads or _processors()) as pool:
        list(pool.map(fill, range(len(rows))))
    return Batch(padded, frames)
