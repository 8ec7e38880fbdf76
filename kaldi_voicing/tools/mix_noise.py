"""mix-noise: add a noise recording to a table of speech."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Sequence

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import TableWriter, read_audio, read_audio_table
from kaldi_voicing.formats.audio.recording import Spool, StoredAudio
from kaldi_voicing.formats.audio.spooled import SpooledAudio
from kaldi_voicing.noise.mixing import Mixer, MixOptions
from kaldi_voicing.noise.signals import Signal, resampled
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


def _mixer(speech: StoredAudio, noise: StoredAudio, options: MixOptions, key: str) -> Mixer:
    said, heard = (Signal(audio.num_samples, audio.stretch) for audio in (speech, noise))
    rate = round(speech.sample_rate)
    with naming(f"Cannot add {noise.name} to {speech.name}"):
        return Mixer(said, resampled(heard, round(noise.sample_rate), rate), rate, options, key)


def _body(call: Call) -> int:
    noise_name, rspecifier, *wspecifiers = call.args
    options, tables = call.options(MixOptions), call.options(TableOptions)
    source = call.options(_SpeechOptions)
    spool = Spool()
    noise = spool.one_channel(read_audio(noise_name, tables))
    num_done = num_scaled = 0
    with contextlib.ExitStack() as stack:
        writers = [
            stack.enter_context(TableWriter(name, kind="wave", table_options=tables))
            for name in wspecifiers
        ]
        table = stack.enter_context(read_audio_table(rspecifier, source.segments, tables))
        for key, audio in progress(table):
            try:
                mixer = _mixer(spool.one_channel(audio, source.channel), noise, options, key)
            except InputError as error:
                table.skip(error)
                continue
            for writer, blocks in zip(writers, (mixer.noisy(), mixer.speech()), strict=False):
                writer.write(
                    key, SpooledAudio(blocks, writer.wave_layout(round(audio.sample_rate), 1))
                )
            num_done += 1
            num_scaled += mixer.gain < 1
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
