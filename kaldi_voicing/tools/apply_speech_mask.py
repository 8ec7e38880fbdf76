"""apply-speech-mask: audio in, the same audio with its noise turned down out."""

from __future__ import annotations

import dataclasses
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

from kaldi_voicing import formats
from kaldi_voicing.core.options import CoreOptions, FeatureOptions, SpeechMaskOptions, declared_by
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.extraction.processes import workers_for
from kaldi_voicing.extraction.threads import ordered_map
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.audio.live import LiveAudio, NotLive, RawOptions
from kaldi_voicing.formats.audio.pcm import Pcm
from kaldi_voicing.formats.audio.reader import open_audio
from kaldi_voicing.formats.audio.resampling import at_rate
from kaldi_voicing.formats.audio.signatures import AUDIO_SUFFIXES
from kaldi_voicing.formats.audio.spooled import SpooledAudio
from kaldi_voicing.formats.audio.writer import UNSIGNED, AudioWriter, signature_of
from kaldi_voicing.formats.corpora import is_corpus
from kaldi_voicing.formats.htk.coding_folder import CodingFolder, read_for_coding
from kaldi_voicing.formats.source import Source, printable
from kaldi_voicing.formats.tables.input_files import files_named_in
from kaldi_voicing.formats.tables.specifiers import is_table
from kaldi_voicing.masking.masker import masker_options
from kaldi_voicing.masking.recordings import Masking, channels_kept
from kaldi_voicing.option import flag, option
from kaldi_voicing.tools.cli import Call, Tool, log, progress
from kaldi_voicing.tools.cli.stopping import Stop

USAGE = """\
Turn down the noise in audio by the speech mask, for any recogniser that takes audio.
<in> and <out> are files, or - for a live pipe. A <corpus> is a folder, a Kaldi data directory, or a
.jsonl, .tsv or .csv manifest; its copy has the same shape, and a second run does only what is left.
Tables get 16-bit WAV. With --htk-config, the directory also gets HCopy's and HVite's lists.

Usage:  apply-speech-mask [options] <in> <out>
        apply-speech-mask [options] <corpus> <directory>
        apply-speech-mask [options] <wav-rspecifier> <wav-wspecifier>
        apply-speech-mask --htk-config=<config> [options] <wav-rspecifier> <directory>
 e.g.:  apply-speech-mask noisy.wav masked.wav
        apply-speech-mask recordings masked
        arecord -q -t raw -f S16_LE -r 16000 | apply-speech-mask --raw-rate=16000 - - | nc host 5050
        apply-speech-mask scp:wav.scp ark,scp:masked.ark,masked.scp
        apply-speech-mask --htk-config=config htk:codetest.scp masked
        HCopy -C masked/hcopy.conf -S masked/hcopy.scp
See also: compute-voicing-feats --features=masked-mfcc
"""


@declared_by(also=["instruction_set"])
class _VectorCode(CoreOptions):
    """The instruction set."""


@dataclasses.dataclass(frozen=True)
class Options(_VectorCode):
    htk_config: str = option("", "HCopy configuration file that says how the audio is read")
    segments: str = option("", "Segments file: write each segment")
    channel: int = option(-1, "Channel to use: -1 keeps all, 0 is left, 1 is right", low=-1)
    output_rate: int | None = option(None, "Resample to this rate in Hz", low=1000, high=768000)
    num_threads: int | None = option(
        None, "Cores to use. Unset: all for a folder or a manifest, and else one", low=1, high=1024
    )


def _open_one(source: Source, call: Call, stop: Stop) -> formats.Audio:
    """Open a pipe as live audio, if its format can be."""
    raw = call.options(RawOptions)
    if source.size is None or raw != RawOptions():
        try:
            return LiveAudio(source, raw, stop.was_asked)
        except NotLive:
            pass
    with naming(source.name):
        return open_audio(source, source.name, call.options(formats.SegmentOptions))


def _refuse_another_recording(target: str, pcm: Pcm, is_raw: bool) -> None:
    """`*.wav` may be two recordings. An earlier output is known by its header or, in a format that
    has no room for a name, by its length."""
    if (
        not os.path.isfile(target)
        or not os.path.getsize(target)
        or signature_of(target) is not None
    ):
        return
    if is_raw or target.lower().endswith((".raw", ".pcm")):
        is_earlier = pcm.num_bytes in (None, os.path.getsize(target))
    else:
        try:
            earlier = open_audio(Source(target, is_path=True), target, formats.TableOptions())
        except InputError:
            return
        is_as_long = pcm.num_bytes in (None, (earlier.num_samples or 0) * pcm.frame_bytes)
        is_earlier = is_as_long and target.lower().endswith(UNSIGNED)
    if not is_earlier:
        raise OptionError(
            f"{target} holds a recording that this tool did not write, which would be lost. "
            "Name a new output, or remove that file"
        )


def _mask_one(call: Call, masking: Masking) -> int:
    name, target = call.args
    channel, is_raw = call.options(Options).channel, call.options(RawOptions).raw_rate is not None
    if name.endswith((".scp", ".ark")):
        raise OptionError(f"{name} is not audio; for a table, type {name[-3:]}:{name}")
    for place, stream in (name, sys.stdin), (target, sys.stdout):
        if place == "-" and (stream is None or stream.isatty()):
            raise OptionError("- is for a pipe, and not a terminal; --help has examples")
    overwrite_guard.protect(lambda: files_named_in("/dev/stdin" if name == "-" else name))
    overwrite_guard.claim(files_named_in(target), overwrite_guard.AUDIO).release()
    with naming(printable(name)):
        source = Source(name, is_path=name != "-" and os.path.exists(name))
    with source, Stop(source) as stop:
        opened, fault = _open_one(source, call, stop), None
        audio = at_rate(opened, call.options(Options).output_rate)
        live = audio.pcm if isinstance(audio, LiveAudio) else None
        frames = (
            live.num_bytes and live.num_bytes // live.frame_bytes if live else audio.num_samples
        )
        order = opened.pcm.order if isinstance(opened, LiveAudio) else "<"
        pcm = Pcm(audio.sample_rate, channels_kept(audio, channel), audio.encoding, order)
        pcm = pcm._replace(num_bytes=frames and frames * pcm.frame_bytes)
        if source.path is not None:
            _refuse_another_recording(target, pcm, is_raw)
        with AudioWriter(target, pcm, is_raw=is_raw, is_live=source.size is None) as writer:
            try:
                for block in masking.blocks(audio, channel, writer.pcm):
                    writer.write(block)
            except InputError as error:
                if source.size is not None or not writer.has_samples:
                    raise
                fault = error  # a pipe cannot be read again, so what it gave is kept
        if fault:
            raise fault
        if isinstance(opened, LiveAudio):
            opened.check_end()
    return 0


def _masked_entries(
    table: formats.AudioTable,
    masking: Masking,
    call: Call,
    layout: Callable[[formats.Audio], Pcm],
) -> Iterator[tuple[str, formats.Audio, SpooledAudio]]:
    options = call.options(Options)

    def mask(
        entry: tuple[str, formats.Audio],
    ) -> tuple[str, formats.Audio, SpooledAudio | InputError]:
        key, audio = entry[0], at_rate(entry[1], options.output_rate)
        try:
            pcm = layout(audio)
            return key, audio, SpooledAudio(masking.blocks(audio, options.channel, pcm), pcm)
        except InputError as error:
            return key, audio, error

    entries: Iterable[tuple[str, formats.Audio]] = progress(table)
    for key, audio, masked in ordered_map(
        mask, entries, workers_for(call.args[0], options.num_threads)
    ):
        if isinstance(masked, InputError):
            table.skip(masked)
        else:
            yield key, audio, masked


def _mask_table(call: Call, masking: Masking) -> tuple[int, int]:
    options, reading = call.options(Options), call.options(formats.SegmentOptions)
    with (
        formats.TableWriter(call.args[1], "wave", table_options=reading) as writer,
        formats.read_audio_table(call.args[0], options.segments or None, reading) as table,
    ):

        def layout(audio: formats.Audio) -> Pcm:
            return writer.wave_layout(audio.sample_rate, channels_kept(audio, options.channel))

        for key, _, masked in _masked_entries(table, masking, call, layout):
            writer.write(key, masked)
    return writer.count, table.num_skipped


def _mask_for_hcopy(call: Call, masking: Masking) -> tuple[int, int]:
    options = call.options(Options)
    config = formats.read_hcopy_config(options.htk_config)
    reading = config.reading(call.options(formats.SegmentOptions))
    with (
        CodingFolder(call.args[1], options.htk_config) as folder,
        read_for_coding(call.args[0], options.segments or None, reading) as table,
    ):
        entries = _masked_entries(table, masking, call, lambda a: Pcm(a.sample_rate, 1, "i2"))
        for name, audio, masked in entries:
            folder.write(name, masked, audio.htk_period)
    return folder.count, table.num_skipped


def _mask_corpus(call: Call, settings: FeatureOptions) -> int:
    from kaldi_voicing.masking.corpus import CorpusMasking

    options, (source, directory) = call.options(Options), call.args
    if (
        os.path.isfile(directory)
        or directory == "-"
        or directory.lower().endswith(AUDIO_SUFFIXES)
        or (is_corpus(directory) and not os.path.isdir(directory))
    ):
        raise OptionError(
            f"{source} holds many recordings, so the output is a directory, not {directory}"
        )
    reading = call.options(formats.SegmentOptions)
    job = CorpusMasking(source, directory, settings, reading, options.channel, options.output_rate)
    job.run(workers_for(source, options.num_threads), progress)
    log.info(
        f"Masked {job.num_made} recordings; {job.num_kept} were done before; errors on "
        f"{job.num_bad}"
    )
    return 0 if job.num_made + job.num_kept else 1


def _refuse_unread(call: Call, names: Iterable[str], use: str) -> None:
    if unread := call.given.intersection(names):
        raise OptionError(f"{flag(min(unread))} is for {use}")


def _body(call: Call) -> int:
    source, target = call.args
    vector_code = {"instruction_set": call.options(Options).instruction_set}
    settings = masker_options(call.options(SpeechMaskOptions), vector_code)
    reads_table, writes_table = map(is_table, call.args)
    for_hcopy = bool(call.options(Options).htk_config)
    if not reads_table and is_corpus(source):
        reads_table = True
        if not (writes_table or for_hcopy):
            _refuse_unread(call, ("segments", *vars(RawOptions())), "other input than a corpus")
            return _mask_corpus(call, settings)
    if not (reads_table or writes_table):
        _refuse_unread(
            call, ("segments", "htk_config"), "a table, such as scp:wav.scp or htk:code.scp"
        )
        return _mask_one(call, Masking(settings))
    _refuse_unread(call, vars(RawOptions()), "a single file or a pipe, and not for a table")
    if for_hcopy:
        _refuse_unread(
            call, ["output_rate"], "other output than HCopy's, whose config fixes the rate"
        )
    if for_hcopy and writes_table:
        raise OptionError(f"with --htk-config the output is a directory, not {target}")
    if not for_hcopy and reads_table != writes_table:
        raise OptionError(
            f"{source} and {target}: give two files, as in `in.wav out.wav`, or two tables, as in "
            "`scp:wav.scp ark,scp:masked.ark,masked.scp`"
        )
    if for_hcopy and settings.speech_mask_for is None:  # HTK's models are small ones
        settings = settings.with_values(speech_mask_for="clean-trained")
    masking = Masking(settings)
    count, skipped = (_mask_for_hcopy if for_hcopy else _mask_table)(call, masking)
    log.info(f"Done {count} utterances, errors on {skipped}")
    return 0 if count else 1


tool = Tool(
    "apply-speech-mask",
    USAGE,
    options=[Options, RawOptions, SpeechMaskOptions, formats.SegmentOptions],
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
