"""compute-oracle-mask: masks from parallel clean and noisy audio."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from kaldi_voicing.emission.oracle import OracleMasker, OracleOptions
from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import (
    Audio,
    HtkHeader,
    KeyedReader,
    SegmentOptions,
    TableWriter,
    read_audio_table,
)
from kaldi_voicing.formats.audio.recording import Spool
from kaldi_voicing.noise.signals import Signal
from kaldi_voicing.option import option
from kaldi_voicing.presets import PresetOptions
from kaldi_voicing.tools.cli import Call, OutputOptions, Tool, progress
from kaldi_voicing.tools.cli.feature_config import KALDI_FEATURE_OPTIONS
from kaldi_voicing.tools.cli.model_inputs import finish

USAGE = """
Make the oracle reliability mask or the oracle voicing mask of noisy audio, from the clean audio
under it. The noise is taken to be noisy minus clean, so the mix must not have been rescaled.

Usage:  compute-oracle-mask [options] <clean-wav-rspecifier> <noisy-wav-rspecifier>
            <mask-wspecifier>
e.g.:   compute-oracle-mask --ff scp:clean.scp scp:wav.scp ark:reliability.ark
        compute-oracle-mask --config=conf/mfcc.conf scp:clean.scp scp:wav.scp ark:reliability.ark
See also: mix-noise, gmm-compute-masked-likes
"""


@dataclass(frozen=True)
class Options:
    segments: str = option("", "Kaldi segments file, which cuts both tables of recordings")
    channel: int = option(-1, "Channel to use: -1 expects mono, 0 is left, 1 is right", low=-1)


tool = Tool(
    "compute-oracle-mask",
    USAGE,
    [OracleOptions, Options, PresetOptions, SegmentOptions, OutputOptions],
    3,
    ignored_in_config={*KALDI_FEATURE_OPTIONS, "min-duration", "write-utt2dur"},
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _pairs(call: Call) -> Generator[tuple[str, Audio | None, Audio], None, None]:
    """Yield each noisy utterance, with its clean one if there is one."""
    clean_in, noisy_in, _ = call.args
    segments, options = call.options(Options).segments or None, call.options(SegmentOptions)
    noisy_table = progress(read_audio_table(noisy_in, segments, options))
    if segments:
        clean_table = iter(read_audio_table(clean_in, segments, options))
        for key, noisy in noisy_table:
            yield key, next((audio for name, audio in clean_table if name == key), None), noisy
    else:
        with KeyedReader(clean_in, "wave", options) as by_key:
            for key, noisy in noisy_table:
                yield key, by_key.get(key), noisy


def _body(call: Call) -> int:
    options, channel = call.options(OracleOptions), call.options(Options).channel
    masker, spool = OracleMasker(options), Spool()
    header = HtkHeader("USER", round(options.frame_shift * 1e4))
    with (
        TableWriter(
            call.args[2], "matrix", call.options(OutputOptions), call.options(SegmentOptions)
        ) as writer,
        contextlib.closing(_pairs(call)) as pairs,
    ):
        for key, clean, noisy in pairs:
            with naming(f"utterance {key}"):
                if clean is None:
                    raise InputError(f"there is no entry in {call.args[0]}")
                if clean.sample_rate != noisy.sample_rate:
                    raise InputError(
                        f"the clean audio is at {clean.sample_rate:g} Hz "
                        f"and the noisy at {noisy.sample_rate:g} Hz"
                    )
                stored = (spool.one_channel(audio, channel) for audio in (clean, noisy))
                said, heard = (Signal(audio.num_samples, audio.stretch) for audio in stored)
                mask = masker.compute_signals(said, heard, noisy.sample_rate)
            writer.write(key, mask, htk=header)
    return finish(writer.count)
