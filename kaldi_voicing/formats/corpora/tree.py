"""A folder of audio, to any depth; or one file."""

from __future__ import annotations

import os

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.signatures import AUDIO_SUFFIXES
from kaldi_voicing.formats.corpora.corpus import Clip, Corpus
from kaldi_voicing.formats.folders import files_by_key, key_of_path


class Tree(Corpus):
    def __init__(self, name: str, without: str) -> None:
        super().__init__()
        if os.path.isdir(name):
            folder, files = name, files_by_key(name, AUDIO_SUFFIXES, without)
        else:
            folder, file = os.path.split(name)
            files = {key_of_path(file): file}
        if not files:
            raise InputError(f"{name}: holds no audio files, such as .wav, .flac, .mp3 or .m4a")
        self.clips = [Clip(key, os.path.join(folder, path)) for key, path in files.items()]
        self.copies = dict(zip((clip.place for clip in self.clips), files.values(), strict=True))
