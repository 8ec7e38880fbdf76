"""A PyPI peer as a whole program: wav.scp in, ark out.

Usage: python peer.py swift|rapt|praat|fbank <wav.scp> <ark>
"""

from __future__ import annotations

import struct
import sys
import wave
from pathlib import Path

import numpy as np


def fbank(samples: np.ndarray, rate: int) -> np.ndarray:
    import kaldi_native_fbank as knf

    options = knf.FbankOptions()
    options.frame_opts.samp_freq, options.frame_opts.dither = rate, 0
    computer = knf.OnlineFbank(options)
    computer.accept_waveform(rate, samples.tolist())
    computer.input_finished()
    return np.array([computer.get_frame(t) for t in range(computer.num_frames_ready)])


def main(name: str, script: str, archive: str) -> None:
    from evaluation.benchmarks import trackers

    with open(archive, "wb") as ark:
        for key, path in map(str.split, Path(script).read_text().splitlines()):
            with wave.open(path) as file:
                rate, data = file.getframerate(), file.readframes(file.getnframes())
            samples = np.frombuffer(data, "<i2").astype(np.float32)
            if name == "fbank":
                rows = fbank(samples, rate)
            else:
                rows = getattr(trackers, name)(samples, rate)[1][:, None]
            ark.write(
                f"{key} \0BFM ".encode() + struct.pack("<bibi", 4, len(rows), 4, rows.shape[1])
            )
            ark.write(rows.astype("<f4").tobytes())


if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])
    main(*sys.argv[1:])
