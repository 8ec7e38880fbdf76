#!/usr/bin/env python3
"""Find the decoder setting with the fewest errors on a dev set.

The command after `--` runs with each {name} replaced by a value of that axis, and prints lines
`key word word ...`. The search walks along one axis at a time while errors fall, and ends where
no neighbour is better. <dir>/best gets that setting as shell assignments, <dir>/tried every one.
"""

from __future__ import annotations

import argparse
import functools
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from datadir import parse_map, run
from scoring import count_errors

from kaldi_voicing.errors import InputError, OptionError

Point = tuple[int, ...]


def descend(
    cost: Callable[[Point], float], sizes: Sequence[int], start: Point, min_gain: float = 0
) -> Point:
    """Return a point of the grid that no neighbour improves on by over the share `min_gain`."""
    cost = functools.cache(cost)
    best, previous = start, None
    while best != previous:
        previous = best
        for axis, size in enumerate(sizes):
            for step in (1, -1):
                while 0 <= best[axis] + step < size:
                    neighbour = (*best[:axis], best[axis] + step, *best[axis + 1 :])
                    if cost(best) * (1 - min_gain) <= cost(neighbour):
                        break
                    best = neighbour
    cost(best)
    return best


def assignment(text: str) -> tuple[str, str]:
    """Parse `name=value`."""
    name, value = text.split("=")
    return name, value


def assignments(text: str) -> dict[str, str]:
    """Parse `name=value,name=value`."""
    return dict(map(assignment, text.split(",")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--axis", type=assignment, action="append", required=True, help="name=v1,v2,... in order")
    add("--start", type=assignments, default={}, help="name=v,name=v (default: the middles)")
    add("--unit", choices=("word", "string"), default="word", help="what counts as one error")
    add("--min-gain", type=float, default=0, help="share of the errors that a step must remove")
    add("data", type=Path, help="dev data directory")
    add("dir", type=Path)
    add("command", nargs="+")
    args = parser.parse_args()

    axes = {name: values.split(",") for name, values in args.axis}
    for name, value in args.start.items():
        if value not in axes.get(name, []):
            raise OptionError(f"--start: {name}={value} is on no axis")
    for name in axes:
        if not any(f"{{{name}}}" in word for word in args.command):
            raise OptionError(f"--axis: the command has no {{{name}}}")
    start = tuple(v.index(args.start.get(name, v[len(v) // 2])) for name, v in axes.items())
    args.dir.mkdir(parents=True, exist_ok=True)
    (args.dir / "best").unlink(missing_ok=True)
    tried: list[str] = []

    def setting(point: Point) -> dict[str, str]:
        return {name: axes[name][index] for name, index in zip(axes, point, strict=True)}

    def describe(point: Point) -> str:
        return " ".join(f"{name}={value}" for name, value in setting(point).items())

    def cost(point: Point) -> float:
        command = args.command
        for name, value in setting(point).items():
            command = [word.replace(f"{{{name}}}", value) for word in command]
        done = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=False)
        if done.returncode:
            raise InputError(f"{command[0]} ended with {done.returncode} at {describe(point)}")
        counts = count_errors(args.data, parse_map(done.stdout, command[0]), args.unit)
        errors, total = sum(c.errors for c in counts), sum(c.words for c in counts)
        tried.append(f"{describe(point)} errors={errors} of={total}\n")
        (args.dir / "tried").write_text("".join(tried))
        return errors

    best = descend(cost, [len(values) for values in axes.values()], start, args.min_gain)
    (args.dir / "best").write_text(describe(best) + "\n")
    for (name, values), index in zip(axes.items(), best, strict=True):
        if len(values) > 1 and index in (0, len(values) - 1):
            edge = f"{name}={values[index]} is at the edge of its axis"
            print(f"WARNING (tune.py) {args.dir}: {edge}", file=sys.stderr)


if __name__ == "__main__":
    run(main)
