"""Turn option dataclasses into Kaldi's `--name=value` flags, and read their values."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from kaldi_voicing.errors import OptionError
from kaldi_voicing.formats.lists import read_numbered_lines
from kaldi_voicing.formats.names import parse_number, warn
from kaldi_voicing.option import flag

Fields = Mapping[str, "dataclasses.Field[Any]"]

_BOOLEANS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_LARGEST_FLOAT = "3.4e38"  # stands for inf, which Kaldi takes to mean no limit
_EXPECTED = {"bool": "true or false", "int": "a whole number", "float": "a number"}


def collect_fields(classes: Iterable[type]) -> dict[str, dataclasses.Field[Any]]:
    """Return the fields of these dataclasses by name. Classes may share a field."""
    return {f.name: f for cls in classes for f in dataclasses.fields(cls) if f.init}


def type_name(field: dataclasses.Field[Any]) -> str:
    """Return bool, int, float or string, whether the annotation is a type or its text."""
    found = re.search(r"\b(bool|int|float)\b", str(field.type))
    return found[1] if found else "string"


def field_name(argument: str) -> str:
    """Return the field that `--Some-name=value` sets. As in Kaldi, case and `_` do not matter."""
    return argument[2:].partition("=")[0].strip().lower().replace("-", "_")


def parse_flag(argument: str, fields: Fields) -> tuple[str, Any]:
    """Return the field's name and the value that one flag gives it."""
    name = field_name(argument)
    if name not in fields:
        raise OptionError(f"Invalid option {argument}{_suggestion(name, fields)}")
    _, equals, text = argument.partition("=")
    kind, text = type_name(fields[name]), text.strip()
    if not equals:
        if kind != "bool":
            raise OptionError(f"Invalid option {argument}: write {flag(name)}=VALUE, with no space")
        return name, True
    if text.lower() in ("", "none") and "None" in str(fields[name].type):
        return name, None
    value: Any = text
    if kind == "bool":
        value = _BOOLEANS.get(text.lower())
    elif kind == "int":
        value = int(text) if re.fullmatch(r"[+-]?0{0,99}[0-9]{1,18}", text) else None
    elif kind == "float":
        value = parse_number(re.sub("(?i)(?<![^+-])inf(inity)?$", _LARGEST_FLOAT, text))
    if value is None:
        raise OptionError(f"Invalid option {argument}: expected {_EXPECTED[kind]}")
    return name, value


def _suggestion(name: str, fields: Fields) -> str:
    import difflib

    close = difflib.get_close_matches(name, list(fields), n=1, cutoff=0.7)
    return f": did you mean {flag(close[0])}?" if close else ": --help lists the options"


def read_config(path: str, fields: Fields, ignored: Collection[str]) -> dict[str, Any]:
    """Return the values that a config file sets: one flag a line, and `#` starts a comment."""
    values = {}
    for number, line in read_numbered_lines(path, comment=b"#"):
        argument = line.strip()
        if not argument:
            continue
        where = f"{path}, line {number}"
        if not argument.startswith("--"):
            raise OptionError(f"{where}: expected --name=value, found {argument[:80]!r}")
        name = field_name(argument)
        if name == "config":
            warn(f"{where}: as in Kaldi, {argument} has no effect here; repeat --config instead")
        if name in ignored or name == "config":
            continue
        try:
            values[name] = parse_flag(argument, fields)[1]
        except OptionError as error:
            raise OptionError(f"{where}: {error}") from None
    return values


def describe(field: dataclasses.Field[Any]) -> str:
    """Return an option's line of help, with its type, default and range."""
    kind, default = type_name(field), field.default
    low, high, choices = (field.metadata.get(key) for key in ("low", "high", "choices"))
    facts = ["|".join(choice for choice in choices if choice) if choices else kind]
    if low is not None and high is not None:
        facts.append(f"{low:g} to {high:g}")
    elif low is not None or high is not None:
        facts.append(f"at least {low:g}" if high is None else f"at most {high:g}")
    if default is None:
        facts.append("optional")
    elif kind == "string":
        facts.append(f'default = "{default}"')
    else:
        facts.append(
            f"default = {default:g}" if kind == "float" else f"default = {default}".lower()
        )
    return f"  {flag(field.name):<27} : {field.metadata.get('help', '')} ({', '.join(facts)})"
