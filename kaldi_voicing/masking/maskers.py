"""Audio with the speech mask applied, for any recogniser that takes audio."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from kaldi_voicing.core.options import SpeechMaskOptions
from kaldi_voicing.features.samples import FULL_SCALE, on_any_scale
from kaldi_voicing.masking.masker import Masker, MaskerPlan, cached_plan, masker_options

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_PIECE = 20_480  # samples at a time; they and their copies stay in the cache


def _on_scale(masked: np.ndarray, unit_scale: bool) -> np.ndarray:
    return np.divide(masked, np.float32(FULL_SCALE), out=masked) if unit_scale else masked


class AudioMasker:
    """Masks whole recordings; `OnlineMasker` is for packets. Threads may share a masker.

    Parameters
    ----------
    options, **overrides
        A `SpeechMaskOptions`, and any of its fields by name.
    """

    def __init__(self, options: SpeechMaskOptions | None = None, **overrides: Any) -> None:
        chosen = masker_options(options, overrides)
        self.options = chosen if overrides else options or SpeechMaskOptions()
        plan = functools.partial(MaskerPlan, chosen)
        self._plan = functools.lru_cache(maxsize=8)(plan)

    def __reduce__(self) -> tuple[type[AudioMasker], tuple[object]]:
        return type(self), (self.options,)

    def apply(
        self, samples: ArrayLike, sample_rate: float, *, unit_scale: bool = False
    ) -> np.ndarray:
        """Return as many float32 samples as were given, with no delay and on the same scale.

        The samples are one channel, in any form that `compute` takes.
        """
        signal, masker = on_any_scale(samples, unit_scale), Masker(self._plan(sample_rate))
        masked, done = np.empty(len(signal), np.float32), 0
        for start in range(0, len(signal), _PIECE):
            piece = masker.accept(signal[start : start + _PIECE])
            masked[done : done + len(piece)] = piece
            done += len(piece)
        masked[done:] = masker.finish()
        return _on_scale(masked, unit_scale)


class OnlineMasker:
    """Masks live audio piece by piece, in constant memory.

    As many samples come out as went in, aligned with them. However the audio is cut, they are those
    of `AudioMasker`.

    Parameters
    ----------
    sample_rate
        In Hz.
    options, **overrides
        A `SpeechMaskOptions`, and any of its fields by name.
    unit_scale
        The samples are floats that reach ±1. The output is then on that scale too.

    Attributes
    ----------
    latency : float
        The most seconds of audio that are held back.
    """

    def __init__(
        self,
        sample_rate: float,
        options: SpeechMaskOptions | None = None,
        *,
        unit_scale: bool = False,
        **overrides: Any,
    ) -> None:
        self.sample_rate, self.options = sample_rate, masker_options(options, overrides)
        self._masker = Masker(cached_plan(self.options, sample_rate))
        self.latency = self._masker.plan.latency
        self._unit_scale = self._gives_unit_scale = unit_scale

    def accept_waveform(self, samples: ArrayLike, *, unit_scale: bool = False) -> np.ndarray:
        """Take the next samples of one channel, in any form that `compute` takes.

        Returns
        -------
        The float32 samples that are now final. There may be none. They can overshoot a little, so
        clip them if you round them to 16 bits.
        """
        unit_scale = unit_scale or self._unit_scale
        masked = self._masker.accept(on_any_scale(samples, unit_scale))
        self._gives_unit_scale = unit_scale
        return _on_scale(masked, unit_scale)

    def input_finished(self) -> np.ndarray:
        """End the recording, and return the rest of its samples. `reset` starts another."""
        return _on_scale(self._masker.finish(), self._gives_unit_scale)

    def reset(self, keep_levels: bool = False) -> None:
        """Start a new recording, and drop any samples of the last that were not returned.

        As in `OnlineExtractor`, the mask starts anew even with `keep_levels`.
        """
        self._masker.reset()
