"""The network that filters each frequency bin of masked audio, as the core's bins.h runs it."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor, nn

from training.common.network import Remember, in_bfloat16
from training.mask.spectra import HERTZ, SPREAD, gains_of
from training.mask.trunk import AUDIO, CONTEXT

BINS = 112  # up to 3.7 kHz
COMB_BINS = 96
PITCHES = 96
INPUTS = 14
VOICING_INPUTS = [3, 4, 5, 11, 12, 13]  # of the pitches, the ripple and the phase
NOISE_RATES = torch.tensor([0.1, 0.015])
_ENVELOPE_HALF = 8
_READ_BINS = BINS + _ENVELOPE_HALF
_TINY = 1e-30

_BIN = torch.arange(BINS)
_ENVELOPE = (_ENVELOPE_HALF - (torch.arange(_READ_BINS)[:, None] - _BIN).abs()).clamp(min=0).float()
_ENVELOPE /= _ENVELOPE.sum(0)
_TURN = torch.exp(-2j * torch.pi * _BIN / 3)  # undoes what a hop does to a bin's phase


class BinShape(NamedTuple):
    units: int = 16
    frames: int = 2  # that a block reads: this one, and an earlier one
    dilations: tuple[int, ...] = (1, 2, 4, 8)  # of each block, in frames and in bins


def _combs() -> tuple[Tensor, Tensor]:
    """Return each pitch's harmonics as a cosine, and that weighted for a search among them."""
    pitches = 62 * 2 ** (torch.arange(PITCHES) / 32)
    hertz, number = torch.tensor(HERTZ[:BINS, None]).float(), _BIN[:, None]
    combs = torch.cos(2 * torch.pi * hertz / pitches) * (hertz > pitches / 2) * (number < COMB_BINS)
    weights = (1 - (number / COMB_BINS) ** 2) / (number + 3).sqrt() * (pitches / 150) ** -0.1
    return combs, (combs * weights)[:COMB_BINS].T


def _over_noise(logs: Tensor, gains: Tensor, is_live: Tensor, sums: Tensor) -> Tensor:
    """Return each log power over its running means where the mask is low, and update `sums`."""
    weights = (1 - gains.square()).square() * is_live
    values = torch.stack([weights * logs, weights], 1)[:, None].expand(-1, len(sums), -1, -1, -1)
    rates = torch.where(is_live[:, None, None], NOISE_RATES.to(logs.device)[:, None, None, None], 1)
    running = Remember.apply(values, rates, sums)
    sums.copy_(running[-1])
    totals, counts = running.unbind(2)
    return (0.4 * (logs[:, None] * counts - totals) / (counts + 1e-3)).clamp(-4, 4)


class BinNetwork(nn.Module):
    """One small network, shared by all bins, corrects the gain that the bands give a bin. It also
    mixes in the bin's last and next frames, which sharpens the harmonics."""

    def __init__(self, shape: BinShape) -> None:
        super().__init__()
        self.shape, units = shape, shape.units
        self.salience, self.comb = nn.Linear(COMB_BINS, PITCHES), nn.Linear(PITCHES, BINS)
        self.first, self.last = nn.Linear(INPUTS, units), nn.Linear(units, 3)
        # A block's inputs are (frames, 3 bins, units), the earliest and the lowest first.
        self.blocks = nn.ModuleList(
            nn.Linear(shape.frames * 3 * units, units) for _ in shape.dilations
        )
        with torch.no_grad():
            combs, search = _combs()
            self.comb.weight.copy_(2 * combs)
            self.salience.weight.copy_(3 * search)
            for values in self.comb.bias, self.salience.bias, self.last.weight, self.last.bias:
                values *= 0.01

    def start(self, streams: int) -> Tensor:
        """Return the state before any audio."""
        return self.last.bias.new_zeros(len(NOISE_RATES), 2, streams, BINS)

    def shared_by_bins(self) -> list[Tensor]:
        """Return the weights that every bin has in common, in the file's order."""
        return [x for layer in (self.first, *self.blocks, self.last) for x in layer.parameters()]

    @torch.no_grad()
    def forget_voicing(self) -> None:
        """Leave only the inputs of energy with any weight."""
        self.first.weight[:, VOICING_INPUTS] = 0

    def _harmonics(self, ripple: Tensor, gains: Tensor) -> tuple[Tensor, Tensor]:
        """Return the comb of the likely pitches, and their mean salience."""
        before = torch.cat([gains[:1], gains[:1], gains])  # a frame's own gain would come too late
        each = self.salience((ripple * before)[..., :COMB_BINS])
        salience = each[1:-1] + 0.5 * (each[:-2] + each[2:])
        probabilities = salience.softmax(-1)
        return self.comb(probabilities), 0.1 * (probabilities * salience).sum(-1, keepdim=True)

    def _inputs(self, spectra: Tensor, logits: Tensor, context: Tensor, sums: Tensor) -> Tensor:
        """Return (inputs, frames, streams, bins)."""
        gains = logits.sigmoid()
        with torch.no_grad():
            real, imaginary = (
                x[..., :_READ_BINS].contiguous() for x in (spectra.real, spectra.imag)
            )
            power = real.square() + imaginary.square()
            is_live = power[1:-1].sum(-1, keepdim=True) > 0
            sizes = (power + _TINY).sqrt()
            ripple = sizes[..., :BINS] / (sizes @ _ENVELOPE.to(sizes.device)) - 1
            logs = 2 * sizes[..., :BINS].log()
            phases = torch.complex(real / sizes, imaginary / sizes)[..., :BINS]
            turns = phases[1:] * phases[:-1].conj() * _TURN.to(phases.device)
            turn = (turns[1:] + turns[:-1]) / 2
            rises = [(0.3 * (other - logs[1:-1])).clamp(-3, 3) for other in (logs[:-2], logs[2:])]
            over = _over_noise(logs[1:-1], gains, is_live, sums).unbind(1)
            place = (_BIN.to(gains.device) / (BINS / 2) - 1).expand_as(gains)
            heard = place, *over, *rises, ripple[1:-1], turn.real, turn.imag
        comb, salience = self._harmonics(ripple, gains.detach())
        learned = 0.4 * logits, 2 * gains - 1, context, comb, comb * ripple[1:-1], salience
        return torch.stack([*torch.broadcast_tensors(*learned), *heard])

    def _outputs(self, inputs: Tensor) -> Tensor:
        """Run one stream, whose units then stay in the cache. Each tensor is (frames, bins, n)."""
        units, frames, dilations = self.shape
        x = self.first(inputs).relu_()[None].permute(0, 3, 1, 2)
        for block, d in zip(self.blocks, dilations, strict=True):
            kernel = block.weight.view(units, frames, 3, units).permute(0, 3, 1, 2)
            padded = nn.functional.pad(x, (0, 0, d * (frames - 1), 0))
            x = x + nn.functional.conv2d(padded, kernel, block.bias, 1, (0, d), d).relu_()
        return self.last(x.permute(0, 2, 3, 1)).squeeze(0)

    def forward(
        self, spectra: Tensor, heads: Tensor, sums: Tensor, bfloat16: bool = False
    ) -> Tensor:
        """Filter all spectra but the first and the last. `heads` are the trunk's outputs."""
        spread = SPREAD[:, :BINS].to(heads.device)
        logits, context = (heads[:, :, head] @ spread for head in (AUDIO, CONTEXT))
        inputs = self._inputs(spectra, logits, context, sums)
        with in_bfloat16(inputs.device, bfloat16):
            outputs = [self._outputs(stream) for stream in inputs.permute(2, 1, 3, 0).contiguous()]
        change, real, imaginary = torch.stack(outputs).permute(3, 1, 0, 2).contiguous().float()
        gains = (logits + change).sigmoid()
        side = torch.complex(real.clamp(-4, 4), imaginary.clamp(-4, 4)) * _TURN.to(gains.device)
        low = spectra[..., :BINS]
        low = gains * (low[1:-1] + (1 - gains) * (side.conj() * low[:-2] + side * low[2:]))
        high = spectra[1:-1, :, BINS:] * gains_of(heads[:, :, AUDIO].sigmoid())[..., BINS:]
        return torch.cat([low, high], -1)
