"""Praat's voice report and CPPS, under our columns' names. As a script: SCP CSV [--no-cpps]."""

from __future__ import annotations

import csv
import re
import sys
from pathlib import Path

import numpy as np
import parselmouth
from parselmouth.praat import call

FLOOR, CEILING = 75, 600  # Praat's defaults
# Our column, the start of its line in the report, and the factor to our unit.
_LINES = (
    ("f0_median_hz", "Median pitch", 1),
    ("f0_sd_hz", "Standard deviation", 1),
    ("f0_min_hz", "Minimum pitch", 1),
    ("f0_max_hz", "Maximum pitch", 1),
    ("unvoiced", "Fraction of locally unvoiced frames", 1),
    ("jitter_local_percent", "Jitter (local)", 1),
    ("jitter_absolute_us", "Jitter (local, absolute)", 1e6),
    ("jitter_rap_percent", "Jitter (rap)", 1),
    ("jitter_ppq5_percent", "Jitter (ppq5)", 1),
    ("shimmer_local_percent", "Shimmer (local)", 1),
    ("shimmer_local_db", "Shimmer (local, dB)", 1),
    ("shimmer_apq3_percent", "Shimmer (apq3)", 1),
    ("shimmer_apq5_percent", "Shimmer (apq5)", 1),
    ("shimmer_apq11_percent", "Shimmer (apq11)", 1),
    ("hnr_db", "Mean harmonics-to-noise ratio", 1),
    ("voice_breaks", "Number of voice breaks", 1),
    ("cycles", "Number of periods", 1),
)


def praat_report(
    sound: parselmouth.Sound, floor: float = FLOOR, cpps: bool = True
) -> dict[str, float]:
    """Use the cross-correlation tracker, as Praat's manual advises for voices."""
    pitch = sound.to_pitch_cc(pitch_floor=floor, pitch_ceiling=CEILING)
    pulses = call([sound, pitch], "To PointProcess (cc)")
    text = call([sound, pitch, pulses], "Voice report", 0, 0, floor, CEILING, 1.3, 1.6, 0.03, 0.45)
    found = {}
    for name, start, factor in _LINES:
        number = re.search(rf"{re.escape(start)}: (-?[\d.]+(E-?\d+)?)", text)
        found[name] = factor * float(number[1]) if number else np.nan
    found["voiced_percent"] = 100 - found.pop("unvoiced")
    found["f0_range_hz"] = found["f0_max_hz"] - found["f0_min_hz"]
    if cpps:
        cepstra = call(sound, "To PowerCepstrogram", 60, 0.002, 5000, 50)
        settings = False, 0.01, 0.001, 60, 330, 0.05, "parabolic", 0.001, 0, "Straight", "Robust"
        found["cpps_db"] = call(cepstra, "Get CPPS", *settings)
    return found


def main() -> None:
    lines = (line.split(maxsplit=1) for line in Path(sys.argv[1]).read_text().splitlines())
    cpps = "--no-cpps" not in sys.argv
    rows = [{"key": key, **praat_report(parselmouth.Sound(path), cpps=cpps)} for key, path in lines]
    with open(sys.argv[2], "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
