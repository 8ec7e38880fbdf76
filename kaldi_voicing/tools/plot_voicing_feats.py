"""plot-voicing-feats: one recording's features as a picture."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_voicing import formats
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.features import FeatureOptions
from kaldi_voicing.formats.audio.recording import Spool
from kaldi_voicing.option import option
from kaldi_voicing.presets import PresetOptions
from kaldi_voicing.tools.cli import Call, log
from kaldi_voicing.tools.cli.feature_config import KALDI_FEATURE_OPTIONS
from kaldi_voicing.tools.cli.feature_options import FeatureTool

USAGE = """
Draw the spectrogram, voicing mask, pitch, periodicity, jitter and LPC poles of a recording.
With --view=masking, draw its mel spectrogram before and after the speech mask, that mask, and F0.
With --view=cycles, draw the glottal cycles on the waveform, and with --view=formants, F1 to F3 on
the spectrogram. With --features, draw just those.
Usage:  plot-voicing-feats [options] <audio-file> <image-file>
 e.g.:  plot-voicing-feats --start=1.5 --end=4 speech.wav speech.png
        plot-voicing-feats --features=alphas,shimmer speech.wav speech.png
The image is PNG, JPEG, PDF or SVG, by its extension; '-' writes PNG to stdout.
See also: compute-voicing-feats
"""
MAX_SECONDS = 600
_CONTEXT = 3  # seconds
IMAGE_TYPES = ("png", "jpg", "jpeg", "pdf", "svg")


@dataclass(frozen=True)
class Options:
    channel: int = option(-1, "Channel to use: -1 expects mono, 0 is left, 1 is right", low=-1)
    start: float = option(0.0, "Draw from this time, in seconds", low=0, high=1e7)
    end: float | None = option(None, "Draw up to this time. Unset: to the end", low=0, high=1e7)
    view: str = option(
        "voicing", "What to draw", choices=("voicing", "masking", "cycles", "formants")
    )
    features: str = option("", "In place of a view: features to draw, with commas between them")


def _body(call: Call) -> int:
    from kaldi_voicing.plotting.features import draw_cycles, draw_features, draw_formants
    from kaldi_voicing.plotting.masking import draw_masking
    from kaldi_voicing.plotting.voicing import draw

    source, target = call.args
    options = call.options(Options)
    kind = "png" if target == "-" else os.path.splitext(target)[1][1:].lower()
    if kind not in IMAGE_TYPES:
        raise OptionError(f"{target}: the image's name must end in one of {', '.join(IMAGE_TYPES)}")
    if options.features and "view" in call.given:
        raise OptionError("give --features or --view, and not both")
    audio = formats.read_audio(source, call.options(formats.TableOptions))
    rate = audio.sample_rate
    stored, first = Spool().one_channel(audio, options.channel), round(options.start * rate)
    end = (
        stored.num_samples
        if options.end is None
        else min(round(options.end * rate), stored.num_samples)
    )
    if end - first > MAX_SECONDS * rate:
        raise InputError(
            f"{source}: a picture shows at most {MAX_SECONDS} s; give --start and --end"
        )
    samples, settings = stored.stretch(min(first, end), end), call.options(FeatureOptions)
    title = os.path.basename(source).encode(errors="replace").decode()
    try:
        if options.features:
            figure = draw_features(samples, rate, options.features, settings, title, options.start)
        elif options.view == "cycles":  # a few cycles alone would be too little for the tracker
            lead = min(first, end, round(_CONTEXT * rate))
            around = stored.stretch(
                min(first, end) - lead, min(end + round(_CONTEXT * rate), stored.num_samples)
            )
            shown = slice(lead, lead + len(samples))
            figure = draw_cycles(around, rate, settings, title, (first - lead) / rate, shown)
        else:
            view = {"masking": draw_masking, "formants": draw_formants}.get(options.view, draw)
            figure = view(samples, rate, settings, title, options.start)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    image = io.BytesIO()
    figure.savefig(image, format=kind)
    with formats.atomic_output(target) as stream:
        stream.write(image.getvalue())
    log.info(f"Drew {len(samples) / rate:.2f} s of audio in {target}")
    return 0


tool = FeatureTool(
    "plot-voicing-feats",
    USAGE,
    options=[Options, FeatureOptions, PresetOptions, formats.TableOptions],
    ignored_in_config=KALDI_FEATURE_OPTIONS | {"min-duration"},
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
