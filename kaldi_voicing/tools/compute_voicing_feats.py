"""compute-voicing-feats: audio in, voice-source features out."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_voicing import formats
from kaldi_voicing.errors import OptionError
from kaldi_voicing.features import DEFAULT_FEATURES, FEATURES, Extractor, FeatureOptions
from kaldi_voicing.features.plan import Plan
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log
from kaldi_voicing.tools.cli.feature_config import KALDI_FEATURE_OPTIONS
from kaldi_voicing.tools.extraction import Extraction

USAGE = f"""
Compute voice-source features on Kaldi's frame grid.
Usage:  compute-voicing-feats [options] <wav-rspecifier> <feats-wspecifier>
 e.g.:  compute-voicing-feats --features=periodicity,jitter,alphas scp:wav.scp ark:voicing.ark
        compute-voicing-feats --config=conf/mfcc.conf --append-to=scp:feats.scp scp:wav.scp ark:-
        compute-voicing-feats --htk-config=hcopy.conf --append-to=htk:train.scp scp:wav.scp htk:out
Features: {", ".join(FEATURES[:10])},
          {", ".join(FEATURES[10:])}
See also: plot-voicing-feats, convert-feats
"""


@dataclass(frozen=True)
class Options:
    features: str = option(",".join(DEFAULT_FEATURES), "Features, in the order of their columns")
    append_to: str = option("", "Rspecifier of features whose columns come before ours")
    length_tolerance: int = option(
        0, "With --append-to: frames by which lengths may differ; the longer is cut", low=0
    )
    htk_config: str = option("", "HCopy configuration file that sets the frame grid")
    segments: str = option("", "Segments file: compute features for each segment")
    channel: int = option(-1, "Channel to use: -1 expects mono, 0 is left, 1 is right", low=-1)
    min_duration: float = option(0.0, "Skip audio shorter than this, in seconds", low=0)
    write_utt2dur: str = option("", "Wspecifier for each utterance's duration in seconds")
    write_num_frames: str = option("", "Wspecifier for each utterance's number of frames")
    num_threads: int = option(1, "Threads; the output does not depend on it", low=1, high=1024)


class Grid:
    """The frames to compute: Kaldi's, or HCopy's if its configuration is given."""

    def __init__(self, call: Call, options: Options) -> None:
        self._extractor = Extractor(options.features, call.options(FeatureOptions))
        log.verbose(1, "Columns: " + " ".join(self._extractor.column_names))
        self._hcopy = None
        if options.htk_config:
            if call.given & {"frame_length", "frame_shift", "snip_edges", "sample_frequency"}:
                raise OptionError("--htk-config sets the frame grid; leave out Kaldi's options")
            self._hcopy = formats.read_hcopy_config(options.htk_config)

    def plan(self, audio: formats.Audio) -> Plan:
        frame = self._hcopy and self._hcopy.frame_samples(audio.sample_rate, audio.htk_period)
        return self._extractor.plan(audio.sample_rate, frame)

    @property
    def htk_period(self) -> int:
        """The nominal shift in units of 100 ns, which is what HCopy writes."""
        if self._hcopy:
            return int(self._hcopy.target_rate)
        return round(self._extractor.options.frame_shift * 1e4)


def _appended(
    key: str, rows: np.ndarray, reader: formats.KeyedReader, options: Options
) -> np.ndarray | None:
    """Paste as paste-feats does; None, with a warning, where it would skip the utterance."""
    base = reader.get(key)
    if base is None:
        log.warning(f"Missing utt {key} from input {options.append_to}")
        return None
    length = min(len(base), len(rows))
    if length == 0 or abs(len(base) - len(rows)) > options.length_tolerance:
        grid = "--htk-config=<HCopy's config>" if reader.htk else "--config=<their config>"
        log.warning(
            f"Length mismatch for utt {key}: {len(base)} frames in {options.append_to} and "
            f"{len(rows)} from the audio, with --length-tolerance={options.length_tolerance}"
            + (f"; {grid} gives ours the same frames" if length else "")
        )
        return None
    return np.concatenate([base[:length], rows[:length]], axis=1)


def _body(call: Call) -> int:
    options, reading = call.options(Options), call.options(formats.SegmentOptions)
    grid, writing = Grid(call, options), call.options(formats.OutputOptions)
    with contextlib.ExitStack() as stack:
        # Readers close first, so that a pipe which fails at its very end discards the output.
        enter, base, durations, lengths = stack.enter_context, None, None, None
        if options.write_utt2dur:
            durations = enter(
                formats.TableWriter(options.write_utt2dur, "float", table_options=reading)
            )
        if options.write_num_frames:
            lengths = enter(
                formats.TableWriter(options.write_num_frames, "int", table_options=reading)
            )
        writer = enter(formats.TableWriter(call.args[1], "matrix", writing, reading))
        table = enter(formats.read_audio_table(call.args[0], options.segments or None, reading))
        if options.append_to:
            base = enter(formats.KeyedReader(options.append_to, "matrix", reading))
        extraction = Extraction(table, grid.plan, options.channel, options.num_threads)
        for (key, audio, _), ours in extraction:
            seconds = (audio.num_samples or 0) / audio.sample_rate
            if seconds < options.min_duration:
                log.warning(f"No output for {audio.name}: {seconds:g} s is under --min-duration")
                continue
            rows = ours if base is None else _appended(key, ours, base, options)
            if rows is None:
                continue
            if len(rows) == 0:
                log.warning(f"No frame fits in {audio.name}, which lasts {seconds:g} s")
            period = base.htk.period if base is not None and base.htk else grid.htk_period
            writer.write(key, rows, htk=formats.HtkHeader("USER", period))
            if durations is not None:
                durations.write(key, seconds)
            if lengths is not None:
                lengths.write(key, len(rows))
            log.verbose(2, f"Processed features for key {key}")
    log.info(f"Done {writer.count} out of {extraction.num_tried + table.num_skipped} utterances.")
    return 0 if writer.count else 1


tool = Tool(
    "compute-voicing-feats",
    USAGE,
    options=[Options, FeatureOptions, formats.SegmentOptions, formats.OutputOptions],
    ignored_in_config=KALDI_FEATURE_OPTIONS,
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
