"""The network that filters each frequency bin of masked audio, as the core's bins.h runs it."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from training.common.network import Remember
from training.mask.spectra import HERTZ, SPREAD, gains_of

BINS = 112  # up to 3.7 kHz
COMB_BINS = 96
PITCHES = 96
INPUTS = 14
VOICING_INPUTS = [3, 4, 5, 11, 12, 13]  # of the pitches, the ripple and the phase
UNITS = 8
NOISE_RATES = torch.tensor([0.1, 0.015])
_ENVELOPE_HALF = 8
_READ_BINS = BINS + _ENVELOPE_HALF
_TINY = 1e-30

_BIN = torch.arange(BINS)
_ENVELOPE = (_ENVELOPE_HALF - (torch.arange(_READ_BINS)[:, None] - _BIN).abs()).clamp(min=0).float()
_ENVELOPE /= _ENVELOPE.sum(0)
_TURN = torch.exp(-2j * torch.pi * _BIN / 3)  # undoes what a hop does to a bin's phase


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
    rates = torch.where(is_live[:, None, None], NOISE_RATES[:, None, None, None], 1)
    running = Remember.apply(values, rates, sums)
    sums.copy_(running[-1])
    totals, counts = running.unbind(2)
    return (0.4 * (logs[:, None] * counts - totals) / (counts + 1e-3)).clamp(-4, 4)


def _across(layer: nn.Linear, x: Tensor) -> Tensor:
    """Apply a layer along the first axis, which for so few units is much the faster."""
    return torch.addmm(layer.bias[:, None], layer.weight, x.flatten(1)).view(-1, *x.shape[1:])


class BinNetwork(nn.Module):
    """One small network, shared by all bins, corrects the gain that the bands give a bin. It also
    mixes in the bin's last and next frames, which sharpens the harmonics."""

    def __init__(self) -> None:
        super().__init__()
        self.salience, self.comb = nn.Linear(COMB_BINS, PITCHES), nn.Linear(PITCHES, BINS)
        self.first, self.second = nn.Linear(INPUTS, UNITS), nn.Linear(UNITS, UNITS)
        self.taps = nn.Parameter(0.4 * torch.randn(3, UNITS))
        self.last = nn.Linear(UNITS, 3)
        with torch.no_grad():
            combs, search = _combs()
            self.comb.weight.copy_(2 * combs)
            self.salience.weight.copy_(3 * search)
            for values in self.comb.bias, self.salience.bias, self.last.weight, self.last.bias:
                values *= 0.01

    @staticmethod
    def start(streams: int) -> Tensor:
        """Return the state before any audio."""
        return torch.zeros(len(NOISE_RATES), 2, streams, BINS)

    def shared_by_bins(self) -> list[Tensor]:
        """Return the weights that every bin has in common, in the file's order."""
        first, second, last = (part.parameters() for part in (self.first, self.second, self.last))
        return [*first, self.taps, *second, *last]

    @torch.no_grad()
    def forget_voicing(self) -> None:
        """Leave only the inputs of energy with any weight."""
        self.first.weight[:, VOICING_INPUTS] = 0

    def _harmonics(self, ripple: Tensor, gains: Tensor) -> tuple[Tensor, Tensor]:
        """Return the comb of the likely pitches, and their mean salience."""
        before = torch.cat([gains[:1], gains[:1], gains])  # a frame's own gain would come too late
        each = self.salience((ripple * before)[..., :COMB_BINS])
        salience = each[1:-1] + 0.5 * (each[:-2] + each[2:])
        chances = salience.softmax(-1)
        return self.comb(chances), 0.1 * (chances * salience).sum(-1, keepdim=True)

    def _first_layer(
        self, spectra: Tensor, logits: Tensor, context: Tensor, sums: Tensor
    ) -> Tensor:
        gains = logits.sigmoid()
        with torch.no_grad():
            real, imaginary = (
                x[..., :_READ_BINS].contiguous() for x in (spectra.real, spectra.imag)
            )
            power = real.square() + imaginary.square()
            is_live = power[1:-1].sum(-1, keepdim=True) > 0
            sizes = (power + _TINY).sqrt()
            ripple = sizes[..., :BINS] / (sizes @ _ENVELOPE) - 1
            logs = 2 * sizes[..., :BINS].log()
            phases = torch.complex(real / sizes, imaginary / sizes)[..., :BINS]
            turns = phases[1:] * phases[:-1].conj() * _TURN
            turn = (turns[1:] + turns[:-1]) / 2
            rises = [(0.3 * (other - logs[1:-1])).clamp(-3, 3) for other in (logs[:-2], logs[2:])]
            over = _over_noise(logs[1:-1], gains, is_live, sums).unbind(1)
            place = (_BIN / (BINS / 2) - 1).expand_as(gains)
            heard = torch.stack([place, *over, *rises, ripple[1:-1], turn.real, turn.imag])
        comb, salience = self._harmonics(ripple, gains.detach())
        learned = 0.4 * logits, 2 * gains - 1, context, comb, comb * ripple[1:-1], salience
        inputs = torch.stack(torch.broadcast_tensors(*learned))
        of_learned, of_heard = self.first.weight.split([len(inputs), len(heard)], 1)
        x = torch.addmm(self.first.bias[:, None], of_heard, heard.flatten(1))  # needs no gradient
        return x.addmm_(of_learned, inputs.flatten(1)).relu_().view(-1, *gains.shape)

    def forward(self, spectra: Tensor, outputs: Tensor, sums: Tensor) -> Tensor:
        """Filter all spectra but the first and the last. `outputs` are those of the bands' network:
        the logits of the gains, and a number that only this network reads."""
        logits, context = (outputs @ SPREAD[:, :BINS]).unbind(2)
        x = self._first_layer(spectra, logits, context, sums)
        taps = self.taps.T[:, None, None]
        mixed = nn.functional.conv2d(x.flatten(1, 2)[None], taps, padding=(0, 1), groups=UNITS)
        x = x + _across(self.second, mixed.view_as(x)).relu()
        change, real, imaginary = _across(self.last, x)
        gains = (logits + change).sigmoid()
        side = torch.complex(real.clamp(-4, 4), imaginary.clamp(-4, 4)) * _TURN
        low = spectra[..., :BINS]
        low = gains * (low[1:-1] + (1 - gains) * (side.conj() * low[:-2] + side * low[2:]))
        high = spectra[1:-1, :, BINS:] * gains_of(outputs[:, :, 0].sigmoid())[..., BINS:]
        return torch.cat([low, high], -1)
