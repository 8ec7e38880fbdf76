"""Add a drone and a gusty hiss to a recording, at 5 dB.

Usage: python egs/demo/add_noise.py <audio-file> <noisy-wav>
"""

from __future__ import annotations

import sys

import numpy as np
import soundfile
from scipy.signal import lfilter

from kaldi_voicing import VoicingError, formats
from kaldi_voicing.noise.mixing import MixOptions, mix_noise


def main(source: str, target: str) -> None:
    audio = formats.read_audio(source)
    rate = round(audio.sample_rate)
    speech = np.pad(audio.read(), rate // 4)
    time = np.arange(len(speech)) / rate
    hiss = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=len(time)))
    drone = sum(np.sin(2 * np.pi * 60 * n * time) / n for n in range(1, 20))
    noise = 1000 * (hiss * (1 + 0.4 * np.sin(2 * np.pi * 0.7 * time)) + drone)
    noisy = mix_noise(speech, noise, rate, MixOptions(snr=5), key="demo").noisy
    soundfile.write(target, np.rint(noisy).astype(np.int16), rate)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except VoicingError as error:
        sys.exit(f"ERROR (add_noise.py) {error}")
