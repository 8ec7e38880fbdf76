"""What masked audio costs in one process: beside masked features, in packets, and per call."""

from __future__ import annotations

import resource
import sys
import wave
from functools import partial
from pathlib import Path

import numpy as np

from kaldi_voicing import AudioMasker, Extractor, OnlineMasker
from kaldi_voicing.noise.mixing import resample

RATE, SECONDS, CALLS = 16000, 20, 200


def _megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def memory_of_a_call(samples: np.ndarray, kept: list[OnlineMasker]) -> float:
    """Return the kB that each further call adds. Each has had two seconds of packets."""
    for call in range(CALLS + 1):
        kept.append(OnlineMasker(RATE))
        for packet in np.split(samples[: 2 * RATE], 100):
            kept[-1].accept_waveform(packet)
        if call == 0:
            start = _megabytes()
    return 1024 * (_megabytes() - start) / CALLS


def take_turns(maskers: list[OnlineMasker], packets: list[np.ndarray]) -> None:
    """Give each call a packet in turn, as a server does, so that no state stays in the cache."""
    for packet in packets:
        for masker in maskers:
            masker.accept_waveform(packet)


def main() -> None:
    from evaluation.benchmarks.streaming import fastest, push
    from evaluation.benchmarks.timing import print_table

    with wave.open("1h.wav") as file:
        speech = np.frombuffer(file.readframes(RATE * SECONDS), "<i2")
    kept: list[OnlineMasker] = []
    print(f"A call at 16 kHz holds {memory_of_a_call(speech, kept):.0f} kB.")
    rows = []
    for rate in 8000, 16000, 48000:
        samples = resample(speech, RATE, rate).astype(np.int16)
        packets = np.split(samples, 50 * SECONDS)
        calls = [OnlineMasker(rate) for _ in range(CALLS)]
        features, whole, live, server = fastest(
            [
                partial(Extractor("masked-mfcc").compute, samples, rate),
                partial(AudioMasker().apply, samples, rate),
                partial(push, OnlineMasker(rate), packets),
                partial(take_turns, calls, packets[:25]),
            ]
        )
        rows.append([rate, round(1000 * calls[0].latency), whole / features, live / whole])
        rows[-1].append(round(CALLS * 0.5 / server))
    head = ["rate", "ms behind", "whole, × `masked-mfcc`", "packets of 20 ms, × whole"]
    print_table([*head, "live calls on one core"], rows)


if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])
    main()
