"""The file of mask 2's weights, as the core reads it."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn

from training.mask.bins import BinNetwork
from training.mask.network import OUTPUTS, Network, Shape
from kaldi_voicing import Extractor
from kaldi_voicing.formats import atomic_output

_START = b"KVSPMASK" + struct.pack("<I", 2)
_SIZES = struct.Struct("<5I")


class Strength(NamedTuple):
    """How the core makes a share of an output's probability p: (kept + (1 - kept) p^(e / 2))^2."""

    exponent: float
    kept: float

    def amplitudes(self, logits: Tensor) -> Tensor:
        """Return the roots of the shares."""
        roots = (nn.functional.logsigmoid(logits) * (self.exponent / 2)).exp()
        return self.kept + (1 - self.kept) * roots


class AudioNetworks(nn.Module):
    """What makes the default output's audio, and the share of the input that is mixed back."""

    def __init__(self, bands: Network, bins: BinNetwork, kept: float) -> None:
        super().__init__()
        self.bands, self.bins, self.kept = bands, bins, kept


class Weights(NamedTuple):
    """All that a file holds."""

    network: Network
    strengths: Sequence[Strength]
    stored: bytes  # of those two
    audio: AudioNetworks | None = None


Part: TypeAlias = nn.Linear | Tensor  # a layer of 8 bits, or floats


def _parts_of_bands(network: Network) -> Iterator[Part]:
    yield network.first
    for block in network.blocks:
        yield from (block.taps, block.expand, block.project)
    yield network.last


def _parts_of_audio(audio: AudioNetworks) -> Iterator[Part]:
    bins = audio.bins
    yield from _parts_of_bands(audio.bands)
    yield from (bins.salience, bins.comb, *bins.shared_by_bins())


def _floats(values: Tensor) -> bytes:
    return bytes(values.detach().numpy().astype("<f4").tobytes())


def _encode(part: Part) -> bytes:
    if isinstance(part, Tensor):
        return _floats(part)
    scales = part.weight.detach().abs().amax(1).clamp(min=1e-20) / 127
    matrix = (part.weight.detach() / scales[:, None]).round().to(torch.int8)
    return bytes(matrix.numpy().tobytes()) + _floats(scales) + _floats(part.bias)


def _write(path: Path, body: bytes) -> None:
    with atomic_output(str(path)) as stream:
        stream.write(_START + struct.pack("<I", zlib.adler32(body)) + body)


def write_weights(path: Path, network: Network, strengths: Sequence[Strength]) -> None:
    """Write the matrices in 8 bits, with a scale for each row."""
    body = _SIZES.pack(*network.shape) + b"".join(struct.pack("<2f", *each) for each in strengths)
    _write(path, body + b"".join(map(_encode, _parts_of_bands(network))))


def write_with_audio(path: Path, weights: Weights, audio: AudioNetworks) -> None:
    """Write the features' weights as they were read, and then these networks."""
    start = _SIZES.pack(*audio.bands.shape) + struct.pack("<f", audio.kept)
    _write(path, weights.stored + start + b"".join(map(_encode, _parts_of_audio(audio))))


@torch.no_grad()
def _fill(parts: Iterator[Part], file: BinaryIO) -> None:
    def take(like: Tensor, kind: str = "<f4") -> Tensor:
        values = np.frombuffer(file.read(like.numel() * np.dtype(kind).itemsize), kind)
        return torch.from_numpy(values.astype(np.float32)).view(like.shape)

    for part in parts:
        if isinstance(part, Tensor):
            part.copy_(take(part))
        else:
            part.weight.copy_(take(part.weight, "i1") * take(part.bias)[:, None])
            part.bias.copy_(take(part.bias))


def read_weights(path: Path) -> Weights:
    """Return what a file holds, once the core has found nothing wrong with that."""
    Extractor("band-mask", speech_mask_version=2, mask_weights=str(path)).plan(8000)
    body = path.read_bytes()[len(_START) + 4 :]
    with io.BytesIO(body) as file:
        network = Network(Shape(*_SIZES.unpack(file.read(_SIZES.size))))
        strengths = [Strength(*struct.unpack("<2f", file.read(8))) for _ in OUTPUTS]
        _fill(_parts_of_bands(network), file)
        stored = body[: file.tell()]
        if not (sizes := file.read(_SIZES.size)):
            return Weights(network, strengths, stored)
        bands = Network(Shape(*_SIZES.unpack(sizes)))
        audio = AudioNetworks(bands, BinNetwork(), *struct.unpack("<f", file.read(4)))
        _fill(_parts_of_audio(audio), file)
    return Weights(network, strengths, stored, audio)
