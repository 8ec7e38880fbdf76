"""Give Vosk noisy talks in packets of 20 ms, as docs/masked-audio.md does, and count its errors."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evaluation.datadir import read_map, read_recording
from evaluation.yardstick.bench import Bench
from evaluation.yardstick.experiment import word_errors
from evaluation.yardstick.pretrained import RATE, Vosk
from evaluation.yardstick.report import table
from evaluation.yardstick.tasks import TASKS
from kaldi_voicing import AudioMasker, OnlineMasker
from training.common.arguments import run

PACKET = RATE // 50


def _packets(samples: np.ndarray) -> Iterator[np.ndarray]:
    return (samples[start : start + PACKET] for start in range(0, len(samples), PACKET))


def _live(samples: np.ndarray, masker: OnlineMasker) -> Iterator[np.ndarray]:
    yield from map(masker.accept_waveform, _packets(samples))
    yield masker.input_finished()


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m evaluation.yardstick.live", description=__doc__
    )
    parser.add_argument("--data", type=Path, required=True, help="as for the yardstick")
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--sentences", type=int, default=100)
    args = parser.parse_args()
    audio = Bench(args.data, args.work).audio(TASKS["vosk"].corpus, "test")
    paths, vosk = read_map(audio.directory / "wav.scp"), Vosk()
    noisy = [copy for copy in audio.copies if copy.condition.in_noise]
    chosen = np.random.default_rng(0).permutation(len(noisy))[: args.sentences]
    errors, characters = dict.fromkeys(("no mask", "masked whole", "masked live"), 0), 0
    for copy in (noisy[n] for n in chosen):
        samples = read_recording(Path(paths[copy.key]))[0].astype(np.int16)
        whole = AudioMasker().apply(samples, RATE)
        ways = _packets(samples), [whole], _live(samples, OnlineMasker(RATE))
        said = vosk.normalise(copy.utterance.text)
        characters += len(said.split())
        for way, pieces in zip(errors, ways, strict=True):
            errors[way] += word_errors(said, vosk.normalise(vosk.transcribe_pieces(pieces)))
    rates = (f"{100 * count / characters:.1f}" for count in errors.values())
    print(table(["characters", *errors], [[str(characters), *rates]]))


if __name__ == "__main__":
    run(main)
