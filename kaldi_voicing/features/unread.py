"""Which options a feature reads, and a warning of those that none of the chosen ones does."""

from __future__ import annotations

import functools
import itertools
import operator
import warnings
from collections.abc import Collection, Sequence
from typing import Any

from kaldi_voicing.core.library import FEATURES
from kaldi_voicing.core.options import FeatureOptions, names_declared_by
from kaldi_voicing.core.plan import Plan
from kaldi_voicing.errors import VoicingError, VoicingWarning
from kaldi_voicing.option import flag

_DEFAULTS = vars(FeatureOptions())
EVERY_RUN = (*names_declared_by("frames", "rows"), "online", "instruction_set")
_ALWAYS_READ = {*EVERY_RUN, "analysis_frequency"}
_MOST_NAMED = 3


def plan_at_usual_rate(features: Sequence[str], options: FeatureOptions) -> Plan | None:
    """Return None if these fail at the usual rates: that is reported when there is audio."""
    for rate in (options.sample_frequency,) if options.sample_frequency else (16000, 48000):
        try:
            return Plan(features, options, rate)
        except VoicingError:
            continue
    return None


@functools.cache
def _read_by(feature: str, online: bool) -> set[str]:
    plan = plan_at_usual_rate([feature], FeatureOptions(online=online))
    return {name for name in _DEFAULTS if plan and plan.reads(name)}


def _other_values(name: str) -> Sequence[Any]:
    """Return the values of an option that may bring more stages into a plan."""
    field = FeatureOptions.__dataclass_fields__[name]
    if field.type == "bool":
        return [not field.default]
    is_switch = field.default is None and field.metadata["low"] is not None
    return field.metadata["choices"] or [field.metadata["low"]] * is_switch


def options_of(feature: str) -> list[str]:
    """Return the options that a feature reads under some setting, but for those of every run."""
    found, settings = {"instruction_set"}, [FeatureOptions()]
    while settings:
        plan = plan_at_usual_rate([feature], setting := settings.pop(0))
        for name in (name for name in _DEFAULTS if plan and name not in found and plan.reads(name)):
            found.add(name)
            settings += (setting.with_values(**{name: value}) for value in _other_values(name))
    return [name for name in _DEFAULTS if name in found and name not in EVERY_RUN]


def _shared_start(a: str, b: str) -> int:
    return sum(itertools.takewhile(bool, map(operator.eq, a, b)))


def _likeness(feature: str, chosen: Sequence[str]) -> tuple[int, int]:
    """Features that end alike come first, then those that start alike."""
    ends, starts = (
        max(_shared_start(feature[::step], other[::step]) for other in chosen) for step in (-1, 1)
    )
    return -ends * (ends > 3), -starts * (starts > 3)


def _unread(name: str, chosen: Sequence[str], options: FeatureOptions) -> str:
    others = sorted((f for f in FEATURES if f not in chosen), key=lambda f: _likeness(f, chosen))
    readers = [f for f in others if name in _read_by(f, options.online)]
    message = f"{flag(name)} changes nothing in {','.join(chosen)}"
    if readers:
        message += f". It is an option of {', '.join(readers[:_MOST_NAMED])}"
        message += " and others" * (len(readers) > _MOST_NAMED)
    else:
        message += ", with the other options as they are"
    if name.startswith("mask_") and any("masked" in f or "-mask" in f for f in chosen):
        message += ". The speech mask's options start with --speech-mask"
    return message


@functools.lru_cache(maxsize=32)
def _messages(
    chosen: tuple[str, ...], options: FeatureOptions, changed: tuple[str, ...]
) -> list[str]:
    plan = plan_at_usual_rate(chosen, options)
    if plan is None:
        return []
    return [_unread(name, chosen, options) for name in changed if not plan.reads(name)]


def warn_of_unread(
    features: Sequence[str], options: FeatureOptions, typed: Collection[str]
) -> None:
    """`typed` names the options given for these features, and not in a shared config."""
    values = vars(options)
    changed = [
        n for n in typed if n in values and values[n] != _DEFAULTS[n] and n not in _ALWAYS_READ
    ]
    for message in _messages(tuple(features), options, tuple(sorted(changed))) if changed else ():
        warnings.warn(message, VoicingWarning, stacklevel=4)
