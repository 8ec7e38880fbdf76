"""How near each kernel runs to the arithmetic limit, on the best instruction set.

The limit is the rate of multiply-adds that peak.c reaches with nothing but registers.
A kernel's operations are counted from its loops: a multiply-add, an add, a min or a
select on one float is one, and on a double two. Loads, shuffles and idle lanes count nothing.
"""

from __future__ import annotations

import subprocess
import sys
import timeit
import wave
from collections.abc import Callable
from pathlib import Path

import numpy as np

from kaldi_voicing import Extractor, FeatureOptions
from kaldi_voicing._core import ffi, lib
from kaldi_voicing.features import instruction_sets

SECONDS = 30
BINS, BANDS = 257, 24
MEAN_AND_WINDOW = 6  # per sample
ABERTH_SWEEPS = 6  # what a tile of speech typically needs

# name: (features, input rate, the row whose time is taken off, operations per frame)
KERNELS = {
    "periodicity": ("periodicity", 8000, "", 4 * 240 + sum(243 - m for m in range(20, 121))),
    "resampling, 16 to 8 kHz": ("periodicity", 16000, "periodicity", 80 * 49),
    "pitch, `nccf`": ("pitch", 8000, "", 80 * 33 + 8 * 300 + 116 * (80 + 8 + 34) + 2 * 201),
    "LPC": ("lpcc", 8000, "", MEAN_AND_WINDOW * 240 + 2 * (13 * 234 + 160)),
    "roots and slopes": ("alphas", 8000, "LPC", ABERTH_SWEEPS * 12 * (52 + 12 * 7 + 22) + 700),
    "FFT and mel": ("fbank", 8000, "", MEAN_AND_WINDOW * 256 + 256 * 24 + 129 * 18 + 2 * BINS),
    "distance and medians": ("distance", 8000, "FFT and mel", BINS * (58 + 105 + 4) + 20 * 90),
    "SPADE": ("spade", 8000, "", BANDS * (80 * (17 + 62) + 3 * 62 + 3 * 100 + 4 * 61 + 90)),
}


def arithmetic_limit() -> float:
    flags = {"avx512": "-DLANES=16 -mavx512f", "avx2": "-DLANES=8 -mavx2 -mfma"}
    chosen = flags.get(instruction_sets()[-1], "-DLANES=4").split()
    source = Path(__file__).with_name("peak.c")
    subprocess.run(["cc", "-O2", "-ffp-contract=fast", *chosen, source, "-o", "peak"], check=True)
    return float(subprocess.check_output(["./peak"]))


def fastest(function: Callable[[], object]) -> float:
    return min(timeit.repeat(function, number=1, repeat=40))


def mixture_seconds(frames: int, dim: int, pdfs: int, size: int) -> float:
    random = np.random.default_rng(0)
    shapes = [(frames, dim), (pdfs * size, dim), (pdfs * size,), (frames, pdfs)]
    x, weights, bias, out = (
        ffi.from_buffer("float[]", random.standard_normal(shape, np.float32)) for shape in shapes
    )
    offsets = list(range(0, pdfs * size + 1, size))
    return fastest(
        lambda: lib.kv_mixture_scores(
            lib.KV_ISA_BEST, x, frames, dim, weights, bias, offsets, pdfs, out
        )
    )


def main() -> None:
    from evaluation.benchmarks.timing import print_table

    with wave.open("1h.wav") as file:
        wide = np.frombuffer(file.readframes(16000 * SECONDS), "<i2")
    audio = {16000: wide, 8000: wide[::2].copy()}
    limit = arithmetic_limit()
    totals, rows = {"": 0.0}, []
    for name, (features, rate, base, operations) in KERNELS.items():
        compute = Extractor(features, FeatureOptions(pitch_method="nccf")).compute
        totals[name] = fastest(lambda: compute(audio[rate], rate)) / (100 * SECONDS)  # noqa: B023
        rows.append((name, totals[name] - totals[base], operations))
    rows.append(("mixtures, 1,000 × 98", mixture_seconds(960, 98, 100, 10) / 960, 1000 * (98 + 16)))
    print(f"\nThe limit: {limit / 1e9:.1f} G operations a second")
    print_table(
        ["kernel", "µs per frame", "operations per frame", "% of the limit"],
        [[name, 1e6 * s, count, round(100 * count / s / limit)] for name, s, count in rows],
    )


if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])
    main()
