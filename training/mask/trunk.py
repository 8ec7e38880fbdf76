"""The network of the bands, in PyTorch. Tensors are (ticks or steps, streams, channels)."""

from __future__ import annotations

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from training.common.network import Remember
from training.mask.batches import BANDS, DELAY

TICKS = 2  # to a step

# The heads: logits of the audio's amplitudes, an input of the bins' network, and logits of the
# features' shares of energy.
HEADS = AUDIO, CONTEXT, FEATURES = range(3)
NORM_FLOOR = 1e-3

State = list[tuple[Tensor, Tensor]]  # each block's last two inputs, and its cells


class Shape(NamedTuple):
    inputs: int  # of a tick
    width: int = 224
    hidden: int = 224  # rectifiers in a block
    cells: int = 80  # memory cells in a block
    blocks: int = DELAY // TICKS  # each looks a step ahead


class _Taps(torch.autograd.Function):
    """Return x[t-1], and each channel's weighted sum of x[t-2], x[t-1] and x[t]."""

    @staticmethod
    def forward(context: Any, x: Tensor, past: Tensor, taps: Tensor) -> tuple[Tensor, Tensor]:
        whole = torch.cat([past, x])
        context.save_for_backward(whole, taps)
        return whole[1:-1], (x * taps[2]).addcmul_(whole[1:-1], taps[1]).addcmul_(
            whole[:-2], taps[0]
        )

    @staticmethod
    def backward(context: Any, of_centre: Tensor, of_mixed: Tensor) -> tuple[Tensor, None, Tensor]:
        whole, taps = context.saved_tensors
        of_x = of_mixed * taps[2]
        of_x[:-1].addcmul_(of_mixed[1:], taps[1]).add_(of_centre[1:])
        of_x[:-2].addcmul_(of_mixed[2:], taps[0])
        of_taps = [(of_mixed * whole[k : k + len(of_x)]).sum((0, 1)) for k in range(3)]
        return of_x, None, torch.stack(of_taps)


class Block(nn.Module):
    """Looks a step each way, then adds what rectifiers and memory cells make of that."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        _, width, hidden, cells, _ = shape
        self.sizes = [hidden, cells, cells]
        self.taps = nn.Parameter(0.5 * torch.randn(3, width) + torch.tensor([[0], [0.5], [0]]))
        self.expand = nn.Linear(width, hidden + 2 * cells)
        self.project = nn.Linear(hidden + cells, width)
        with torch.no_grad():
            self.expand.bias[-cells:] = torch.linspace(-4, 0, cells)
            self.project.weight *= 0.5

    def forward(self, x: Tensor, past: Tensor, cells: Tensor) -> tuple[Tensor, Tensor]:
        centre, mixed = _Taps.apply(x, past, self.taps)
        mixed = mixed * (mixed.square().mean(-1, keepdim=True) + NORM_FLOOR).rsqrt()
        hidden, value, rate = self.expand(mixed).split(self.sizes, -1)
        memory = Remember.apply(value.float(), rate.float().sigmoid(), cells)
        made = self.project(torch.cat([hidden.relu(), memory.to(hidden.dtype)], -1))
        return centre + made, memory[-1].detach()


class Trunk(nn.Module):
    """Gives logits of the shape (ticks, streams, heads, bands), which trail by `DELAY` ticks."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.first = nn.Linear(TICKS * shape.inputs, shape.width)
        self.blocks = [Block(shape) for _ in range(shape.blocks)]
        self.stack = nn.ModuleList(self.blocks)
        self.last = nn.Linear(shape.width, len(HEADS) * TICKS * BANDS)

    def start(self, streams: int) -> State:
        """Return the state before any audio."""
        zeros = self.last.bias.new_zeros
        past, cells = zeros(2, streams, self.shape.width), zeros(streams, self.shape.cells)
        return [(past, cells)] * len(self.blocks)

    def forward(self, rows: Tensor, state: State, going_on: Tensor) -> Tensor:
        """Go on from `state`, and update it. A stream starts anew where `going_on` is 0."""
        ticks, streams = rows.shape[:2]
        steps = rows[..., : self.shape.inputs].reshape(ticks // TICKS, TICKS, streams, -1)
        x, kept = self.first(steps.transpose(1, 2).flatten(2)).float(), going_on[:, None]
        for number, (block, (past, cells)) in enumerate(zip(self.blocks, state, strict=True)):
            last = x[-2:].detach()
            x, cells = block(x, kept * past, kept * cells)
            state[number] = last, cells
        logits = self.last(x).float().view(-1, streams, len(HEADS), TICKS, BANDS)
        return logits.permute(0, 3, 1, 2, 4).flatten(0, 1)

    @torch.no_grad()
    def ignore(self, inputs: list[int]) -> None:
        """Give these inputs no weight."""
        self.first.weight.view(-1, TICKS, self.shape.inputs)[..., inputs] = 0
