"""The noises and rooms of each split, and how they are spread over the speech."""

from __future__ import annotations

import dataclasses
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evaluation.yardstick import corpora, effects
from evaluation.yardstick.effects import reverberate
from evaluation.yardstick.speech import Samples, Sources, read_at
from kaldi_voicing.noise.mixing import MixOptions, active_power, mix_noise

SNRS = (0, 5, 10, 15, 20)
_SOUNDS = "moodist/public/sounds"
NOISES = {
    "train": {
        name: f"noise/{name}.flac" for name in ("city", "coffee-shop", "rain", "train", "wind")
    },
    "dev": {
        "laundry": f"{_SOUNDS}/places/laundry-room.mp3",
        "construction": f"{_SOUNDS}/places/construction-site.mp3",
        "typewriter": f"{_SOUNDS}/things/typewriter.mp3",
        "carousel": f"{_SOUNDS}/places/carousel.mp3",
    },
    "test": {
        "fan": f"{_SOUNDS}/things/ceiling-fan.mp3",
        "vehicle": "Noises/NoiseX-92/m109.wav",
        "subway": f"{_SOUNDS}/places/subway-station.mp3",
        "office": f"{_SOUNDS}/places/office.mp3",
        "siren": f"{_SOUNDS}/urban/ambulance-siren.mp3",
    },
}
ROOMS = {
    "dev": "Reverb.js/Library/DomesticLivingRoom.wav",
    "test": "Reverb.js/Library/Basement.wav",
}
MUSIC = {"dev": "music/dev", "test": "music/test"}
MUSIC_SECONDS = 60  # of each piece
# Conditions with an SNR that are reported apart. "alone" has the audio of "stream", where a front
# end of audio hears each utterance after others.
IN_ANY_NOISE = ("noisy-room", "telephone", "alone", "stream")
APART = ("babble", "music", *IN_ANY_NOISE)
ROOM_SECONDS = 0.5
BABBLE_TALKERS = 8


class Condition(NamedTuple):
    """`clean`, `room`, `whispered` or `held`; or a kind of noise or of `APART`, and its SNR."""

    kind: str
    snr: int | None = None

    @property
    def in_noise(self) -> bool:
        """Whether this counts towards the mean in noise. Masks train on babble, so it does not."""
        return self.snr is not None and self.kind not in APART


CLEAN = Condition("clean")
ROOM = Condition("room")


@dataclasses.dataclass(frozen=True)
class Passes:
    """How many times a set goes through its speech in each sort of condition."""

    clean: float = 1
    noise: float = 0
    room: float = 0
    babble: float = 0
    real: float = 0  # in each of: a noisy room, music, the telephone, whispered, and a held vowel
    stream: float = 0  # and as many alone
    snrs: tuple[int, ...] = SNRS


def _grid(kinds: Sequence[str], snrs: Sequence[int]) -> Iterator[Condition]:
    """Walk the diagonals of kinds by SNRs, so that any stretch is balanced in both."""
    diagonal = math.lcm(len(kinds), len(snrs))
    for i in itertools.count():
        yield Condition(kinds[i % len(kinds)], snrs[(i + i // diagonal) % len(snrs)])


def deal(groups: Sequence[str], passes: Passes, split: str) -> list[tuple[str, Condition]]:
    """Return the copies to make: a group of utterances, and the one condition that it is in."""
    random = np.random.default_rng(0)
    copies: list[tuple[str, Condition]] = []
    for count, conditions in (
        (passes.clean, itertools.repeat(CLEAN)),
        (passes.noise, _grid(list(NOISES[split]), passes.snrs)),
        (passes.room, itertools.repeat(ROOM)),
        (passes.babble, _grid(["babble"], passes.snrs)),
        *(
            (passes.real, _grid([kind], passes.snrs))
            for kind in ("noisy-room", "music", "telephone")
        ),
        *((passes.real, itertools.repeat(Condition(kind))) for kind in ("whispered", "held")),
        (passes.stream, _grid(["alone"], passes.snrs)),
    ):
        order = [
            groups[i] for _ in range(math.ceil(count)) for i in random.permutation(len(groups))
        ]
        copies += zip(order[: round(count * len(groups))], conditions, strict=False)
    return copies + [
        (group, Condition("stream", c.snr)) for group, c in copies if c.kind == "alone"
    ]


class Surroundings:
    """The noises and the room of one split, at one sample rate."""

    def __init__(self, sources: Sources, split: str, rate: int) -> None:
        self._sources, self._split, self._rate = sources, split, rate
        self._sounds: dict[str, Samples] = {}

    def _file(self, kind: str) -> str:
        return ROOMS[self._split] if kind == ROOM.kind else NOISES[self._split][kind]

    def _babble(self) -> Samples:
        speech = [u.read(self._rate) for u in corpora.babblers(self._sources, self._split)]
        talk = np.concatenate([x / math.sqrt(active_power(x, self._rate)) for x in speech])
        length = len(talk) // BABBLE_TALKERS
        return talk[: length * BABBLE_TALKERS].reshape(-1, length).sum(axis=0)

    def _pieces(self) -> list[Path]:
        return sorted(self._sources.find(MUSIC[self._split]).iterdir())

    def _music(self) -> Samples:
        pieces = [
            read_at(path, self._rate)[: MUSIC_SECONDS * self._rate] for path in self._pieces()
        ]
        return np.concatenate([piece / piece.std() for piece in pieces])

    def _sound(self, kind: str) -> Samples:
        if kind not in self._sounds:
            make = {"babble": self._babble, "music": self._music}.get(kind)
            self._sounds[kind] = (
                make() if make else read_at(self._sources.find(self._file(kind)), self._rate)
            )
        return self._sounds[kind]

    def identity(self, kind: str) -> object:
        """Return what tells this kind's recordings from others."""
        if kind == "babble":
            return [u.identity() for u in corpora.babblers(self._sources, self._split)]
        if kind == "music":
            return [path.stat().st_size for path in self._pieces()]
        if kind in IN_ANY_NOISE:
            return [self.identity(each) for each in (*NOISES[self._split], ROOM.kind)]
        return (
            kind in (CLEAN.kind, "whispered", "held")
            or self._sources.find(self._file(kind)).stat().st_size
        )

    def _in_room(self, samples: Samples) -> Samples:
        return reverberate(samples, self._sound(ROOM.kind)[: round(ROOM_SECONDS * self._rate)])

    def apply(
        self, speech: Samples, condition: Condition, key: str, group: str = ""
    ) -> tuple[Samples, float]:
        """Return the speech in a condition, and the gain that kept a mixture from clipping.

        `key` picks the stretch of noise. Where any noise will do, `group` picks that.
        """
        kind, rate = condition.kind, self._rate
        if kind in (ROOM.kind, "noisy-room"):
            speech = self._in_room(speech)
        if condition.snr is None:
            change = {"whispered": effects.whispered, "held": effects.with_a_held_vowel}.get(kind)
            return change(speech, rate) if change else speech, 1
        noise = kind
        if kind in IN_ANY_NOISE:
            noises, key = list(NOISES[self._split]), key.rpartition("-")[2]
            noise = noises[zlib.crc32(f"{group} {condition.snr}".encode()) % len(noises)]
        mixture = mix_noise(
            speech, self._sound(noise), rate, MixOptions(snr=condition.snr), key=key
        )
        noisy = mixture.noisy.astype(np.float64)
        return effects.telephone(noisy, rate) if kind == "telephone" else noisy, mixture.gain
