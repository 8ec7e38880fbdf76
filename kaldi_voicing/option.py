"""Declare an option once, for the Python call, the command line and the reference page."""

from __future__ import annotations

import dataclasses
from typing import Any, TypeVar

from kaldi_voicing.errors import OptionError

T = TypeVar("T")


def option(
    default: T,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] | None = None,
) -> T:
    """Return a dataclass field that carries its help text and its inclusive range or choices."""
    metadata = {"help": help, "low": low, "high": high, "choices": choices}
    return dataclasses.field(default=default, metadata=metadata)


def flag(name: str) -> str:
    """Return the command-line spelling of a field's name."""
    return "--" + name.replace("_", "-")


def check_options(options: Any) -> None:
    """Raise OptionError if a field of the dataclass `options` is outside its range or choices."""
    for field in dataclasses.fields(options):
        value = getattr(options, field.name)
        low, high, choices = (field.metadata.get(key) for key in ("low", "high", "choices"))
        if value is None:
            continue
        if choices and value not in choices:
            cause = "must be one of " + ", ".join(choices)
        elif isinstance(value, float) and value - value != 0:
            cause = "must be a finite number"
        elif low is not None and value < low:
            cause = f"must be at least {low:g}"
        elif high is not None and value > high:
            cause = f"must be at most {high:g}"
        else:
            continue
        raise OptionError(f"{flag(field.name)}={value} {cause}")
