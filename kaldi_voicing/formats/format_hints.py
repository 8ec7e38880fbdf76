"""Recognise a file that was given in the wrong place, to say what to type instead."""

from __future__ import annotations

import re

from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC
from kaldi_voicing.formats.htk.params import find_layout

HEAD_BYTES = 256

_ARCHIVE = re.compile(rb"\s*[^\x00-\x20]+[ \t]+(\0B|\[\s|RIFF....WAVE)", re.DOTALL)
_BARE = re.compile(rb"\0B[FDC][MV]|\s*\[\s")
_SCRIPT = re.compile(rb"\s*[^\x00-\x20]+[ \t]+[^\x00-\x08\n\[]*[/.][A-Za-z][^\x00-\x08\n]*(\n|$)")


def advice(head: bytes, name: str, given_as: str) -> str:
    """Return a sentence on what a file that starts with `head` is, or "" if that is no news.

    `given_as` is the type of table that it was taken for, or "entry" for a file in a list.
    """
    in_list = given_as == "entry"
    if AUDIO_MAGIC.match(head):
        said = "" if in_list else f", not a table: type 'scp:echo utt1 {name} |', or use a wav.scp"
        return f". This is an audio file{said}"
    if _BARE.match(head) and given_as == "htk":
        return ". This is a Kaldi object: read a list of those as scp:, not htk:"
    if _BARE.match(head) and not in_list:
        return f". This is one Kaldi object with no key: type 'scp:echo utt1 {name} |'"
    if head.startswith(b"\x1f\x8b"):
        command = f"gunzip -c {name} |"
        return f". This is gzip data: type '{command if in_list else f'{given_as}:{command}'}'"
    if _ARCHIVE.match(head) and given_as != "ark":
        return f". This is an archive: type ark:{name}" + (", or give an offset" if in_list else "")
    if _SCRIPT.match(head) and given_as == "ark":
        return f". This looks like a list of files: type scp:{name}"
    if find_layout(head) and given_as != "htk":
        return ". This looks like an HTK file: " + (
            "read the list as htk:, not scp:" if in_list else f"type htk:{name}"
        )
    return ""
