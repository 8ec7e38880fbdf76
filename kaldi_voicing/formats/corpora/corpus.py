"""What each kind of corpus is read into."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from kaldi_voicing.errors import InputError


class Clip(NamedTuple):
    """A recording, or a stretch of it in seconds. An `end` of -1 is the recording's end.

    `place` is a path or, unless `is_path`, what a wav.scp may hold.
    """

    key: str
    place: str
    start: float | None = None
    end: float = -1
    channel: int | None = None
    is_path: bool = True


class Corpus:
    """The base of the readers.

    Attributes
    ----------
    clips : in the corpus's order, each with a key of its own.
    faults : the rows that give no clip.
    copies : for each place, its path within a copy of the corpus.
    own_files : the lists that were read.
    list_names : those that a copy gets, within its directory.
    needs_wav : whether a copy's audio must be 16-bit WAV.
    """

    needs_wav = False

    def __init__(self) -> None:
        self.clips: list[Clip] = []
        self.faults: list[InputError] = []
        self.copies: dict[str, str] = {}
        self.own_files: list[str] = []
        self.list_names: list[str] = []

    def lists_for(self, directory: str, made: Mapping[str, str]) -> dict[str, bytes]:
        """Return the lists of a copy in `directory`, which holds these places at these paths."""
        return {}
