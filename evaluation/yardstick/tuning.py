"""The one search by which every system's decoding weights are chosen on dev data."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

Setting = Mapping[str, float]
PATIENCE = 2


class Axis(NamedTuple):
    """A weight, the values that it may take in rising order, and the one to start from."""

    name: str
    values: tuple[float, ...]
    start: float


def tune(
    axes: Sequence[Axis], errors: Callable[[Setting], int], patience: int = PATIENCE
) -> Setting:
    """Descend along one axis at a time, until no value within `patience` steps is better."""
    seen: dict[tuple[float, ...], int] = {}

    def cost(setting: Setting) -> int:
        point = tuple(setting.values())
        if point not in seen:
            seen[point] = errors(setting)
        return seen[point]

    best = {axis.name: axis.start for axis in axes}
    while True:
        before = best
        for axis in axes:
            at = axis.values.index(best[axis.name])
            near = axis.values[max(0, at - patience) : at + patience + 1]
            best = min([best, *({**best, axis.name: value} for value in near)], key=cost)
        if best == before:
            return best
