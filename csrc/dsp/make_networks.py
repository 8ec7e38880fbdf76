"""Print dsp/median_networks.h: the min/max networks of the 5 x 9 median filter.

Each network is Batcher's odd-even merge, pruned to the ranks that can still be the median.
"""

from __future__ import annotations


class Network:
    """A straight-line program of min and max operations on named values."""

    def __init__(self) -> None:
        self.steps: dict[str, tuple[str, str, str]] = {}

    def _step(self, operation: str, a: str, b: str) -> str:
        name = f"v{len(self.steps)}"
        self.steps[name] = (operation, a, b)
        return name

    def _order(self, a: str, b: str) -> list[str]:
        return [self._step("vmin", a, b), self._step("vmax", a, b)]

    def merge(self, a: list[str], b: list[str]) -> list[str]:
        """Merge two sorted lists."""
        if not a or not b:
            return a + b
        if len(a) == len(b) == 1:
            return self._order(a[0], b[0])
        even, odd = self.merge(a[::2], b[::2]), self.merge(a[1::2], b[1::2])
        pairs = min(len(odd), len(even) - 1)
        middle = [value for i in range(pairs) for value in self._order(odd[i], even[i + 1])]
        return [even[0], *middle, *odd[pairs:], *even[pairs + 1 :]]

    def sort(self, values: list[str]) -> list[str]:
        """Sort a list."""
        half = len(values) // 2
        return self.merge(self.sort(values[:half]), self.sort(values[half:])) if half else values

    def function(self, name: str, purpose: str, inputs: str, outputs: list[str]) -> str:
        """Return C for the steps that `outputs` depend on, each just before its first use."""
        lines: dict[str, str] = {}

        def emit(value: str) -> None:
            if value in self.steps and value not in lines:
                _, a, b = self.steps[value]
                emit(a)
                emit(b)
                for twin, (operation, *operands) in self.steps.items():
                    if operands == [a, b] and twin in needed:
                        lines[twin] = f"vf {twin} = {operation}({a}, {b});"

        needed = set(outputs)
        for value, (_, a, b) in reversed(self.steps.items()):
            if value in needed:
                needed |= {a, b}
        for value in outputs:
            emit(value)
        body = [*lines.values(), *(f"out[{i}] = {value};" for i, value in enumerate(outputs))]
        rows = "".join(f"    {' '.join(body[i : i + 3])}\n" for i in range(0, len(body), 3))
        arguments = "".join(f"const vf *{letter}, " for letter in inputs)
        return f"/* {purpose} */\nINLINE void {name}({arguments}vf *restrict out)\n{{\n{rows}}}\n"


def header() -> str:
    """Return the text of the header."""
    a, b, c = ([f"{letter}[{i}]" for i in range(16)] for letter in "abc")
    net = [Network() for _ in range(4)]
    thirty = net[2].merge(net[2].merge(a[:10], b[:10]), c[:10])
    functions = [
        net[0].function("sort_5", "Five values, sorted.", "a", net[0].sort(a[:5])),
        net[1].function("merge_5_5", "Two sorted fives.", "ab", net[1].merge(a[:5], b[:5])),
        net[2].function("middle_16", "Ranks 7 to 22 of three sorted tens.", "abc", thirty[7:23]),
        net[3].function(
            "middle_6",
            "Ranks 10 to 15 of a sorted 16 and 10.",
            "ab",
            net[3].merge(a, b[:10])[10:16],
        ),
    ]
    return "/* Written by csrc/dsp/make_networks.py. Do not edit. */\n\n" + "\n".join(functions)


if __name__ == "__main__":
    print(header(), end="")
