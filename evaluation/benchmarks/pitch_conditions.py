"""FDA in eight conditions. The dev sentences get other noises, rooms and settings than the test."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import signal

from evaluation.benchmarks import fda
from evaluation.yardstick import conditions
from evaluation.yardstick.speech import Sources, read_at
from kaldi_voicing.noise.mixing import MixOptions, mix_noise, resample

RATE = 16000
SNR, HUM_SNR = 5, 15
NAMES = ("clean", "babble", "café", "subway", "telephone", "room", "hum", "child")
_PLACES = "moodist/public/sounds/places"
RECORDINGS = {
    "dev": {"café": f"{_PLACES}/restaurant.mp3", "subway": f"{_PLACES}/laundry-room.mp3"},
    "test": {"café": f"{_PLACES}/cafe.mp3", "subway": f"{_PLACES}/subway-station.mp3"},
}
MAINS = {"dev": 50, "test": 60}
FASTER = {"dev": 1.45, "test": 1.6}
PASSBAND = {"dev": (250, 3300), "test": (300, 3400)}


def _hum(hertz: float) -> np.ndarray:
    """Return 20 s of the harmonics up to 2 kHz, each as weak as its number says."""
    numbers = np.arange(1, 2000 // hertz)[:, None]
    phases = np.random.default_rng(0).random(numbers.shape)
    turns = hertz * numbers * np.arange(20 * RATE) / RATE + phases
    return 1000 * np.sum(np.sin(2 * np.pi * turns) / numbers, axis=0)


def load(data: Path, part: str) -> dict[str, list[fda.Utterance]]:
    """Return the sentences of `dev` or `test` in each condition, at 16 kHz."""
    sources = Sources(data)
    around = conditions.Surroundings(sources, part, RATE)
    noises = {name: read_at(sources.find(file), RATE) for name, file in RECORDINGS[part].items()}
    noises["hum"] = _hum(MAINS[part])
    telephone = signal.butter(4, PASSBAND[part], "bandpass", fs=RATE, output="sos")
    sets: dict[str, list[fda.Utterance]] = {name: [] for name in NAMES}
    for number, utterance in enumerate(u for u in fda.load(sources.find("fda")) if u.part == part):
        speech, key = resample(utterance.samples, utterance.rate, RATE), str(number)
        heard: dict[str, np.ndarray] = {
            "clean": speech,
            "babble": around.apply(speech, conditions.Condition("babble", SNR), key)[0],
            "telephone": signal.sosfiltfilt(telephone, speech),
            "room": around.apply(speech, conditions.ROOM, key)[0],
            "child": resample(speech, round(RATE * FASTER[part]), RATE),
        }
        for name, noise in noises.items():
            options = MixOptions(snr=HUM_SNR if name == "hum" else SNR)
            heard[name] = mix_noise(speech, noise, RATE, options, key=key).noisy
        for name, samples in heard.items():
            speed = FASTER[part] if name == "child" else 1
            sets[name].append(
                utterance._replace(
                    samples=samples.astype(np.float32),
                    rate=RATE,
                    f0=speed * utterance.f0,
                    step=utterance.step / speed,
                )
            )
    return sets
