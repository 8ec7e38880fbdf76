"""The whole mask: the trunk, and the network of the bins."""

from __future__ import annotations

import torch
from torch import nn

from training.mask.batches import VOICING_INPUTS
from training.mask.bins import BinNetwork, BinShape
from training.mask.trunk import Shape, Trunk


class Network(nn.Module):
    """`kept` is the share of the input that is mixed back into the audio."""

    def __init__(self, shape: Shape, bin_shape: BinShape, kept: float) -> None:
        super().__init__()
        self.trunk, self.bins, self.kept = Trunk(shape), BinNetwork(bin_shape), kept

    def forget_voicing(self) -> None:
        """Leave only the inputs of energy with any weight."""
        self.trunk.ignore(VOICING_INPUTS)
        self.bins.forget_voicing()

    @torch.no_grad()
    def grow_bins(self, shape: BinShape) -> None:
        """Give the bins' network more units, frames or blocks, and nearly the same outputs."""
        old, new = self.bins, BinNetwork(shape)
        units, frames = old.shape.units, old.shape.frames
        new.salience, new.comb = old.salience, old.comb
        new.first.weight[:units], new.first.bias[:units] = old.first.weight, old.first.bias
        new.last.weight[:, :units], new.last.bias[:] = old.last.weight, old.last.bias
        for block in new.blocks:
            block.weight[:units] *= 0.05
            block.bias[:units] = 0.01
        for was, block in zip(old.blocks, new.blocks, strict=False):
            kernel = block.weight.view(shape.units, shape.frames, 3, shape.units)
            kernel[:units, -frames:, :, :units] = was.weight.view(units, frames, 3, units)
            block.bias[:units] = was.bias
        self.bins = new
