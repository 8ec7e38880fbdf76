"""What a recogniser is, and the sets and features that it can ask for."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from copy import copy as shallow_copy
from pathlib import Path
from typing import Protocol

from evaluation.yardstick.cache import Cache
from evaluation.yardstick.conditions import Passes
from evaluation.yardstick.features import Features, make_features
from evaluation.yardstick.front_ends import mixed_back, processed
from evaluation.yardstick.sets import AudioSet, Copy, Corpus, make_set
from evaluation.yardstick.speech import Sources
from evaluation.yardstick.systems import System
from evaluation.yardstick.tuning import Axis, Setting
from kaldi_voicing.errors import InputError

Hypotheses = Mapping[str, str]


class Bench:
    """The data and the cache of one run."""

    def __init__(self, data: Path, work: Path) -> None:
        self.sources = Sources(data)
        self.cache = Cache(work)
        self._sets: dict[object, AudioSet] = {}
        self._features: dict[object, Features] = {}
        self._outputs: dict[object, Path] = {}
        self._front_end: tuple[str, float] | None = None

    def through(self, audio_command: str, share: float) -> Bench:
        """Return a bench whose dev and test audio has been through a command, and has this share of
        the input mixed back."""
        view = shallow_copy(self)
        view._front_end = audio_command, share
        return view

    def audio(self, corpus: Corpus, split: str, passes: Passes | None = None) -> AudioSet:
        """Return a set. Unless `passes` says otherwise, the training set is clean."""
        passes = passes or corpus.passes.get(split, Passes())
        key = corpus.name, split, passes
        if key not in self._sets:
            self._sets[key] = make_set(self.cache, self.sources, corpus, split, passes)
        audio = self._sets[key]
        if self._front_end is None or split == "train":
            return audio
        command, share = self._front_end
        if (key, command) not in self._outputs:
            self._outputs[key, command] = processed(self.cache, self.sources.root, command, audio)
        return mixed_back(self.cache, audio, self._outputs[key, command], share)

    def features(self, command: str, audio: AudioSet, kind: str = "mfcc") -> Features:
        """Return a command's features of a set."""
        key = command, kind, audio.directory
        if key not in self._features:
            self._features[key] = make_features(self.cache, command, kind, audio)
        return self._features[key]

    def features_like(
        self, training: Features, command: str, audio: AudioSet, kind: str = "mfcc"
    ) -> Features:
        """Return features for a model that was trained on `training`."""
        features = self.features(command, audio, kind)
        if features.columns != training.columns:
            raise InputError(
                f"{features.directory / 'feats.ark'}: has {features.columns} columns, but the "
                f"models were trained on {training.columns}"
            )
        return features


@dataclasses.dataclass(frozen=True)
class Decoder:
    """A trained system that is ready to decode one set. `inputs` names all that it depends on."""

    inputs: object
    axes: tuple[Axis, ...]
    decode: Callable[[Setting], Hypotheses]
    # What the hypotheses are counted against, if not the transcripts.
    references: Hypotheses | None = None

    def reference(self, copy: Copy) -> str:
        """Return the right hypothesis."""
        return copy.utterance.text if self.references is None else self.references[copy.key]


class Recogniser(Protocol):
    """A way to train and decode."""

    def supports(self, system: System) -> bool:
        """Tell whether the system can be run."""

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Train the system, unless the cache has its models, and prepare to decode a split."""
