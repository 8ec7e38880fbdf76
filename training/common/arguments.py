"""The command lines of the recipes."""

from __future__ import annotations

import argparse
from collections.abc import Callable


def between(low: float, high: float, kind: type = float) -> Callable[[str], float]:
    """Return an argparse type for the numbers of this kind from `low` to `high`."""

    def number(text: str) -> float:
        value: float = kind(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text} must be from {low} to {high}")
        return value

    return number


def make_parser(module: str, description: str | None) -> argparse.ArgumentParser:
    """Return a parser whose help shows the defaults."""
    style = argparse.ArgumentDefaultsHelpFormatter
    return argparse.ArgumentParser(f"python -m {module}", None, description, formatter_class=style)
