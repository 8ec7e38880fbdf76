"""The file of mask 2's weights, as the core reads it."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from egs.mask2.network import OUTPUTS, Network, Shape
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


def _in_file_order(network: Network) -> Iterator[nn.Linear | Tensor]:
    yield network.first
    for block in network.blocks:
        yield from (block.taps, block.expand, block.project)
    yield network.last


def _floats(values: Tensor) -> bytes:
    return bytes(values.detach().numpy().astype("<f4").tobytes())


def _encode(part: nn.Linear | Tensor) -> bytes:
    if isinstance(part, Tensor):
        return _floats(part)
    scales = part.weight.detach().abs().amax(1).clamp(min=1e-20) / 127
    matrix = (part.weight.detach() / scales[:, None]).round().to(torch.int8)
    return bytes(matrix.numpy().tobytes()) + _floats(scales) + _floats(part.bias)


def write_weights(path: Path, network: Network, strengths: Sequence[Strength]) -> None:
    """Write the matrices in 8 bits, with a scale for each row."""
    body = _SIZES.pack(*network.shape) + b"".join(struct.pack("<2f", *each) for each in strengths)
    body += b"".join(map(_encode, _in_file_order(network)))
    with atomic_output(str(path)) as stream:
        stream.write(_START + struct.pack("<I", zlib.adler32(body)) + body)


@torch.no_grad()
def read_weights(path: Path) -> tuple[Network, list[Strength]]:
    """Return what a file holds, once the core has found nothing wrong with that."""
    Extractor("band-mask", speech_mask_version=2, mask_weights=str(path)).plan(8000)
    with path.open("rb") as file:

        def take(like: Tensor, kind: str = "<f4") -> Tensor:
            values = np.frombuffer(file.read(like.numel() * np.dtype(kind).itemsize), kind)
            return torch.from_numpy(values.astype(np.float32)).view(like.shape)

        file.seek(len(_START) + 4)
        network = Network(Shape(*_SIZES.unpack(file.read(_SIZES.size))))
        strengths = [Strength(*struct.unpack("<2f", file.read(8))) for _ in OUTPUTS]
        for part in _in_file_order(network):
            if isinstance(part, Tensor):
                part.copy_(take(part))
            else:
                part.weight.copy_(take(part.weight, "i1") * take(part.bias)[:, None])
                part.bias.copy_(take(part.bias))
    return network, strengths
