"""Audio at another rate, through libsoxr, as sox makes it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from kaldi_voicing.formats.audio.recording import Audio, StreamedAudio


def resampled_blocks(
    blocks: Iterable[np.ndarray], ratio: float, channels: int
) -> Iterator[np.ndarray]:
    """Yield floats, each of which is `ratio` samples of the input after the last."""
    import soxr

    stream, taken, given = soxr.ResampleStream(ratio, 1, channels, "float32", "HQ"), 0, 0
    for block in blocks:
        made = stream.resample_chunk(np.ascontiguousarray(block, np.float32))
        taken, given = taken + len(block), given + len(made)
        yield made
    last = stream.resample_chunk(np.zeros((4 + int(ratio), channels), np.float32), last=True)
    yield last[: int(taken / ratio + 0.5) - given]


def at_rate(audio: Audio, rate: int | None) -> Audio:
    """Return the audio at this rate, or as it is for None."""
    if rate is None or rate == audio.sample_rate:
        return audio
    ratio, channels = audio.sample_rate / rate, audio.num_channels
    length = audio.num_samples and int(audio.num_samples / ratio + 0.5)
    made = StreamedAudio(
        audio.name,
        rate,
        channels,
        length,
        lambda: resampled_blocks(audio._frames(), ratio, channels),
    )
    made.encoding, made.is_lossy = audio.encoding, audio.is_lossy
    return made
