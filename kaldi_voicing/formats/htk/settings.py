"""HTK's config files: their syntax, and which setting a module sees."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.lists import read_numbered_lines
from kaldi_voicing.formats.names import parse_number

_STRING = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(?:[^\s#\\]|\\.)+"""
_SETTING = re.compile(rf"(?:(\w+)\s*:\s*)?(\w+)\s*=\s*({_STRING})\s*")
_INCLUDE = re.compile(rf"#[ \t]*include[ \t]+({_STRING})(.*)\s*")
_COMMENT = re.compile(r"#.*\s*|\s+")
_ESCAPE = re.compile(r"\\([0-3][0-7]{2}|.)")
_INTEGER = re.compile(r"[+-]?(0[xX][0-9a-fA-F]{1,8}|0[0-7]{1,11})")
_BOOLEANS = {"T": True, "TRUE": True, "F": False, "FALSE": False}
_MAX_DEPTH = 15


class Setting(NamedTuple):
    """One `NAME = VALUE`, and the file and line where it stands."""

    name: str
    text: str
    where: str

    def refusal(self, cause: str) -> InputError:
        """Return the error that names this setting."""
        return InputError(f"{self.where}: {self.name} = {self.text} {cause}")

    def number(self, low: float, high: float, what: str) -> float:
        """Return the value. As in C, 0x starts a hexadecimal integer and 0 an octal one."""
        value = parse_number(self.text)
        if _INTEGER.fullmatch(self.text):
            value = int(self.text, 16 if "x" in self.text.lower() else 8)
        if value is None or not low <= value <= high:
            raise self.refusal(f"is not {what}")
        return float(value)

    def integer(self, low: int, high: int) -> int:
        """Return a value that HTK takes only without a decimal point."""
        value = self.number(low, high, f"a whole number from {low} to {high}")
        if "." in self.text or value != int(value):
            raise self.refusal("must be a whole number, with no decimal point")
        return int(value)

    def is_true(self) -> bool:
        """Return the value of a switch."""
        if self.text not in _BOOLEANS:
            raise self.refusal("is not T or F")
        return _BOOLEANS[self.text]


class Settings:
    """The settings of config files, over those of the file that HCONFIG names, as in HTK."""

    def __init__(self, *paths: str | os.PathLike[str]) -> None:
        self.name = " and ".join(map(str, paths)) or "the config"
        self._all: dict[tuple[str, str], Setting] = {}
        if first := os.environ.get("HCONFIG"):
            if not _is_file(first):
                raise InputError(f"{first}, which the variable HCONFIG names, is not a file")
            self._read(first, 0)
        for path in paths:
            self._read(os.fspath(path), 0)

    def put(self, module: str, setting: Setting) -> None:
        """Add a setting, as a flag on the command line does."""
        self._all[module, setting.name] = setting

    def get(self, module: str, name: str) -> Setting | None:
        """Return the module's own last setting, wherever it stands, or else the last global one."""
        return self._all.get((module, name)) or self._all.get(("", name))

    def is_true(self, module: str, name: str) -> bool:
        """Tell whether a switch is set to true."""
        setting = self.get(module, name)
        return setting is not None and setting.is_true()

    def lines(self, without: Collection[str] = ()) -> Iterator[str]:
        """Yield the lines of a config with the same settings, less those of some names."""
        for (module, name), setting in self._all.items():
            if name not in without:
                quoted = '"' + re.sub(r'["\\]', r"\\\g<0>", setting.text) + '"'
                value = setting.text if re.fullmatch(r"[\w.+-]+", setting.text) else quoted
                yield f"{module}{': ' * bool(module)}{name} = {value}\n"

    def _read(self, path: str, depth: int) -> None:
        lines = list(read_numbered_lines(path))
        text = "".join(f"{line}\n" for _, line in lines)
        place = index = 0
        while place < len(text):
            where = f"{path}, line {lines[index][0]}"
            if found := _INCLUDE.match(text, place):
                self._read(_included(found, path, where, depth), depth + 1)
            elif found := _SETTING.match(text, place):
                module, name = (found[1] or "").upper(), found[2].upper()
                self._all[module, name] = Setting(name, _unquoted(found[3]), where)
            elif not (found := _COMMENT.match(text, place)):
                line = text[place : place + 80].partition("\n")[0]
                hint = "; a Kaldi config goes to --config" if line.startswith("--") else ""
                raise InputError(f"{where}: expected NAME = VALUE, found {line!r}{hint}")
            place, index = found.end(), index + found[0].count("\n")


def _unquoted(text: str) -> str:
    if len(text) > 1 and text[0] in "\"'" and text[-1] == text[0]:
        text = text[1:-1]
    return _ESCAPE.sub(lambda code: chr(int(code[1], 8)) if code[1][1:] else code[1], text)


def _is_file(path: str) -> bool:
    return os.path.isfile(path) and not path.endswith("|")


def _included(found: re.Match[str], path: str, where: str, depth: int) -> str:
    """A name with no directory is beside the file that includes it."""
    names = _unquoted(found[1]), (found[1] + found[2]).strip()
    places = [name if "/" in name else os.path.join(os.path.dirname(path), name) for name in names]
    place = next(filter(_is_file, places), None)
    if place is None or depth >= _MAX_DEPTH:
        raise InputError(f"{where}: {names[0]} is not a file, or there are too many #includes")
    return place
