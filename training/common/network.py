"""The core's network in PyTorch. Tensors are (frames, examples, channels)."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn


class Shape(NamedTuple):
    inputs: int
    width: int = 96
    hidden: int = 96  # rectifiers in a block
    cells: int = 32  # memory cells in a block
    reaches: Sequence[int] = (1, 2, 3, 3)  # of each block, in frames


def in_bfloat16(device: torch.device, is_wanted: bool) -> contextlib.AbstractContextManager[Any]:
    """Return a context in which layers work in that type, if it is wanted."""
    return torch.autocast(device.type, torch.bfloat16) if is_wanted else contextlib.nullcontext()


def scan(rows: Tensor, shares: Tensor) -> None:
    """Add to each row a share of the one before, in passes that double their reach."""
    shares, reach = shares.clone(), 1
    while reach < len(rows):
        rows[reach:] += shares[reach - 1 :] * rows[:-reach]
        shares[reach:] = shares[reach:] * shares[:-reach]
        reach *= 2


def _accumulate(rows: Tensor, shares: Tensor, backwards: bool = False) -> None:
    """Do what `scan` does. On a CPU, NumPy's small steps are the faster."""
    if rows.device.type == "cpu":
        order = slice(None, None, -1 if backwards else 1)
        before, *rest = rows.numpy()[order]
        for row, share in zip(rest, shares.numpy()[order], strict=True):
            row += share * before
            before = row
    elif backwards:
        scan(flipped := rows.flip(0), shares.flip(0))
        rows.copy_(flipped.flip(0))
    else:
        scan(rows, shares)


class Remember(torch.autograd.Function):
    """h[t] = h[t-1] + rate[t] (value[t] - h[t-1]). Autograd is slow at a loop over frames."""

    @staticmethod
    def forward(context: Any, value: Tensor, rate: Tensor, start: Tensor | float) -> Tensor:
        kept, memory = 1 - rate, rate * value
        memory[0] += kept[0] * start
        context.start = start
        _accumulate(memory, kept[1:])
        context.save_for_backward(value, rate, kept, memory)
        return memory

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        value, rate, kept, memory = context.saved_tensors
        total = gradient.clone(memory_format=torch.contiguous_format)
        _accumulate(total, kept[1:], backwards=True)
        change = value.clone()
        change[1:] -= memory[:-1]
        change[0] -= context.start
        return total * rate, change.mul_(total), None


class _Taps(torch.autograd.Function):
    """Return x[t-d], and each channel's weighted sum of x[t-2d], x[t-d] and x[t]."""

    @staticmethod
    def forward(context: Any, x: Tensor, taps: Tensor, d: int) -> tuple[Tensor, Tensor]:
        context.save_for_backward(x, taps)
        context.d = d
        centre = torch.cat([torch.zeros_like(x[:d]), x[:-d]])
        mixed = (x * taps[2]).addcmul_(centre, taps[1])
        mixed[2 * d :].addcmul_(x[: -2 * d], taps[0])
        return centre, mixed

    @staticmethod
    def backward(context: Any, of_centre: Tensor, of_mixed: Tensor) -> tuple[Tensor, Tensor, None]:
        (x, taps), d = context.saved_tensors, context.d
        of_x = of_mixed * taps[2]
        of_x[:-d].addcmul_(of_mixed[d:], taps[1]).add_(of_centre[d:])
        of_x[: -2 * d].addcmul_(of_mixed[2 * d :], taps[0])
        of_taps = [(of_mixed[k:] * x[: len(x) - k]).sum((0, 1)) for k in (2 * d, d, 0)]
        return of_x, torch.stack(of_taps), None


class Block(nn.Module):
    """Looks `reach` frames each way, then adds what rectifiers and memory cells make of it."""

    def __init__(self, shape: Shape, reach: int) -> None:
        super().__init__()
        width, hidden, cells = shape.width, shape.hidden, shape.cells
        self.reach, self.sizes = reach, [hidden, cells, cells]
        self.taps = nn.Parameter(0.5 * torch.randn(3, width) + torch.tensor([[0], [0.5], [0]]))
        self.expand = nn.Linear(width, hidden + 2 * cells)
        self.project = nn.Linear(hidden + cells, width)
        with torch.no_grad():
            self.expand.bias[-cells:] = torch.linspace(-4.5, 0, cells)
            self.project.weight *= 0.5

    def forward(self, x: Tensor) -> Tensor:
        centre, mixed = _Taps.apply(x, self.taps, self.reach)
        hidden, value, rate = self.expand(mixed).split(self.sizes, -1)
        memory = Remember.apply(value, rate.sigmoid(), 0.0)
        return self.project(torch.cat([hidden.relu(), memory], -1)).add_(centre)


class Network(nn.Module):
    """Gives outputs for all but the last `delay` frames of the inputs."""

    def __init__(self, shape: Shape, outputs: int) -> None:
        super().__init__()
        self.shape, self.delay = shape, sum(shape.reaches)
        self.first = nn.Linear(shape.inputs, shape.width)
        self.blocks = [Block(shape, reach) for reach in shape.reaches]
        self.stack = nn.Sequential(*self.blocks)
        self.last = nn.Linear(shape.width, outputs)

    def forward(self, rows: Tensor) -> Tensor:
        """Read the first `shape.inputs` columns of the rows."""
        return self.last(self.stack(self.first(rows[..., : self.shape.inputs]))[self.delay :])
