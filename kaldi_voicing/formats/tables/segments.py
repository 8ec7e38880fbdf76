"""Tables of audio, whole or cut by a segments file as Kaldi's extract-segments cuts them."""

from __future__ import annotations

import collections
import functools
import os
from collections.abc import Callable, Iterable

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio.recording import Audio, HeldAudio, Spool, StoredAudio
from kaldi_voicing.formats.lists import read_numbered_lines
from kaldi_voicing.formats.names import repeats, split_fields, warn
from kaldi_voicing.formats.options import SegmentOptions, TableOptions
from kaldi_voicing.formats.segment_lines import Segment, parse_segment
from kaldi_voicing.formats.tables.clips import cut
from kaldi_voicing.formats.tables.keyed import KeyedReader
from kaldi_voicing.formats.tables.sequential import Items, TableReader, read_table

AudioTable = TableReader[Audio]


class _Recordings:
    """The recordings that still have segments to come. Each is decoded once."""

    def __init__(self, reader: KeyedReader[Audio], uses: Iterable[str]) -> None:
        self._reader = reader
        self._uses_left = collections.Counter(uses)
        self._kept: dict[str, StoredAudio | None] = {}
        self._spool = Spool()

    def get(self, key: str) -> StoredAudio | None:
        if key not in self._kept:
            self._kept[key] = self._store(self._reader.get(key))
        return self._kept[key]

    def _store(self, audio: Audio | None) -> StoredAudio | None:
        crowds_memory = isinstance(audio, HeldAudio) and len(self._kept) > 4
        if audio is None or (isinstance(audio, StoredAudio) and not crowds_memory):
            return audio
        try:
            return self._spool.keep(audio)
        except InputError as error:
            self._reader.table.skip(error)
            return None

    def release(self, key: str) -> None:
        self._uses_left[key] -= 1
        if self._uses_left[key] <= 0:
            self._kept.pop(key, None)


def _recording_of(line: str) -> str:
    return "".join(split_fields(line, 2)[1:2])


def _segments(reader: KeyedReader[Audio], path: str, options: SegmentOptions) -> Items:
    lines: Callable[[], Iterable[tuple[int, str]]] = functools.partial(read_numbered_lines, path)
    with reader:
        if not os.path.isfile(path):  # the lines are needed twice
            lines = list(lines()).copy
        recordings = _Recordings(reader, (_recording_of(line) for _, line in lines()))
        seen: set[str] = set()
        number = 0
        for number, line in lines():
            where, key = f"{path}, line {number}", _recording_of(line)
            audio = None
            try:
                segment = parse_segment(line)
            except InputError as error:
                fault = str(error)
            else:
                audio, fault = _excerpt(segment, recordings.get(key), options)
            recordings.release(key)
            if audio is None:
                reader.table.num_skipped += 1
                warn(f"{where}: {fault}. Skipping it.")
                continue
            if repeats(seen, segment.key):
                warn(f"{where}: duplicate key {segment.key}; as in Kaldi, each segment is used")
            yield segment.key, audio, None
        if not number:
            warn(f"{path}: there are no segments")


def _excerpt(
    segment: Segment, audio: StoredAudio | None, options: SegmentOptions
) -> tuple[Audio | None, str]:
    if audio is None:
        return None, f"segment {segment.key}: could not find the recording {segment.recording}"
    try:
        return cut(segment, audio, options), ""
    except InputError as error:
        return None, str(error)


def read_audio_table(
    rspecifier: str,
    segments: str | os.PathLike[str] | None = None,
    options: TableOptions | None = None,
) -> AudioTable:
    """Open a table of audio, such as `scp:wav.scp`, a folder or a manifest, to iterate over `(key,
    Audio)`.

    With a `segments` file the entries are its segments, in its order; one that cannot be cut is
    left out with a warning, as in Kaldi. SegmentOptions as `options` set the limits for that.
    """
    if not segments:
        return read_table(rspecifier, "wave", options)
    path = os.fspath(segments)
    if os.path.isfile(recordings := os.path.join(rspecifier, "wav.scp")):
        rspecifier = f"scp:{recordings}"
    limits = options if isinstance(options, SegmentOptions) else SegmentOptions()
    reader = KeyedReader(rspecifier, "wave", options)
    listing = path if os.path.isfile(path) else None
    return TableReader(reader.table, _segments(reader, path, limits), listing)
