"""The one guard that keeps an output from costing the user a file.

Readers `protect` their files, and outputs `claim` the files that they would replace. Whichever
comes second raises OptionError, before anything is lost. An input may be replaced only by an output
of its own role, as an archive of features is by another, and most inputs have no role.
"""

from __future__ import annotations

import contextlib
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from kaldi_voicing.errors import OptionError
from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC, AUDIO_SUFFIXES

if TYPE_CHECKING:
    from kaldi_voicing.formats.source import Source

Identity = tuple[int, int]

AUDIO, STATISTICS = "audio", "the statistics of a voicing model"  # roles of outputs
_STATISTICS_MAGIC = re.compile(rb"(\0B|\s*)<VoicingStats>")

_inputs: list[Input] = []
_claims: list[Claim] = []
_is_in_a_tool = False


def identify(path: str) -> Identity | None:
    """Return the device and the inode of a regular file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


class Input:
    """Files that are read. They are listed only if there is something to compare them with."""

    def __init__(self, files: Callable[[], Iterable[str]], role: str | None) -> None:
        self.files, self.role = files, role

    def release(self) -> None:
        """End the protection, unless a tool is running, which may write after it has read."""
        if not _is_in_a_tool and self in _inputs:
            _inputs.remove(self)


class Claim:
    """The files that an output would replace.

    `own_file` gives the file to which a key's entry goes, if each has its own.
    """

    def __init__(
        self, earlier: set[Identity], role: str | None, own_file: Callable[[str], str | None] | None
    ) -> None:
        self.earlier, self.role, self.own_file = earlier, role, own_file

    def release(self) -> None:
        if self in _claims:
            _claims.remove(self)


def _refusal(path: str) -> OptionError:
    return OptionError(f"{path} is an input, and would be written over; choose another output")


def _compare(source: Input, claims: list[Claim]) -> None:
    rivals = [each.earlier for each in claims if each.role != source.role or not source.role]
    for path in source.files() if rivals else ():
        identity = identify(path)
        if any(identity in earlier for earlier in rivals):
            raise _refusal(path)


def protect(files: Callable[[], Iterable[str]], role: str | None = None) -> Input:
    """Keep outputs from replacing these files, until `release`."""
    _compare(source := Input(files, role), _claims)
    _inputs.append(source)
    return source


def protect_file(path: str | None) -> None:
    """Keep the tool that is running, if any, from replacing a file that it reads."""
    if path and _is_in_a_tool:
        protect(lambda: [path])


def has_claims() -> bool:
    """Tell whether an output that is open would replace any file."""
    return bool(_claims)


def _role_of(path: str) -> str | None:
    try:
        with open(path, "rb", 0) as file:
            head = file.read(32)
    except OSError:
        return None
    if AUDIO_MAGIC.match(head) or (head and path.lower().endswith(AUDIO_SUFFIXES)):
        return AUDIO
    return STATISTICS if _STATISTICS_MAGIC.match(head) else None


def claim(
    paths: Iterable[str], role: str | None, own_file: Callable[[str], str | None] | None = None
) -> Claim:
    """Note that an output would replace those of these files that exist, until `release`.

    A tool that is given too few arguments takes an input for its output. So in a tool, audio and
    statistics can only be replaced by their own kind.
    """
    earlier = {identity: path for path in paths if (identity := identify(path))}
    made = Claim(set(earlier), role, own_file)
    if earlier:
        for source in _inputs:
            _compare(source, [made])
        for path in earlier.values() if _is_in_a_tool and role != AUDIO else ():
            if (found := _role_of(path)) not in (None, role) and not path.startswith("/dev/"):
                raise OptionError(
                    f"{path} holds {found}, which would be lost; choose another output"
                )
        _claims.append(made)
    return made


def check_archive(archive: Source, index: Source | None) -> None:
    """Refuse to replace an archive but not the list through which it is read."""
    replaced = [each.earlier for each in _claims]
    if any(archive.identity in earlier for earlier in replaced) and not any(
        index and index.identity in earlier for earlier in replaced
    ):
        name = index.name if index else "its list"
        raise OptionError(
            f"{name} points into {archive.path}, which is also the output: choose another "
            f"output, or replace both with ark,scp:{archive.path},{name}"
        )


def check_entry(source: Source, key: str, is_whole: bool = True) -> None:
    """Refuse to replace an entry's file, but by that same entry and whole."""
    for each in _claims:
        if source.identity in each.earlier:
            own = each.own_file and each.own_file(key)
            if not (own and is_whole and identify(own) == source.identity):
                raise _refusal(source.name)


@contextlib.contextmanager
def running_a_tool() -> Iterator[None]:
    """Keep every input protected to the end of the block."""
    global _is_in_a_tool
    _is_in_a_tool, before = True, len(_inputs)
    try:
        yield
    finally:
        _is_in_a_tool = False
        del _inputs[before:]
