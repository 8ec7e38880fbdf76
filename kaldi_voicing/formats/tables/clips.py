"""The audio of a corpus's clips, and of a segments file's lines."""

from __future__ import annotations

import functools

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.audio.reader import htk_source, open_audio, read_archived_audio
from kaldi_voicing.formats.audio.recording import Audio, Excerpt, HeldAudio, Spool, StoredAudio
from kaldi_voicing.formats.audio.wav import read_plain_wav
from kaldi_voicing.formats.corpora.corpus import Clip
from kaldi_voicing.formats.options import SegmentOptions, TableOptions
from kaldi_voicing.formats.segment_lines import Segment
from kaldi_voicing.formats.source import Source, split_offset


def cut(segment: Segment, audio: StoredAudio, options: SegmentOptions) -> Excerpt:
    """Return a segment's samples. Lengths are float32, so that every border is Kaldi's."""
    name, rate = f"segment {segment.key} of {audio.name}", np.float32(audio.sample_rate)
    seconds = np.float32(audio.num_samples) / rate
    latest = float(seconds + np.float32(options.max_overshoot))
    start, end = segment.start, segment.end
    if start > float(seconds) or end > latest:
        raise InputError(f"{name}: {start:g} to {end:g} s is out of the {seconds:g} s recorded")
    if end < 0 or end > float(seconds):
        end = float(seconds)
    if end - start < float(np.float32(options.min_segment_length)):
        raise InputError(f"{name}: too short, under {options.min_segment_length:g} s")
    if (segment.channel or 0) >= audio.num_channels:
        raise InputError(f"{name}: there is no channel {segment.channel}")
    first, stop = (min(int(time * float(rate) + 0.5), audio.num_samples) for time in (start, end))
    return Excerpt(name, audio, first, stop, segment.channel)


def open_recording(clip: Clip, options: TableOptions) -> Audio:
    """Return the whole of a clip's recording."""
    place = clip.place
    if (
        place[-4:].lower() == ".wav"
        and not htk_source(options)
        and (plain := read_plain_wav(place))
    ):
        return HeldAudio(place, *plain)
    with naming(place):
        if not clip.is_path and place.endswith("|") and not options.allow_pipes:
            raise InputError("this is a command, and --allow-pipes=false forbids those")
        source = Source(place, is_path=clip.is_path)
        if clip.is_path or split_offset(place)[1] is None:
            return open_audio(source, place, options)
        with source:
            return read_archived_audio(source, place, Spool())


class Clips:
    """Loads clips. The last few recordings that were cut stay decoded."""

    def __init__(self, options: TableOptions) -> None:
        self._options, self._spool = options, Spool()
        self._limits = options if isinstance(options, SegmentOptions) else SegmentOptions()
        self._stored = functools.lru_cache(maxsize=8)(self._store)

    def _store(self, recording: Clip) -> StoredAudio:
        audio = open_recording(recording, self._options)
        return audio if isinstance(audio, StoredAudio) else self._spool.keep(audio)

    def load(self, clip: Clip) -> Audio:
        if clip.start is None:
            return open_recording(clip, self._options)
        whole = self._stored(Clip("", clip.place, is_path=clip.is_path))
        excerpt = cut(
            Segment(clip.key, clip.place, clip.start, clip.end, clip.channel), whole, self._limits
        )
        excerpt.guesses_channel = clip.is_path
        return excerpt
