"""Write the audio of a training, dev or test set as a Kaldi data directory."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

from evaluation.datadir import write_data, write_recording
from evaluation.yardstick.cache import Cache
from evaluation.yardstick.conditions import CLEAN, Condition, Passes, Surroundings, deal
from evaluation.yardstick.speech import Sources, Utterance
from kaldi_voicing.errors import InputError


@dataclasses.dataclass(frozen=True)
class Corpus:
    """Where speech comes from, and how much of it the dev and test sets hold."""

    name: str
    rate: int
    read: Callable[[Sources, str], list[Utterance]]
    passes: Mapping[str, Passes]


@dataclasses.dataclass(frozen=True)
class Copy:
    """An utterance in a condition. `source` is the utterance's number in its split."""

    key: str
    speaker: str
    source: int
    utterance: Utterance
    condition: Condition


@dataclasses.dataclass(frozen=True)
class AudioSet:
    """A data directory with `wav.scp`, `clean.scp` and `utt2num_frames`, and what it holds."""

    label: str
    directory: Path
    rate: int
    copies: list[Copy]

    def inherit(self, clean: AudioSet, table: Mapping[str, str]) -> dict[str, str]:
        """Give each copy the entry that its utterance has in a table of the clean set."""
        entries = {copy.source: table[copy.key] for copy in clean.copies if copy.key in table}
        return {copy.key: entries[copy.source] for copy in self.copies if copy.source in entries}


def plan_copies(utterances: list[Utterance], passes: Passes, split: str) -> list[Copy]:
    """Give each copy of a group its own speaker name. Each part is balanced by itself."""
    parts: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for source, utterance in enumerate(utterances):
        parts[utterance.part][utterance.group].append(source)
    copies = []
    speakers = 0
    for groups in parts.values():
        for group, condition in deal(list(groups), passes, split):
            speakers += 1
            speaker = f"{speakers:05d}_{condition.kind}"
            speaker += "" if condition.snr is None else f"_{condition.snr}"
            for source in groups[group]:
                key = f"{speaker}-{source:05d}"
                copies.append(Copy(key, speaker, source, utterances[source], condition))
    return copies


def frame_count(samples: int, rate: int) -> int:
    """Return the number of frames of 25 ms, 10 ms apart, that Kaldi finds."""
    return max(0, 1 + (samples - rate // 40) // (rate // 100))


def make_set(
    cache: Cache, sources: Sources, corpus: Corpus, split: str, passes: Passes
) -> AudioSet:
    """Return a set, which is written unless the cache has it."""
    copies = plan_copies(corpus.read(sources, split), passes, split)
    if not copies:
        raise InputError(f"{sources.root}: has no {split} speech for {corpus.name}")
    rate = corpus.rate
    surroundings = Surroundings(sources, split, rate)

    def build(directory: Path) -> None:
        (directory / "wav").mkdir()
        files: dict[str, dict[str, str]] = defaultdict(dict)
        by_source = defaultdict(list)
        for copy in copies:
            by_source[copy.utterance].append(copy)
        for utterance, its_copies in by_source.items():
            speech = utterance.read(rate)
            clean = write_recording(directory / f"wav/{its_copies[0].source}.wav", speech, rate)
            for copy in its_copies:
                try:
                    heard, gain = surroundings.apply(
                        speech, copy.condition, copy.key, utterance.group
                    )
                except InputError as error:
                    raise InputError(f"{utterance.files[0]}: {copy.key}: {error}") from None
                files["wav.scp"][copy.key] = files["clean.scp"][copy.key] = clean
                if copy.condition != CLEAN:
                    path = directory / f"wav/{copy.key}.wav"
                    files["wav.scp"][copy.key] = write_recording(path, heard, rate)
                if gain < 1:
                    path = directory / f"wav/{copy.key}-speech.wav"
                    files["clean.scp"][copy.key] = write_recording(path, gain * speech, rate)
                files["text"][copy.key] = utterance.text
                files["utt2spk"][copy.key] = copy.speaker
                files["utt2num_frames"][copy.key] = str(frame_count(len(heard), rate))
        write_data(directory, files)

    kinds = sorted({copy.condition.kind for copy in copies})
    inputs = (
        rate,
        [(copy.key, copy.utterance.identity()) for copy in copies],
        [surroundings.identity(kind) for kind in kinds],
    )
    label = f"{corpus.name}-{split}"
    return AudioSet(label, cache.entry(f"audio/{label}", inputs, build), rate, copies)
