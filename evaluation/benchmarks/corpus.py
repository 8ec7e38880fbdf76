"""Write the audio that the benchmarks read, from AN4, into the current directory.

Usage: python corpus.py <an4-directory>
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import soundfile

RATE = 16000


def main(an4: Path) -> None:
    recordings, lines = [], []
    for path in sorted(an4.glob("wav/**/*.flac"), key=lambda path: path.stem):
        recordings.append(soundfile.read(path, dtype="int16")[0])
        soundfile.write(f"{path.stem}.wav", recordings[-1], RATE)
        lines.append(f"{path.stem} {path.stem}.wav\n")
    if not lines:
        sys.exit(f"no FLAC files under {an4}/wav")
    Path("an4.scp").write_text("".join(lines))
    Path("one.scp").write_text(lines[0])
    Path("ten.scp").write_text("".join(f"{i}-{line}" for i in range(10) for line in lines))
    hour = np.resize(np.concatenate(recordings), 3600 * RATE)
    for hours in (1, 10):
        with soundfile.SoundFile(f"{hours}h.wav", "w", RATE, 1, "PCM_16") as file:
            for _ in range(hours):
                file.write(hour)
        Path(f"{hours}h.scp").write_text(f"long {hours}h.wav\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
