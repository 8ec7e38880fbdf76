"""Our twins of torchaudio's and lhotse's features beside theirs, in one process, on one thread."""

from __future__ import annotations

import sys
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

sys.path.append(str(Path(__file__).resolve().parents[2]))
from evaluation.benchmarks.timing import print_table

SECONDS = 10


def _milliseconds(call: Callable[[], object]) -> float:
    return 1000 * min(timeit.repeat(call, number=1, repeat=30))


def main() -> None:
    try:
        import lhotse
        import torch
        from torchaudio.compliance import kaldi
    except ImportError as error:
        print(f"\nSkipped: {error}")
        return
    from kaldi_voicing import torchaudio as ours
    from kaldi_voicing.lhotse import VoicingFbank, VoicingFbankConfig

    torch.set_num_threads(1)
    speech = soundfile.read(Path(__file__).parents[2] / "egs/demo/synthetic.wav", dtype="float32")[
        0
    ]
    waveform = torch.from_numpy(np.resize(speech, (1, SECONDS * 16000)))
    pairs: dict[str, list[Callable[[], object]]] = {
        f"torchaudio's `{name}`": [
            partial(getattr(m, name), waveform, **more) for m in (kaldi, ours)
        ]
        for name, more in (("fbank", {"num_mel_bins": 80}), ("mfcc", {}), ("spectrogram", {}))
    }
    for title, masked in ("lhotse's `Fbank`", False), ("the same, and ours masked", True):
        extractors = lhotse.Fbank(), VoicingFbank(VoicingFbankConfig(masked=masked))
        pairs[title] = [partial(extractor.extract, waveform, 16000) for extractor in extractors]
    times = {title: [*map(_milliseconds, calls)] for title, calls in pairs.items()}
    rows = ([title, theirs, mine, theirs / mine] for title, (theirs, mine) in times.items())
    print_table([f"{SECONDS} s of audio", "theirs, ms", "ours, ms", "times as fast"], rows)


if __name__ == "__main__":
    main()
