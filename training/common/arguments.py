"""The command lines of the scripts, and their common ending."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from kaldi_voicing.errors import VoicingError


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


def run(main: Callable[[], None]) -> None:
    """Run a script's `main`, and end with one line if its input is bad."""
    try:
        main()
    except (VoicingError, OSError) as error:
        sys.exit(f"ERROR ({Path(sys.argv[0]).name}) {error}")
