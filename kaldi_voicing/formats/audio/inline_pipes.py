"""Do in this process what the usual pipes of a wav.scp do, with sox's own resampler."""

from __future__ import annotations

import functools
import os
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.pipe_forms import Effect, Pipe, parse_pipe
from kaldi_voicing.formats.audio.reader import open_audio
from kaldi_voicing.formats.audio.recording import (
    Audio,
    HeldAudio,
    Spool,
    StoredAudio,
    StreamedAudio,
)
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.source import Source

_HELD_SAMPLES = 1 << 21  # longer audio is changed block by block, as it is read
_DITHER_SAMPLES = 1 << 17
_RANGES = {"speed": (0.5, 2), "volume": (0.001, 1000), "rate": (4000, 192000)}

Blocks = Iterable[np.ndarray]


@functools.cache
def _dither() -> np.ndarray:
    """Return triangular noise, one step each way, as sox adds before it rounds."""
    import hashlib  # NumPy's generators take longer to import than a short job can spare

    noise = np.frombuffer(hashlib.shake_128().digest(2 * _DITHER_SAMPLES), np.uint8) / np.float32(
        255
    )
    return np.asarray(noise[::2] - noise[1::2])


def _rounded(blocks: Blocks, seed: int) -> Iterator[np.ndarray]:
    """Dither, round and clip blocks of floats, which are spoilt."""
    for block in blocks:
        flat, done = block.reshape(-1), 0
        while done < len(flat):
            noise = _dither()[(seed + done) % _DITHER_SAMPLES :][: len(flat) - done]
            flat[done : done + len(noise)] += noise
            done += len(noise)
        seed += done
        yield np.rint(flat, out=flat).clip(-32768, 32767, out=flat).reshape(block.shape)


def _resampled(blocks: Blocks, ratio: float, channels: int, length: int) -> Iterator[np.ndarray]:
    """Yield `length` samples, each of which is `ratio` samples of the input after the last."""
    import soxr

    stream = soxr.ResampleStream(ratio, 1, channels, "float32", "HQ")
    for block in blocks:
        made = stream.resample_chunk(np.ascontiguousarray(block, np.float32))[:length]
        length -= len(made)
        yield made
    yield stream.resample_chunk(np.zeros((4, channels), np.float32), last=True)[:length]


def _after(audio: Audio, effect: Effect, seed: int) -> Audio:
    """Return the audio as one sox leaves it."""
    assert audio.num_samples is not None
    rate = effect.value if effect.name == "rate" else audio.sample_rate
    ratio = effect.value if effect.name == "speed" else audio.sample_rate / rate
    if ratio == 1 and (effect.name != "volume" or effect.value == 1):
        return audio
    length = int(audio.num_samples / ratio + 0.5)

    def changed() -> Blocks:
        if effect.name == "volume":
            return _rounded((b * np.float32(effect.value) for b in audio._frames()), seed)
        return _rounded(_resampled(audio._frames(), ratio, audio.num_channels, length), seed)

    return StreamedAudio(audio.name, rate, audio.num_channels, length, changed)


def _source(pipe: Pipe, name: str) -> Audio | None:
    if not os.path.isfile(pipe.path):
        return None
    source = Source(pipe.path, is_path=True)
    if source.head(4) != pipe.magic:
        source.close()
        return None
    audio, channel = open_audio(source, name, TableOptions()), pipe.channel
    is_plain = audio.encoding == "i2" or (audio.encoding == "ulaw" and pipe.expands)
    if not (is_plain and audio.num_samples and (channel or 0) < audio.num_channels <= 2):
        return None
    if not isinstance(audio, StoredAudio) and audio.num_samples > _HELD_SAMPLES:
        audio = Spool().keep(audio)  # any fault must show now, while the program can take over
    if channel is None:
        return audio
    return StreamedAudio(
        name,
        audio.sample_rate,
        1,
        audio.num_samples,
        lambda: (block[:, channel : channel + 1] for block in audio._frames()),
    )


def _is_doubtful(effect: Effect, audio: Audio) -> bool:
    low, high = _RANGES[effect.name]
    return not low <= effect.value <= high or (effect.name == "rate" and audio.num_channels > 1)


def inline_pipe(command: str, name: str) -> Audio | None:
    """Return the audio of a command that ends in `|`; or None, and then a shell must run it.

    The dither is seeded by the command, so a run can be repeated.
    """
    pipe = parse_pipe(command)
    try:
        audio = pipe and _source(pipe, name)
        if not (pipe and audio) or any(_is_doubtful(effect, audio) for effect in pipe.effects):
            return None
        for number, effect in enumerate(pipe.effects):
            audio = _after(audio, effect, zlib.crc32(os.fsencode(f"{number} {command}")))
        last = audio

        def samples() -> Blocks:
            return (block.astype(np.int16, copy=False) for block in last._frames())

        if (last.num_samples or 0) > _HELD_SAMPLES:
            return StreamedAudio(
                name, last.sample_rate, last.num_channels, last.num_samples, samples
            )
        return HeldAudio(name, last.sample_rate, np.concatenate([*samples()]))
    except (InputError, OSError):
        return None  # the programs say what is wrong in their own way
