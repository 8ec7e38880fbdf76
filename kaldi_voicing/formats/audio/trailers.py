"""What stands before and after the audio in a file: tags, padding, more samples, another file."""

from __future__ import annotations

import re

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC
from kaldi_voicing.formats.names import warn

SECOND_FILE = "a second audio file follows the first, as `cat` leaves them; list them apart"
ID3_HEADER_BYTES = 10
_IGNORED_BYTES = 1024  # padding, or the error of a length that sox estimated
TRAILER_BYTES = _IGNORED_BYTES + 1

_ID3 = re.compile(rb"ID3[\2-\4][^\xff].[\0-\x7f]{4}", re.DOTALL)
_TAG = re.compile(rb"\0*(ID3|TAG|APETAGEX|LYRICSBEGIN)")
# The start of a chunk in WAV, AIFF, CAF or W64.
_CHUNK = re.compile(rb"\0{0,7}[\w (][\w ][\w )][\w ](...\0|\0|.{4}\x8c\xd1|.\x92\xd3\x11)", re.S)
_GAP = re.compile(rb"\0*(TAG.{125})?", re.DOTALL)


def id3_bytes(head: bytes) -> int:
    """Return the length of the ID3v2 tag that `head` starts with, or 0."""
    if not _ID3.match(head):
        return 0
    size = sum(byte << shift for byte, shift in zip(head[6:10], (21, 14, 7, 0), strict=True))
    has_footer = head[3] == 4 and head[5] & 0x10
    return size + ID3_HEADER_BYTES * (2 if has_footer else 1)


def is_tag(rest: bytes) -> bool:
    """Tell whether these bytes start a tag."""
    return bool(_TAG.match(rest))


def is_chunk(rest: bytes) -> bool:
    """Tell whether these bytes start a chunk that holds no samples."""
    return bool(_CHUNK.match(rest)) and not rest.lstrip(b"\0").startswith(b"data")


def is_another_file(rest: bytes) -> bool:
    """Tell whether the bytes after some audio start another audio file."""
    rest = _GAP.sub(b"", rest, 1)
    return bool(AUDIO_MAGIC.match(rest)) and not is_tag(rest)


def is_unexplained(rest: bytes) -> bool:
    """Tell whether the TRAILER_BYTES after some audio are too many for padding, and no tag."""
    return len(rest) > _IGNORED_BYTES and not is_tag(rest) and not is_chunk(rest)


def are_samples(rest: bytes) -> bool:
    """Tell whether the TRAILER_BYTES after a header's length look like more of the audio."""
    return is_unexplained(rest) and any(rest) and not is_another_file(rest)


def check_trailer(rest: bytes, name: str) -> None:
    """Report audio in the TRAILER_BYTES after the part that is read."""
    if is_another_file(rest):
        raise InputError(SECOND_FILE)
    if is_unexplained(rest):
        warn(f"{name}: more data follows the length that the header gives, and is left out")
