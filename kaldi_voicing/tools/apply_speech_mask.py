"""apply-speech-mask: audio in, the same audio with its noise turned down out."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from kaldi_voicing import formats
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.extraction.threads import ordered_map
from kaldi_voicing.features.options import SpeechMaskOptions
from kaldi_voicing.formats.htk.coding_folder import CodingFolder
from kaldi_voicing.masked_audio import AudioMasker
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log, progress

USAGE = """\
Turn down the noise in audio by the speech mask, for a front end that is not ours, such as HCopy.
With --htk-config the output is a directory. Besides WAV files it gets hcopy.conf and hcopy.scp, for
HCopy to code them as that config says, and feats.scp, which lists the features for HVite.
Usage:  apply-speech-mask [options] <wav-rspecifier> <wav-wspecifier>
        apply-speech-mask --htk-config=<config> [options] <wav-rspecifier> <directory>
 e.g.:  apply-speech-mask scp:wav.scp ark,scp:masked.ark,masked.scp
        apply-speech-mask --htk-config=config htk:codetest.scp masked
        HCopy -C masked/hcopy.conf -S masked/hcopy.scp
See also: compute-voicing-feats --features=masked-mfcc
"""


@dataclasses.dataclass(frozen=True)
class Options:
    htk_config: str = option("", "HCopy configuration file that says how the audio is read")
    segments: str = option("", "Segments file: write each segment")
    channel: int = option(-1, "Channel to use: -1 expects mono, 0 is left, 1 is right", low=-1)
    num_threads: int = option(1, "Threads; the output does not depend on it", low=1, high=1024)


def _body(call: Call) -> int:
    options, reading = call.options(Options), call.options(formats.SegmentOptions)
    masker = AudioMasker(call.options(SpeechMaskOptions))
    masker.apply(np.zeros(0, np.int16), 8000)  # bad weights are found before any output is made
    source, target = call.args
    if options.htk_config:
        if target.partition(":")[0].split(",")[0] in ("ark", "scp", "htk") and ":" in target:
            raise OptionError(f"with --htk-config the output is a directory, not {target}")
        reading = formats.read_hcopy_config(options.htk_config).reading(reading)

    def mask(entry: tuple[str, formats.Audio]) -> tuple[str, np.ndarray | InputError, float]:
        key, audio = entry
        try:
            samples = audio.read(options.channel)
            with naming(audio.name):
                masked = masker.apply(samples, audio.sample_rate)
            return key, masked.clip(-32768, 32767), audio.sample_rate
        except InputError as error:
            return key, error, 0

    writer: CodingFolder | formats.TableWriter = (
        CodingFolder(target, options.htk_config)
        if options.htk_config
        else formats.TableWriter(target, "wave", table_options=reading)
    )
    with writer, formats.read_audio_table(source, options.segments or None, reading) as table:
        entries: Iterator[tuple[str, formats.Audio]] = iter(progress(table))
        for key, samples, rate in ordered_map(mask, entries, options.num_threads):
            if isinstance(samples, InputError):
                table.skip(samples)
            else:
                writer.write(key, (samples, rate))
    log.info(f"Done {writer.count} utterances, errors on {table.num_skipped}")
    return 0 if writer.count else 1


tool = Tool(
    "apply-speech-mask", USAGE, options=[Options, SpeechMaskOptions, formats.SegmentOptions]
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
