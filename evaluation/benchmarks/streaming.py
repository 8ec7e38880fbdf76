"""What streaming costs, in one process: latency, time beside the batch call, and memory."""

from __future__ import annotations

import resource
import sys
import time
import timeit
import wave
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from kaldi_voicing import Extractor, OnlineExtractor, OnlineMasker
from kaldi_voicing.features import DEFAULT_FEATURES, FEATURES

RATE, SECONDS = 16000, 20
CHOSEN = ["kaldi-mfcc", "masked-mfcc", "kaldi-pitch", "tone", "periodicity"]
CHOSEN += [",".join(DEFAULT_FEATURES), "mask", "snr", "pitch", "pwcc", "spade"]


def push(extractor: OnlineExtractor | OnlineMasker, pieces: Iterable[np.ndarray]) -> None:
    extractor.reset()
    for piece in pieces:
        extractor.accept_waveform(piece)
    extractor.input_finished()


def fastest(functions: list[Callable[[], object]]) -> np.ndarray:
    """Return each one's least CPU time over rounds in which they take turns."""
    clock = partial(timeit.timeit, number=1, timer=time.thread_time)
    return np.min([[clock(function) for function in functions] for _ in range(15)], axis=0)


def times(samples: np.ndarray) -> list[list[object]]:
    rows: list[list[object]] = []
    for features in CHOSEN:
        online = OnlineExtractor(RATE, features)
        cuts = [np.split(samples, SECONDS * per_second) for per_second in (1, 10, 100)]
        batch, *streams = fastest(
            [partial(Extractor(features).compute, samples, RATE)]
            + [partial(push, online, pieces) for pieces in cuts]
        )
        rows.append([features, round(1000 * online.latency), 1e4 * batch / SECONDS])
        rows[-1] += [seconds / batch for seconds in streams]
    return rows


def peak_megabytes(samples: np.ndarray) -> Iterable[list[object]]:
    """All features, in pieces of a second."""
    extractor, pieces, done = OnlineExtractor(RATE, FEATURES), np.split(samples, SECONDS), 0
    for minutes in (1, 60, 600):
        for second in range(done, 60 * minutes):
            extractor.accept_waveform(pieces[second % SECONDS])
        done = 60 * minutes
        yield [minutes, f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.1f}"]


def main() -> None:
    from evaluation.benchmarks.timing import print_table

    with wave.open("1h.wav") as file:
        samples = np.frombuffer(file.readframes(RATE * SECONDS), "<i2")
    print_table(["minutes streamed", "peak MB"], peak_megabytes(samples))
    pieces = [f"pieces of {length}, × batch" for length in ("1 s", "100 ms", "10 ms")]
    print_table(["features", "latency, ms", "batch, µs per frame", *pieces], times(samples))


if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])
    main()
