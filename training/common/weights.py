"""The file of a network's weights, as the core reads it."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from kaldi_voicing import Extractor
from kaldi_voicing.formats import atomic_output
from training.common.network import Network, Shape


class Kind(NamedTuple):
    """How a file starts, the feature and the option that load it, and its network's outputs."""

    magic: bytes
    version: int
    feature: str
    option: str
    outputs: int


def _in_file_order(network: Network) -> Iterator[torch.Tensor]:
    yield from network.first.parameters()
    for block in network.blocks:
        yield from (block.taps, *block.expand.parameters(), *block.project.parameters())
    yield from network.last.parameters()


def write_weights(path: Path, kind: Kind, network: Network, exponent: float = 1) -> None:
    *sizes, reaches = network.shape
    body = struct.pack(f"<{5 + len(reaches)}If", *sizes, len(reaches), *reaches, exponent)
    body += b"".join(w.detach().numpy().astype("<f4").tobytes() for w in _in_file_order(network))
    with atomic_output(str(path)) as stream:
        stream.write(kind.magic + struct.pack("<II", kind.version, zlib.adler32(body)) + body)


def read_weights(path: Path, kind: Kind) -> Network:
    """Return the network in a file, once the core has found nothing wrong with that."""
    Extractor(kind.feature, None, **{kind.option: str(path)}).plan(8000)
    words = np.frombuffer(path.read_bytes(), "<u4", offset=len(kind.magic) + 8)
    inputs, width, hidden, cells, blocks = words[:5].tolist()
    network = Network(
        Shape(inputs, width, hidden, cells, words[5:][:blocks].tolist()), kind.outputs
    )
    values = torch.from_numpy(words[5 + blocks + 1 :].view("<f4").astype(np.float32))
    torch.nn.utils.vector_to_parameters(values, _in_file_order(network))
    return network
