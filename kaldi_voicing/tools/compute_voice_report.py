"""compute-voice-report: a row of voice measures for each recording or segment."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Sequence

from kaldi_voicing import formats
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.extraction.processes import workers_for
from kaldi_voicing.extraction.threads import ordered_map
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.audio.reader import open_audio
from kaldi_voicing.formats.audio.recording import Spool, StoredAudio
from kaldi_voicing.formats.corpora import is_corpus
from kaldi_voicing.formats.htk.script import base_name
from kaldi_voicing.formats.labels.intervals import Interval, Intervals
from kaldi_voicing.formats.names import pass_over
from kaldi_voicing.formats.source import Source, printable
from kaldi_voicing.formats.tables.csv import CsvFile, number_cell, text_cell
from kaldi_voicing.formats.tables.specifiers import Specifier, is_table, parse_wspecifier
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log, progress
from kaldi_voicing.voice.analysis import Analysis, analyse
from kaldi_voicing.voice.report import COLUMNS, VoiceReportOptions, report_extractor, report_of

USAGE = """\
Measure F0, jitter, shimmer, harmonicity (HNR), cepstral peak prominence (CPPS), formants and more.
Each recording, segment or channel gets a row of CSV; with --textgrid, each labelled interval does.
A figure with too little behind it is an empty cell.

Usage:  compute-voice-report [options] <audio-file>... <csv-file>
        compute-voice-report [options] <folder, manifest or wav-rspecifier> <csv-file>
 e.g.:  compute-voice-report vowels report.csv
        compute-voice-report --textgrid=grids --tier=phones recordings phones.csv
See also: compute-voicing-feats --features=voice-pitch,formants,shimmer
"""

Entry = tuple[str, formats.Audio | InputError]


@dataclasses.dataclass(frozen=True)
class Options:
    segments: str = option("", "Segments file: give a row for each segment")
    textgrid: str = option(
        "", "Folder of TextGrids, named as the recordings: give a row for each interval"
    )
    tier: str = option("", "Their tier. Unset: phones, or the only one")
    channel: int = option(-1, "Channel to use: -1 gives each a row, 0 is left, 1 is right", low=-1)
    num_threads: int | None = option(
        None, "Cores to use. Unset: all for a folder or a manifest, and else one", low=1, high=1024
    )


def _output(name: str) -> Specifier:
    """Only a name that says CSV is written to, so that `*.wav` cannot cost the last recording."""
    with contextlib.suppress(OptionError):
        if (specifier := parse_wspecifier("csv:-" if name == "-" else name)).type == "csv":
            return specifier
    raise OptionError(
        f"{name}: the last argument is the table to write, such as report.csv or csv:-"
    )


def _files(paths: Sequence[str], reading: formats.SegmentOptions) -> Iterator[Entry]:
    """A file's key is its name less the extension; or, if two would share one, each one's path."""
    overwrite_guard.protect(lambda: paths)
    keys = [base_name(path) for path in paths]
    for key, path in zip(keys if len(set(keys)) == len(keys) else paths, paths, strict=True):
        try:
            with naming(printable(path)):
                yield key, open_audio(Source(path, is_path=True), printable(path), reading)
        except InputError as error:
            yield key, error


class _Rows:
    """Makes a recording's rows. Threads may share it.

    Attributes
    ----------
    names : of the columns after the key.
    """

    def __init__(self, call: Call) -> None:
        self._options = options = call.options(Options)
        self._extractor = report_extractor(call.options(VoiceReportOptions))
        if options.tier and not options.textgrid:
            raise OptionError("--tier needs --textgrid")
        self._grids = Intervals(options.textgrid, options.tier) if options.textgrid else None
        self.names = [*("label", "start_s", "end_s") * bool(self._grids), *COLUMNS, "channel"]

    def _of_channel(
        self, audio: formats.Audio, channel: int, intervals: list[Interval] | None
    ) -> Iterator[list[bytes]]:
        whole = analyse(self._extractor, audio.blocks(channel), audio.sample_rate, audio.name)
        parts: list[tuple[list[bytes], Analysis]] = [([], whole)] * (intervals is None)
        for start, end, label in intervals or ():
            if start >= whole.duration:
                raise InputError(
                    f"{audio.name}: lasts {whole.duration:g} s, and its TextGrid has {label!r} "
                    f"at {start:g} s"
                )
            parts.append(
                ([text_cell(label), b"%.15g" % start, b"%.15g" % end], whole.between(start, end))
            )
        for first, part in parts:
            report = report_of(part)
            yield [*first, *(number_cell(report[name]) for name in COLUMNS), number_cell(channel)]

    def __call__(self, entry: Entry) -> tuple[str, list[list[bytes]] | InputError]:
        key, audio = entry
        if isinstance(audio, InputError):
            return key, audio
        try:
            intervals = self._grids.of(key) if self._grids else None
            channels = (
                range(audio.num_channels) if self._options.channel < 0 else [self._options.channel]
            )
            if len(channels) > 1 and not isinstance(audio, StoredAudio):
                audio = Spool().keep(audio)
            return key, [row for n in channels for row in self._of_channel(audio, n, intervals)]
        except InputError as error:
            return key, error


def _body(call: Call) -> int:
    *sources, target = call.args
    options, reading = call.options(Options), call.options(formats.SegmentOptions)
    output, rows_of, first = CsvFile(_output(target)), _Rows(call), sources[0]
    reads_table = len(sources) == 1 and (
        is_corpus(first) or (is_table(first) and not os.path.isfile(first))
    )
    if options.segments and not reads_table:
        raise OptionError("--segments is for a table of recordings, such as scp:wav.scp")
    done = failed = 0
    with contextlib.ExitStack() as stack:
        output.open()
        stack.enter_context(output.sinks[0])
        table = None
        if reads_table:
            table = stack.enter_context(
                formats.read_audio_table(first, options.segments or None, reading)
            )
        entries = progress(table) if table else progress(_files(sources, reading), len(sources))
        for key, rows in ordered_map(rows_of, entries, workers_for(first, options.num_threads)):
            if not isinstance(rows, InputError):
                for cells in rows:
                    output.add_row(key, rows_of.names, cells)
                done += bool(rows)
            elif table:
                table.skip(rows)
            else:
                pass_over(f"{rows}. It gets no row.")
                failed += 1
        if not done:
            raise InputError(f"There is no recording to report on, so {target} is not written")
    log.info(f"Done {done} recordings, errors on {table.num_skipped if table else failed}")
    return 0


tool = Tool(
    "compute-voice-report",
    USAGE,
    options=[Options, VoiceReportOptions, formats.SegmentOptions],
    num_args=(2, None),
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
