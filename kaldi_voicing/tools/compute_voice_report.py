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
from kaldi_voicing.formats.corpora import is_corpus
from kaldi_voicing.formats.htk.script import base_name
from kaldi_voicing.formats.source import Source, printable
from kaldi_voicing.formats.tables.csv import CsvFile, number_cell
from kaldi_voicing.formats.tables.specifiers import Specifier, is_table, parse_wspecifier
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log, progress
from kaldi_voicing.voice.report import COLUMNS, Report, Reporter, VoiceReportOptions

USAGE = """\
Measure F0, jitter, shimmer, harmonicity (HNR), cepstral peak prominence (CPPS) and voice breaks.
Each recording or segment gets a row of CSV. A figure with too few cycles is an empty cell.
Usage:  compute-voice-report [options] <audio-file>... <csv-file>
        compute-voice-report [options] <wav-rspecifier> <csv-file>
 e.g.:  compute-voice-report vowels/*.wav report.csv
        compute-voice-report --segments=segments scp:wav.scp csv:-
See also: compute-voicing-feats --features=cycle-jitter,shimmer,hnr,cpp
"""


@dataclasses.dataclass(frozen=True)
class Options:
    segments: str = option("", "Segments file: give a row for each segment")
    channel: int = option(-1, "Channel to use: -1 expects mono, 0 is left, 1 is right", low=-1)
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


def _files(
    paths: Sequence[str], reading: formats.SegmentOptions
) -> Iterator[tuple[str, formats.Audio | InputError]]:
    """A file's key is its name less the extension; or, if two would share one, each one's path."""
    overwrite_guard.protect(lambda: paths)
    keys = [base_name(path) for path in paths]
    for key, path in zip(keys if len(set(keys)) == len(keys) else paths, paths, strict=True):
        try:
            with naming(printable(path)):
                yield key, open_audio(Source(path, is_path=True), printable(path), reading)
        except InputError as error:
            yield key, error


def _body(call: Call) -> int:
    *sources, target = call.args
    options, reading = call.options(Options), call.options(formats.SegmentOptions)
    output, reporter = CsvFile(_output(target)), Reporter(call.options(VoiceReportOptions))
    reads_table = len(sources) == 1 and (
        is_corpus(sources[0]) or (is_table(sources[0]) and not os.path.isfile(sources[0]))
    )
    if options.segments and not reads_table:
        raise OptionError("--segments is for a table of recordings, such as scp:wav.scp")

    def measure(entry: tuple[str, formats.Audio | InputError]) -> tuple[str, Report | InputError]:
        key, audio = entry
        if isinstance(audio, InputError):
            return key, audio
        try:
            return key, reporter.report(
                audio.blocks(options.channel), audio.sample_rate, audio.name
            )
        except InputError as error:
            return key, error

    done = failed = 0
    with contextlib.ExitStack() as stack:
        output.open()
        stack.enter_context(output.sinks[0])
        table = (
            stack.enter_context(
                formats.read_audio_table(sources[0], options.segments or None, reading)
            )
            if reads_table
            else None
        )
        entries = progress(table) if table else progress(_files(sources, reading), len(sources))
        for key, report in ordered_map(
            measure, entries, workers_for(sources[0], options.num_threads)
        ):
            if not isinstance(report, InputError):
                output.add_row(key, COLUMNS, (number_cell(report[name]) for name in COLUMNS))
                done += 1
            elif table:
                table.skip(report)
            else:
                log.warning(f"{report}. It gets no row.")
                failed += 1
        if not done:
            raise InputError(f"There is no recording to report on, so {target} is not written")
    log.info(f"Done {done} recordings, errors on {table.num_skipped if table else failed}")
    return 1 if failed else 0


tool = Tool(
    "compute-voice-report",
    USAGE,
    options=[Options, VoiceReportOptions, formats.SegmentOptions],
    num_args=(2, None),
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
