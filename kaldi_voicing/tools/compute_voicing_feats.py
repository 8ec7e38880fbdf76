"""compute-voicing-feats: audio in, voice-source features out."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_voicing import formats
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.features import DEFAULT_FEATURES, FEATURES, Extractor, FeatureOptions, blocks
from kaldi_voicing.features.plan import Block, Plan
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log, progress
from kaldi_voicing.tools.feature_config import KALDI_FEATURE_OPTIONS
from kaldi_voicing.tools.threads import ordered_map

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


class Utterance(NamedTuple):
    key: str
    audio: formats.Audio
    plan: Plan


Job = tuple[Utterance, Block | None]  # None: the audio proved bad; drop its earlier blocks


class Extraction:
    """Turns an audio table into (utterance, features), and counts the utterances it tried."""

    def __init__(self, options: Options, plan_for: Callable[[float], Plan]) -> None:
        self.options, self.plan_for = options, plan_for
        self.num_tried = 0

    def _plan(self, audio: formats.Audio) -> Plan | None:
        """Return None, with a warning, for audio that Kaldi's feature tools would pass over."""
        try:
            if self.options.channel >= audio.num_channels:
                raise InputError(
                    f"--channel={self.options.channel}, but it has {audio.num_channels} channel(s)"
                )
            return self.plan_for(audio.sample_rate)
        except InputError as error:
            log.warning(f"No output for {audio.name}: {error}")
            return None

    def _jobs(self, table: formats.AudioTable) -> Iterator[Job]:
        for key, audio in progress(table):
            self.num_tried += 1
            plan = self._plan(audio)
            if plan is None:
                continue
            utterance = Utterance(key, audio, plan)
            try:
                for block in blocks.split(plan, audio.blocks(self.options.channel), audio.name):
                    yield utterance, block
            except InputError as error:
                table.skip(error)
                yield utterance, None

    def run(self, table: formats.AudioTable) -> Iterator[tuple[Utterance, np.ndarray]]:
        def compute(job: Job) -> tuple[Utterance, np.ndarray | None, bool]:
            utterance, block = job
            if block is None:
                return utterance, None, False
            return utterance, utterance.plan.compute(block), block.last

        rows = None
        for utterance, part, last in ordered_map(
            compute, self._jobs(table), self.options.num_threads
        ):
            rows = part if rows is None or part is None else blocks.extend(rows, part)
            if last and rows is not None:
                yield utterance, rows
                rows = None


def _plan_maker(call: Call, options: Options) -> Callable[[float], Plan]:
    extractor = Extractor(options.features, call.options(FeatureOptions))
    log.verbose(1, "Columns: " + " ".join(extractor.column_names))
    if not options.htk_config:
        return extractor.plan
    if call.given & {"frame_length", "frame_shift", "snip_edges", "sample_frequency"}:
        raise OptionError("--htk-config sets the frame grid; leave out Kaldi's options for it")
    config = formats.read_hcopy_config(options.htk_config)
    return functools.cache(lambda rate: extractor.plan(rate, config.frame_samples(rate)))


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
    extraction = Extraction(options, _plan_maker(call, options))
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        table = enter(formats.read_audio_table(call.args[0], options.segments or None, reading))
        base = durations = lengths = None
        if options.write_utt2dur:
            durations = enter(formats.TableWriter(options.write_utt2dur, "float"))
        if options.write_num_frames:
            lengths = enter(formats.TableWriter(options.write_num_frames, "int"))
        writer = enter(
            formats.TableWriter(call.args[1], "matrix", call.options(formats.OutputOptions))
        )
        if options.append_to:
            base = enter(formats.KeyedReader(options.append_to, "matrix", reading))
        for (key, audio, plan), ours in extraction.run(table):
            seconds = (audio.num_samples or 0) / audio.sample_rate
            if seconds < options.min_duration:
                log.warning(f"No output for {audio.name}: {seconds:g} s is under --min-duration")
                continue
            rows = ours if base is None else _appended(key, ours, base, options)
            if rows is None:
                continue
            if len(rows) == 0:
                log.warning(f"No frame fits in {audio.name} ({seconds:g} s): its matrix is empty")
            period = base.htk.period if base is not None and base.htk else None
            period = period or round(1e7 * plan.shift_samples / plan.grid_rate)
            writer.write(key, rows, htk=formats.HtkHeader("USER", period))
            if durations is not None:
                durations.write(key, seconds)
            if lengths is not None:
                lengths.write(key, len(rows))
            log.verbose(2, f"Processed features for key {key}")
    log.info(f"Done {writer.count} out of {extraction.num_tried} utterances.")
    return 0 if writer.count else 1


tool = Tool(
    "compute-voicing-feats",
    USAGE,
    options=[Options, FeatureOptions, formats.SegmentOptions, formats.OutputOptions],
    ignored_in_config=KALDI_FEATURE_OPTIONS,
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
