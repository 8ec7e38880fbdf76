"""stream-voicing-feats: live audio on stdin, rows on stdout as they become final."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_voicing.core.names import parse_features
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.features import DEFAULT_FEATURES, FeatureOptions, OnlineExtractor
from kaldi_voicing.formats.audio.live import LiveAudio, RawOptions
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.source import Source
from kaldi_voicing.option import option
from kaldi_voicing.presets import PresetOptions
from kaldi_voicing.tools.cli import Call, log
from kaldi_voicing.tools.cli.feature_config import KALDI_FEATURE_OPTIONS, KaldiToolOptions
from kaldi_voicing.tools.cli.feature_options import FeatureTool, feature_options
from kaldi_voicing.tools.cli.pitch_config import PitchConfigOptions
from kaldi_voicing.tools.cli.stopping import Stop

USAGE = """
Read WAV or raw audio from stdin, and write each row of features to stdout as soon as it is final.
The values are those of compute-voicing-feats --online.
Usage:  stream-voicing-feats [options]
 e.g.:  arecord -q -f S16_LE -r 16000 | stream-voicing-feats --features=pitch,periodicity
        sox speech.flac -t raw - | stream-voicing-feats --raw-rate=16000 --raw-output > rows.f32
See also: compute-voicing-feats
"""


@dataclass(frozen=True)
class Options:
    features: str = option(",".join(DEFAULT_FEATURES), "Features, in the order of their columns")
    channel: int = option(-1, "Channel to use: -1 expects mono, 0 is left, 1 is right", low=-1)
    raw_output: bool = option(False, "Write little-endian 32-bit floats, not a line of text a row")


def _encode(rows: np.ndarray, raw: bool) -> bytes:
    if raw:
        return rows.astype("<f4", copy=False).tobytes()
    line = " ".join(["%.9g"] * rows.shape[1]) + "\n"  # nine digits give the float back exactly
    return (line * len(rows) % tuple(rows.ravel().tolist())).encode()


def _stream(audio: LiveAudio, settings: FeatureOptions, options: Options, sink: Sink) -> int:
    with naming(audio.name):
        extractor = OnlineExtractor(audio.sample_rate, options.features, settings)
    log.verbose(1, "Columns: " + " ".join(extractor.column_names))
    log.verbose(1, f"Latency: {1000 * extractor.latency:.0f} ms past a frame's centre")

    def write(rows: np.ndarray) -> int:
        sink.write(_encode(rows, options.raw_output), flush=True)
        return len(rows)

    count = 0
    try:
        for piece in audio.blocks(options.channel):
            count += write(extractor.accept_waveform(piece))
    except InputError:  # lose no row of the audio before the fault
        write(extractor.input_finished())
        raise
    count += write(extractor.input_finished())
    log.info(f"Done {count} frames of {len(extractor.column_names)} columns.")
    return count


def _body(call: Call) -> int:
    options = call.options(Options)
    features = parse_features(options.features)
    settings = feature_options(call, features)
    if "online" in call.given and not settings.online:
        raise OptionError("--online=false: a stream is always online")
    kaldi = call.options(KaldiToolOptions).for_features(features)
    if kaldi.subtract_mean or kaldi.vtln_map or kaldi.output_format != "kaldi":
        raise OptionError("--subtract-mean, --vtln-map and --output-format are not for a stream")
    if sys.stdin is None or sys.stdout is None or sys.stdin.isatty():
        raise OptionError("expected audio on stdin, and an open stdout; --help has examples")
    with Source("-") as source, Stop(source) as stop, Sink("-") as sink:
        audio = LiveAudio(source, call.options(RawOptions), stop.was_asked)
        count = _stream(audio, settings, options, sink)
        sink.close()
        audio.check_end()
    return 0 if count else 1


tool = FeatureTool(
    "stream-voicing-feats",
    USAGE,
    options=[
        Options,
        RawOptions,
        FeatureOptions,
        PresetOptions,
        KaldiToolOptions,
        PitchConfigOptions,
    ],
    num_args=0,
    ignored_in_config=KALDI_FEATURE_OPTIONS,
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
