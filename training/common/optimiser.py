"""SOAP (Vyas et al., 2024): Adam, in the eigenvectors of each matrix's gradient covariances."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_SMOOTHING = 0.99
_REFRESH = 20  # steps between updates of the eigenvectors


class _Moments:
    """What is kept for one parameter. A vector has no eigenvectors, which leaves plain Adam."""

    def __init__(self, parameter: Tensor) -> None:
        self.mean, self.square = torch.zeros_like(parameter), torch.zeros_like(parameter)
        sides = parameter.shape if parameter.ndim == 2 else ()
        self.covariances = [parameter.new_zeros(n, n) for n in sides]
        self.bases = [torch.eye(n, device=parameter.device) for n in sides]

    def direction(self, gradient: Tensor, step: int) -> Tensor:
        mean = self.mean.lerp_(gradient, 1 - _MOMENTUM) / (1 - _MOMENTUM**step)
        if not self.bases:
            return mean / self._deviation(gradient, step)
        self.covariances[0].lerp_(gradient @ gradient.T, 1 - _SMOOTHING)
        self.covariances[1].lerp_(gradient.T @ gradient, 1 - _SMOOTHING)
        left, right = self.bases
        turned = left.T @ mean @ right / self._deviation(left.T @ gradient @ right, step)
        if step % _REFRESH == 0 or step < _REFRESH // 2:
            self._refresh()
        return left @ turned @ right.T

    def _deviation(self, gradient: Tensor, step: int) -> Tensor:
        self.square.lerp_(gradient.square(), 1 - _SMOOTHING)
        return (self.square / (1 - _SMOOTHING**step)).sqrt() + 1e-10

    def _refresh(self) -> None:
        """Take one step of the power method, with the strongest directions first."""
        for side, covariance in enumerate(self.covariances):
            basis = self.bases[side]
            image = covariance @ basis
            order = (basis * image).sum(0).argsort(descending=True)
            self.square = self.square.index_select(side, order)
            self.bases[side] = torch.linalg.qr((image + 1e-12 * basis)[:, order])[0]


class Soap:
    """Updates parameters from their gradients, and decays the matrices among them.

    The `quick` ones, such as those of a very small network, learn at ten times the rate.
    """

    def __init__(
        self, parameters: Iterable[Tensor], decay: float, quick: Iterable[Tensor] = ()
    ) -> None:
        self._quick = set(map(id, quick))
        self.moments = [(parameter, _Moments(parameter)) for parameter in parameters]
        self.decay, self.steps = decay, 0

    def state(self) -> list[dict[str, Any]]:
        """Return the moments of each parameter. Updating these updates the optimiser."""
        return [vars(moments) for _, moments in self.moments]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.steps += 1
        for parameter, moments in self.moments:
            assert parameter.grad is not None
            if parameter.ndim == 2:
                parameter *= 1 - rate * self.decay
            pace = 10 * rate if id(parameter) in self._quick else rate
            parameter.sub_(moments.direction(parameter.grad, self.steps), alpha=pace)
            parameter.grad = None
