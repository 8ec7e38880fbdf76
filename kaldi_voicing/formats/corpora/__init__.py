"""A corpus as it lies: a folder, a manifest, a spreadsheet or a Kaldi data directory."""

from __future__ import annotations

import os

from kaldi_voicing.formats.audio.signatures import AUDIO_SUFFIXES
from kaldi_voicing.formats.corpora.corpus import Corpus


def is_corpus(name: str) -> bool:
    """Tell whether a name with no prefix stands for many recordings."""
    return os.path.isdir(name) or name.lower().endswith((".jsonl", ".json", ".tsv", ".csv"))


def is_recording(name: str) -> bool:
    """Tell whether it stands for one."""
    return name.lower().endswith(AUDIO_SUFFIXES) and os.path.isfile(name)


def read_corpus(name: str, without: str = "") -> Corpus:
    """List the recordings. In a folder, pass over the folder `without`."""
    from kaldi_voicing.formats.corpora import data_directory, manifest, sheet, tree

    if os.path.isfile(os.path.join(name, "wav.scp")):
        return data_directory.DataDirectory(name)
    if os.path.isdir(name) or is_recording(name):
        return tree.Tree(name, without)
    return (
        manifest.Manifest(name) if name.lower().endswith((".jsonl", ".json")) else sheet.Sheet(name)
    )
