"""Draw what the speech mask does to a recording, and the pitch that is found in it."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from kaldi_voicing.errors import InputError
from kaldi_voicing.features import Extractor, FeatureOptions
from kaldi_voicing.plotting.voicing import draw_pitch

_BINS = 64
_RANGE = 11  # of the log energies that are drawn: about 48 dB
_TICKS = (250, 1000, 2000, 4000, 7000)


def draw_masking(
    samples: np.ndarray,
    sample_rate: float,
    options: FeatureOptions | None = None,
    title: str = "",
    start: float = 0.0,
) -> Figure:
    """Return a figure of the mel spectrogram, the mask, the masked spectrogram and `pitch`.

    The arguments are those of `kaldi_voicing.plotting.voicing.draw`.
    """
    rate = (options and options.sample_frequency) or sample_rate
    low, high = 60, min(rate / 2, 8000)
    extractor = Extractor(
        "pitch,kaldi-fbank,speech-mask,masked-fbank",
        options,
        num_mel_bins=_BINS,
        low_freq=low,
        high_freq=high,
        use_energy=False,
        use_log_fbank=True,
        delta_order=0,
    )
    rows = extractor.compute_stream([samples], sample_rate)
    if len(rows) == 0:
        raise InputError(f"no frame fits in {len(samples) / sample_rate:g} s of audio")
    times = start + extractor.frame_times(len(rows), sample_rate)
    heard, mask, masked = np.hsplit(rows[:, 1:], 3)
    half = extractor.options.frame_shift / 2000
    extent = (times[0] - half, times[-1] + half, np.log1p(low / 700), np.log1p(high / 700))
    ticks = [hertz for hertz in _TICKS if hertz < high]
    levels = heard.max() - _RANGE, heard.max()

    figure = Figure(figsize=(10, 7), dpi=100, layout="constrained")
    axes = figure.subplots(4, sharex=True, height_ratios=[2, 2, 2, 1.4])
    panels = (
        ("As heard", heard, "Greys", levels),
        ("Speech mask", mask, "Blues", (0, 1)),
        ("Masked", masked, "Greys", levels),
    )
    for panel, (name, values, colours, (least, most)) in zip(axes, panels, strict=False):
        panel.imshow(
            values.T, colours, aspect="auto", origin="lower", extent=extent, vmin=least, vmax=most
        )
        panel.set_yticks(np.log1p(np.array(ticks) / 700), map(str, ticks))
        panel.set_ylabel(f"{name}\n(Hz)")
    axes[0].set_title(title, parse_math=False)
    draw_pitch(axes[3], times, rows[:, 0])
    axes[3].set(xlabel="Time (s)", xlim=(start, start + len(samples) / sample_rate))
    figure.align_ylabels()
    return figure
