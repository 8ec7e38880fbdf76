"""A Kaldi data directory."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Mapping

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.corpora.corpus import Clip, Corpus
from kaldi_voicing.formats.folders import distinct
from kaldi_voicing.formats.lists import read_lines, read_numbered_lines
from kaldi_voicing.formats.names import split_fields, to_bytes
from kaldi_voicing.formats.segment_lines import parse_segment

# The files that a copy keeps, by what their keys are. What was made of the old audio is not among
# them.
_KEPT = {
    "utterance": re.compile(r"segments|text(\.\w+)?|utt2(?!num_)\w+"),
    "recording": re.compile(r"reco2\w+"),
    "speaker": re.compile(r"spk2(?!utt$)\w+"),
    "nothing": re.compile(r"stm|glm"),
}


def _sorted(lines: Iterable[str]) -> bytes:
    return b"".join(sorted(to_bytes(f"{line}\n") for line in lines))


class DataDirectory(Corpus):
    needs_wav = True

    def __init__(self, folder: str) -> None:
        super().__init__()
        self._folder = folder
        names = sorted(entry.name for entry in os.scandir(folder) if entry.is_file())
        self._kept = {
            name: kind for name in names for kind, form in _KEPT.items() if form.fullmatch(name)
        }
        self.list_names = list(dict.fromkeys([*self._kept, "utt2spk", "spk2utt", "wav.scp"]))
        self.own_files = [os.path.join(folder, name) for name in self.list_names]
        self._places: dict[str, str] = {}
        for number, line in read_numbered_lines(scp := os.path.join(folder, "wav.scp")):
            key, *rest = split_fields(line, 1)
            if not rest or key in self._places:
                self.faults.append(
                    InputError(f"{scp}, line {number}: expected a new key, and a file or a command")
                )
            else:
                self._places[key] = self._found(rest[0])
        stems = [key.replace("/", "_").lstrip(".") or "_" for key in self._places]
        for place, stem in zip(self._places.values(), distinct(stems, stems), strict=True):
            self.copies.setdefault(place, f"wav/{stem}.wav")
        self._recording_of = {key: key for key in self._places}
        self.clips = [Clip(key, place, is_path=False) for key, place in self._places.items()]
        if "segments" in self._kept:
            self._read_segments(os.path.join(folder, "segments"))

    def _found(self, place: str) -> str:
        """Kaldi's paths start from the recipe, which need not be the working directory."""
        roots = ("", self._folder, os.path.join(self._folder, "../.."))
        return next(filter(os.path.isfile, (os.path.join(root, place) for root in roots)), place)

    def _read_segments(self, path: str) -> None:
        self.clips, self._recording_of = [], {}
        for number, line in read_numbered_lines(path):
            try:
                key, recording, start, end, channel = parse_segment(line)
                if recording not in self._places or key in self._recording_of:
                    raise InputError(f"segment {key} comes twice, or wav.scp lacks {recording}")
            except InputError as error:
                self.faults.append(InputError(f"{path}, line {number}: {error}"))
                continue
            self._recording_of[key] = recording
            self.clips.append(
                Clip(key, self._places[recording], start, end, channel, is_path=False)
            )

    def _lines(self, name: str, keys: Collection[str] | None) -> list[str]:
        lines = read_lines(os.path.join(self._folder, name))
        return [line for line in lines if keys is None or split_fields(line, 1)[0] in keys]

    def lists_for(self, directory: str, made: Mapping[str, str]) -> dict[str, bytes]:
        utterances = {key: r for key, r in self._recording_of.items() if self._places[r] in made}
        pairs = [(key, key) for key in utterances]
        if "utt2spk" in self._kept:
            pairs = [
                (fields[0], fields[-1])
                for fields in map(split_fields, self._lines("utt2spk", utterances))
            ]
        speakers: dict[str, list[str]] = {}
        for key, speaker in sorted(pairs, key=lambda pair: to_bytes(pair[0])):
            speakers.setdefault(speaker, []).append(key)
        recordings = set(utterances.values())
        keys: dict[str, Collection[str]] = {
            "utterance": utterances,
            "recording": recordings,
            "speaker": speakers,
        }
        lists = {
            name: _sorted(self._lines(name, keys[kind]))
            if kind in keys
            else to_bytes("\n".join([*self._lines(name, None), ""]))
            for name, kind in self._kept.items()
        }
        return lists | {
            "utt2spk": _sorted(map(" ".join, pairs)),
            "spk2utt": _sorted(" ".join([speaker, *own]) for speaker, own in speakers.items()),
            "wav.scp": _sorted(
                f"{key} {os.path.abspath(os.path.join(directory, made[self._places[key]]))}"
                for key in recordings
            ),
        }
