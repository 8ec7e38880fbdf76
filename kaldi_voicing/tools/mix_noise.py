"""mix-noise: add a noise recording to a table of speech."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Sequence

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import TableWriter, read_audio, read_audio_table
from kaldi_voicing.noise.mixing import MixOptions, mix_noise, resample
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, TableOptions, Tool, log, progress

USAGE = """\
Add noise to speech at a set SNR, measured on active speech as in ITU-T P.56.
Where an utterance starts in the noise depends on --seed and its key alone. The noise is resampled
to the rate of the speech. A sum that would clip is scaled down; <speech-wspecifier> gets the speech
as it is within each sum, which is what compute-oracle-mask needs.
Usage:  mix-noise [options] <noise-file> <wav-rspecifier> <wav-wspecifier> [<speech-wspecifier>]
 e.g.:  mix-noise --snr=5 --noise-start=0.5 cafe.flac scp:wav.scp ark,scp:noisy.ark,noisy.scp
See also: compute-oracle-mask
"""


@dataclasses.dataclass(frozen=True)
class _SpeechOptions:
    segments: str | None = option(None, "Kaldi segments file that cuts the recordings")
    channel: int = option(-1, "Channel of the speech (-1: expect mono, 0: left, 1: right)", low=-1)


tool = Tool("mix-noise", USAGE, options=[MixOptions, _SpeechOptions, TableOptions], num_args=(3, 4))


def _body(call: Call) -> int:
    noise_name, rspecifier, *wspecifiers = call.args
    options, tables = call.options(MixOptions), call.options(TableOptions)
    source = call.options(_SpeechOptions)
    noise = read_audio(noise_name, tables)
    noise_at = functools.cache(functools.partial(resample, noise.read(), round(noise.sample_rate)))

    num_done = num_scaled = 0
    table = read_audio_table(rspecifier, source.segments, tables)
    with contextlib.ExitStack() as stack:
        writers = [
            stack.enter_context(TableWriter(name, kind="wave", table_options=tables))
            for name in wspecifiers
        ]
        for key, audio in progress(table):
            try:
                speech = audio.read(source.channel)
            except InputError as error:
                table.skip(error)
                continue
            rate = round(audio.sample_rate)
            try:
                mixture = mix_noise(speech, noise_at(rate), rate, options, key=key)
            except InputError as error:
                table.skip(InputError(f"Cannot add {noise_name} to {audio.name}: {error}"))
                continue
            for writer, samples in zip(writers, (mixture.noisy, mixture.speech), strict=False):
                writer.write(key, (samples, rate))
            num_done += 1
            num_scaled += mixture.gain < 1
    if num_scaled and len(wspecifiers) == 1:
        log.warning(
            f"Scaled down {num_scaled} utterances that would have clipped. "
            "For oracle masks, write the scaled speech too, with a fourth argument."
        )
    log.info(f"Done {num_done} utterances, errors on {table.num_skipped}")
    return 0 if num_done else 1


def main(argv: Sequence[str]) -> int:
    """Run the tool and return its exit status."""
    return tool.run(argv, _body)
