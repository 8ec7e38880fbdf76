"""The noises and rooms of each split, and how they are spread over the speech."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from egs.yardstick import corpora
from egs.yardstick.speech import Samples, Sources, read_at
from kaldi_voicing.noise import MixOptions, active_power, mix_noise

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
ROOM_SECONDS = 0.5
BABBLE_TALKERS = 8


class Condition(NamedTuple):
    """`clean`, `room`, or `babble` or a kind of noise with its SNR in dB."""

    kind: str
    snr: int | None = None

    @property
    def in_noise(self) -> bool:
        """Whether this counts towards the mean in noise. Masks train on babble, so it does not."""
        return self.snr is not None and self.kind != "babble"


CLEAN = Condition("clean")
ROOM = Condition("room")


@dataclasses.dataclass(frozen=True)
class Passes:
    """How many times a set goes through its speech in each sort of condition."""

    clean: float = 1
    noise: float = 0
    room: float = 0
    babble: float = 0


def _grid(kinds: Sequence[str]) -> Iterator[Condition]:
    """Walk the diagonals of kinds by SNRs, so that any stretch is balanced in both."""
    diagonal = math.lcm(len(kinds), len(SNRS))
    for i in itertools.count():
        yield Condition(kinds[i % len(kinds)], SNRS[(i + i // diagonal) % len(SNRS)])


def deal(groups: Sequence[str], passes: Passes, split: str) -> list[tuple[str, Condition]]:
    """Return the copies to make: a group of utterances, and the one condition that it is in."""
    random = np.random.default_rng(0)
    copies: list[tuple[str, Condition]] = []
    for count, conditions in (
        (passes.clean, itertools.repeat(CLEAN)),
        (passes.noise, _grid(list(NOISES[split]))),
        (passes.room, itertools.repeat(ROOM)),
        (passes.babble, _grid(["babble"])),
    ):
        order = [
            groups[i] for _ in range(math.ceil(count)) for i in random.permutation(len(groups))
        ]
        copies += zip(order[: round(count * len(groups))], conditions, strict=False)
    return copies


def reverberate(speech: Samples, response: Samples) -> Samples:
    """Return the speech as heard in a room, as long as it was and with the same peak."""
    from scipy.signal import fftconvolve

    speech = speech - speech.mean()
    direct = int(np.abs(response).argmax())
    heard = fftconvolve(speech, response)[direct : direct + len(speech)]
    return heard * (np.abs(speech).max() / max(np.abs(heard).max(), 1e-9))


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

    def _sound(self, kind: str) -> Samples:
        if kind not in self._sounds:
            self._sounds[kind] = (
                self._babble()
                if kind == "babble"
                else read_at(self._sources.find(self._file(kind)), self._rate)
            )
        return self._sounds[kind]

    def identity(self, kind: str) -> object:
        """Return what tells this kind's recordings from others."""
        if kind == "babble":
            return [u.identity() for u in corpora.babblers(self._sources, self._split)]
        return kind == CLEAN.kind or self._sources.find(self._file(kind)).stat().st_size

    def apply(self, speech: Samples, condition: Condition, key: str) -> tuple[Samples, float]:
        """Return the speech in a condition, and the gain that kept a mixture from clipping.

        `key` picks the stretch of noise.
        """
        if condition == CLEAN:
            return speech, 1
        sound = self._sound(condition.kind)
        if condition.snr is None:
            return reverberate(speech, sound[: round(ROOM_SECONDS * self._rate)]), 1
        mixture = mix_noise(speech, sound, self._rate, MixOptions(snr=condition.snr), key=key)
        return mixture.noisy.astype(np.float64), mixture.gain
