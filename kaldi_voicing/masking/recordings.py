"""From stored or live audio to masked audio, block by block."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import Audio
from kaldi_voicing.formats.audio.pcm import COARSE_STEPS, ENCODING_BYTES, Pcm
from kaldi_voicing.formats.audio.spooled import within_full_scale
from kaldi_voicing.masking.masker import Masker, MaskerPlan

_PIECE = 20_480  # samples; they and their masked copies stay in the cache


def channels_kept(audio: Audio, channel: int) -> int:
    """Return how many channels are masked: all, unless one is chosen."""
    return audio.num_channels if channel < 0 else 1


class _Pool:
    """The maskers of one plan. A reset takes much less time than a new one."""

    def __init__(self, options: FeatureOptions, rate: int, step: float) -> None:
        self._plan = MaskerPlan(options, rate, step)
        self.idle: list[Masker] = []

    def take(self) -> Masker:
        try:
            masker = self.idle.pop()
        except IndexError:
            return Masker(self._plan)
        masker.reset()
        return masker


class Masking:
    """Masks recordings of any rate. Threads may share it."""

    def __init__(self, options: FeatureOptions) -> None:
        self._pool = functools.lru_cache(maxsize=8)(functools.partial(_Pool, options))
        self._pool(16000, 1)  # bad weights are found before any output is made

    def blocks(self, audio: Audio, channel: int, output: Pcm) -> Iterator[np.ndarray]:
        """Yield blocks with a column for each of the output's channels, which are masked apart.

        If the input fails, what was held comes first.
        """
        masked = self._blocks(audio, channel, output)
        can_clip = (audio.encoding[0] == "f" or audio.is_lossy) and output.encoding[0] != "f"
        return within_full_scale(masked, audio.name) if can_clip else masked

    def _blocks(self, audio: Audio, channel: int, output: Pcm) -> Iterator[np.ndarray]:
        with naming(audio.name):
            pool = self._pool(round(audio.sample_rate), COARSE_STEPS.get(output.encoding, 1))
        maskers = [pool.take() for _ in range(output.channels)]
        is_whole = output.channels == audio.num_channels and channel <= 0
        blocks = audio.frames() if is_whole else (x[:, None] for x in audio.blocks(channel))
        try:
            for block in blocks:
                if block.dtype.kind == "f" and ENCODING_BYTES[output.encoding] <= 2:
                    block = np.rint(block)  # only whole numbers are kept from digital silence
                for start in range(0, len(block), _PIECE):
                    columns = block[start : start + _PIECE].T
                    with naming(audio.name):
                        masked = list(map(Masker.accept, maskers, columns))
                    yield np.stack(masked, axis=1)
        except InputError:
            yield np.stack([masker.finish() for masker in maskers], axis=1)
            raise
        yield np.stack([masker.finish() for masker in maskers], axis=1)
        pool.idle.extend(maskers)
