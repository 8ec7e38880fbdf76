"""The file of a mask's weights, as the core reads it. Version 3 is written; 2 is also read."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn

from kaldi_voicing import AudioMasker, InputError
from kaldi_voicing.formats import atomic_output
from training.mask.batches import BANDS
from training.mask.bins import BinNetwork, BinShape
from training.mask.network import Network
from training.mask.trunk import TICKS, Shape, Trunk

_MAGIC = b"KVSPMASK"
_HEAD = TICKS * BANDS
_BINS_OF_VERSION_2 = BinShape(8, 1, (1,))

Part: TypeAlias = nn.Linear | Tensor  # a layer of 8 bits, or floats


def _parts_of_trunk(trunk: Trunk) -> Iterator[Part]:
    """Yield all but the last layer."""
    yield trunk.first
    for block in trunk.blocks:
        yield from (block.taps, block.expand, block.project)


def _parts_of_bins(bins: BinNetwork) -> list[Part]:
    return [bins.salience, bins.comb, *bins.shared_by_bins()]


def _encode(part: Part) -> bytes:
    if isinstance(part, Tensor):
        return bytes(part.detach().cpu().numpy().astype("<f4").tobytes())
    scales = part.weight.detach().abs().amax(1).clamp(min=1e-20) / 127
    matrix = (part.weight.detach() / scales[:, None]).round().to("cpu", torch.int8)
    return bytes(matrix.numpy().tobytes()) + _encode(scales) + _encode(part.bias)


def write_weights(path: Path, network: Network) -> None:
    """Write the large matrices in 8 bits, with a scale for each row."""
    trunk, (units, frames, dilations) = network.trunk, network.bins.shape
    body = struct.pack("<5If", *trunk.shape, network.kept)
    body += b"".join(map(_encode, [*_parts_of_trunk(trunk), trunk.last]))
    body += struct.pack(f"<{3 + len(dilations)}I", units, frames, len(dilations), *dilations)
    body += b"".join(map(_encode, _parts_of_bins(network.bins)))
    with atomic_output(str(path)) as stream:
        stream.write(_MAGIC + struct.pack("<2I", 3, zlib.adler32(body)) + body)


def _unpack(layout: str, file: BinaryIO) -> tuple[Any, ...]:
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _fill(parts: Iterable[Part], file: BinaryIO) -> None:
    def take(like: Tensor, kind: str = "<f4") -> Tensor:
        values = np.frombuffer(file.read(like.numel() * np.dtype(kind).itemsize), kind)
        return torch.from_numpy(values.astype(np.float32)).view(like.shape)

    for part in parts:
        if isinstance(part, Tensor):
            part.copy_(take(part))
        else:
            part.weight.copy_(take(part.weight, "i1") * take(part.bias)[:, None])
            part.bias.copy_(take(part.bias))


def _read_version_3(file: BinaryIO) -> Network:
    *sizes, kept = _unpack("<5If", file)
    network = Network(Shape(*sizes), BinShape(), kept)
    _fill([*_parts_of_trunk(network.trunk), network.trunk.last], file)
    units, frames, blocks = _unpack("<3I", file)
    network.bins = BinNetwork(BinShape(units, frames, _unpack(f"<{blocks}I", file)))
    _fill(_parts_of_bins(network.bins), file)
    return network


def _read_version_2(file: BinaryIO) -> Network:
    """Take the audio's networks. The features' head starts from the audio's, whose logits are of
    amplitudes and not of energies."""
    shape = Shape(*_unpack("<5I4f", file)[:5])
    _fill([*_parts_of_trunk(Trunk(shape)), nn.Linear(shape.width, 2 * _HEAD)], file)
    *sizes, kept = _unpack("<5If", file)
    network = Network(Shape(*sizes), _BINS_OF_VERSION_2, kept)
    trunk, bins, heads = network.trunk, network.bins, nn.Linear(sizes[1], 2 * _HEAD)
    taps, second = torch.empty(3, 8), torch.empty(8, 8)
    _fill([*_parts_of_trunk(trunk), heads, bins.salience, bins.comb], file)
    _fill(
        [*bins.first.parameters(), taps, second, bins.blocks[0].bias, *bins.last.parameters()], file
    )
    bins.blocks[0].weight.copy_((second[:, None] * taps).flatten(1))
    trunk.last.weight.copy_(torch.cat([heads.weight, 1.5 * heads.weight[:_HEAD]]))
    trunk.last.bias.copy_(torch.cat([heads.bias, 1.5 * (heads.bias[:_HEAD] - 1)]))
    return network


@torch.no_grad()
def read_weights(path: Path) -> Network:
    """Return what a file holds, once the core has found nothing wrong with that."""
    AudioMasker(mask_weights=str(path)).apply(np.zeros(1, np.int16), 16000)
    with io.BytesIO(path.read_bytes()) as file:
        version = _unpack("<8s2I", file)[1]
        try:
            return {2: _read_version_2, 3: _read_version_3}[version](file)
        except (KeyError, struct.error):
            raise InputError(f"{path}: has no network of the bins to go on from") from None
