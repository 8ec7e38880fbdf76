"""The options of the features, as dataclasses. Each is declared once, in its stage's C file."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from kaldi_voicing.core.library import OWNERS, choices_of, field_of
from kaldi_voicing.errors import OptionError

INSTRUCTION_SETS = choices_of("instruction_set")

_Self = TypeVar("_Self", bound="CoreOptions")
_TYPES: dict[str, tuple[type, Any]] = {
    "bool": (bool, (bool, np.bool_)),
    "int": (int, numbers.Integral),
    "float": (float, numbers.Real),
    "str": (str, str),
}


class CoreOptions:
    """The base of the dataclasses whose fields come from the core."""

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, **values: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...

    def with_values(self: _Self, **values: Any) -> _Self:
        """Return a copy with other values in some fields, whose names and types are checked."""
        checked = dict(vars(self))
        for name, value in values.items():
            if name not in checked:
                raise OptionError(f"there is no option {name!r}; {type(self).__name__} lists them")
            annotation = self.__dataclass_fields__[name].type
            kind, accepted = _TYPES[annotation.partition(" | ")[0]]
            if not (isinstance(value, accepted) or (value is None and "None" in annotation)):
                raise OptionError(f"{name}={value!r} must be of type {annotation}")
            checked[name] = None if value is None else kind(value)
        return type(self)(**checked) if values else self


def declared_by(*owners: str, also: Collection[str] = ()) -> Callable[[type[_Self]], type[_Self]]:
    """Make a class a frozen dataclass of these stages' options, and of those named in `also`."""

    def decorate(cls: type[_Self]) -> type[_Self]:
        cls.__annotations__ = {}
        for name in (name for name, owner in OWNERS.items() if owner in owners or name in also):
            cls.__annotations__[name], field = field_of(name)
            setattr(cls, name, field)
        return dataclasses.dataclass(frozen=True, kw_only=True)(cls)

    return decorate


@declared_by(*OWNERS.values())
class FeatureOptions(CoreOptions):
    """All options of `compute`. On the command line, `frame_shift` is `--frame-shift`, and
    `compute-voicing-feats --help=FEATURE` describes a feature's own."""


@declared_by("band-mask", "masked mel")
class SpeechMaskOptions(CoreOptions):
    """The learned speech mask."""


def names_declared_by(*owners: str) -> list[str]:
    """Return the fields of `FeatureOptions` that these stages declare."""
    return [name for name, owner in OWNERS.items() if owner in owners]
