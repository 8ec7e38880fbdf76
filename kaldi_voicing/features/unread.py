"""Warn of options that do not do what the user probably meant."""

from __future__ import annotations

import functools
import itertools
import operator
import warnings
from collections.abc import Collection, Sequence

from kaldi_voicing.core.library import FEATURES
from kaldi_voicing.core.options import FeatureOptions, FrameOptions
from kaldi_voicing.core.plan import Plan
from kaldi_voicing.errors import VoicingError, VoicingWarning
from kaldi_voicing.option import flag

_DEFAULTS = vars(FeatureOptions())
_ALWAYS_READ = {*vars(FrameOptions()), "online", "instruction_set"}
_MOST_NAMED = 3


def _plan(features: Sequence[str], options: FeatureOptions) -> Plan | None:
    """Return None if these fail at the usual rates: that is reported when there is audio."""
    for rate in (options.sample_frequency,) if options.sample_frequency else (16000, 48000):
        try:
            return Plan(features, options, rate)
        except VoicingError:
            continue
    return None


@functools.cache
def _read_by(feature: str, online: bool) -> set[str]:
    plan = _plan([feature], FeatureOptions(online=online))
    return {name for name in _DEFAULTS if plan and plan.reads(name)}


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


def switches_tracker(name: str) -> bool:
    """Whether this is an option of the `nccf` tracker, which the core then uses for `pitch`."""
    return name.startswith("pitch_") and name != "pitch_norm"


@functools.lru_cache(maxsize=32)
def _messages(
    chosen: tuple[str, ...], options: FeatureOptions, changed: tuple[str, ...]
) -> list[str]:
    plan = _plan(chosen, options)
    if plan is None:
        return []
    messages = [_unread(name, chosen, options) for name in changed if not plan.reads(name)]
    switches = [name for name in changed if switches_tracker(name) and plan.reads(name)]
    if switches and options.pitch_method == "auto" and plan.reads("pitch_method"):
        messages.append(
            f"{flag(switches[0])} switches the pitch tracker to nccf, which halves a voice above "
            "its range. Give --pitch-method=nccf if you mean that; the default tracker's range is "
            "--f0-min and --f0-max"
        )
    return messages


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
