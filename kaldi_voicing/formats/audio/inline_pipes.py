"""Do in this process what the usual pipes of a wav.scp do, with sox's own resampler."""

from __future__ import annotations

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
from kaldi_voicing.formats.audio.resampling import resampled_blocks
from kaldi_voicing.formats.audio.sphere import read_sphere_header
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.source import Source

_HELD_SAMPLES = 1 << 21  # longer audio is changed block by block, as it is read
_RANGES = {"speed": (0.5, 2), "volume": (0.001, 1000), "rate": (4000, 192000)}

Blocks = Iterable[np.ndarray]


def _rounded(blocks: Blocks, seed: int | None) -> Iterator[np.ndarray]:
    """Round and clip blocks of floats, which are spoilt. With a seed, first add triangular noise of
    one step each way, as sox does."""
    generator, spare = np.random.PCG64(seed or 0), np.zeros(0, np.uint8)
    for block in blocks:
        flat = block.reshape(-1)
        if seed is not None:
            noise = np.concatenate([spare, generator.random_raw(len(flat) // 4 + 1).view(np.uint8)])
            pairs, spare = noise[: 2 * len(flat)], noise[2 * len(flat) :]
            flat += np.subtract(pairs[::2], pairs[1::2], dtype=np.float32) / np.float32(255)
        yield np.rint(flat, out=flat).clip(-32768, 32767, out=flat).reshape(block.shape)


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
            scaled = (block * np.float32(effect.value) for block in audio._frames())
            return _rounded(scaled, None if effect.value.is_integer() else seed)  # as sox decides
        return _rounded(resampled_blocks(audio._frames(), ratio, audio.num_channels), seed)

    return StreamedAudio(audio.name, rate, audio.num_channels, length, changed)


def _source(pipe: Pipe, name: str) -> Audio | None:
    if not os.path.isfile(pipe.path):
        return None
    source = Source(pipe.path, is_path=True)
    if source.head(4) != pipe.magic:
        source.close()
        return None
    if pipe.magic == b"NIST":  # sph2pipe goes by the file's size, whatever the header says
        with source:
            if read_sphere_header(source).num_bytes != source.remaining():
                return None
        source = Source(pipe.path, is_path=True)
    audio, channel = open_audio(source, name, TableOptions()), pipe.channel
    is_plain = audio.encoding == "i2" or (audio.encoding == "ulaw" and pipe.expands)
    if not isinstance(audio, StoredAudio):
        audio = Spool().keep(audio)  # any fault must show now, while the program can take over
    if not (is_plain and audio.num_samples and (channel or 0) < audio.num_channels <= 2):
        return None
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
