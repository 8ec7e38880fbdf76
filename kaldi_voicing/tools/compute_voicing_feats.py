"""compute-voicing-feats: audio in, voice-source features out."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from kaldi_voicing import formats
from kaldi_voicing.core.names import parse_features
from kaldi_voicing.core.plan import Plan
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.extraction import Extraction, FrameGrid, append_features, pitch_delay
from kaldi_voicing.extraction.hcopy import LIKE_HCOPYS
from kaldi_voicing.extraction.processes import workers_for
from kaldi_voicing.features import DEFAULT_FEATURES, Extractor, FeatureOptions
from kaldi_voicing.option import flag, option
from kaldi_voicing.presets import PresetOptions
from kaldi_voicing.tools.cli import Call, log, progress
from kaldi_voicing.tools.cli.feature_config import (
    KALDI_FEATURE_OPTIONS,
    LIKE_KALDIS,
    KaldiToolOptions,
)
from kaldi_voicing.tools.cli.feature_options import FeatureTool, feature_options
from kaldi_voicing.tools.cli.htk_features import HtkFeatureOptions, HtkFeatures
from kaldi_voicing.tools.cli.pitch_config import PitchConfigOptions

USAGE = """
Compute features from audio, on Kaldi's frame grid: by default periodicity, jitter and pole alphas.
The audio is a table such as scp:wav.scp, a folder, a data directory or a manifest.
Usage:  compute-voicing-feats [options] <wav-rspecifier> <feats-wspecifier>
 e.g.:  compute-voicing-feats --append-to=scp:feats.scp scp:wav.scp ark:both.ark
        compute-voicing-feats --config=conf/mfcc.conf --features=masked-mfcc scp:wav.scp ark:-
        compute-voicing-feats --htk-config=hcopy.conf --features=htk scp:wav.scp htk:mfc
        compute-voicing-feats --htk-config=hcopy.conf --append-to=htk:train.scp scp:wav.scp htk:out
See also: stream-voicing-feats, plot-voicing-feats, convert-feats
"""


@dataclass(frozen=True)
class Options:
    features: str = option(",".join(DEFAULT_FEATURES), "Features, in the order of their columns")
    append_to: str = option("", "Rspecifier of features whose columns come before ours")
    length_tolerance: int = option(
        0, "With --append-to: frames by which lengths may differ; the longer is cut", low=0
    )
    htk_config: str = option(
        "",
        "HCopy configuration file that sets the frames, how the audio is read, and the feature htk",
    )
    segments: str = option("", "Segments file: compute features for each segment")
    channel: int = option(-1, "Channel to use: -1 expects mono, 0 is left, 1 is right", low=-1)
    min_duration: float = option(0.0, "Skip audio shorter than this, in seconds", low=0)
    write_utt2dur: str = option("", "Wspecifier for each utterance's duration in seconds")
    write_num_frames: str = option("", "Wspecifier for each utterance's number of frames")
    num_threads: int | None = option(
        None, "Cores to use. Unset: all for a folder or a manifest, and else one", low=1, high=1024
    )
    carry_levels: str = option(
        "", "With --online: rspecifier of utt2spk. Levels carry over while the speaker is the same"
    )


class Grid(FrameGrid):
    """The frames that a command line asks for."""

    def __init__(self, call: Call, options: Options) -> None:
        features = parse_features(options.features)
        extractor = Extractor(features, feature_options(call, features))
        hcopy = None
        if options.htk_config:
            if call.given & {"frame_length", "frame_shift", "snip_edges"}:
                raise OptionError("--htk-config sets the frame grid; leave out Kaldi's options")
            if typed := [name for name in call.given if name.startswith("hcopy_")]:
                raise OptionError(f"--htk-config sets {flag(min(typed))}; leave that out")
            hcopy = formats.read_hcopy_config(options.htk_config)
        elif set(LIKE_HCOPYS) & set(features):
            raise OptionError("--features=htk and masked-htk need HCopy's config, as --htk-config")
        super().__init__(extractor, hcopy)
        names = self.extractor.column_names
        log.verbose(1, "Columns: " + " ".join(self.coder.names(names) if self.coder else names))

    def plan_or_stop(self, audio: formats.Audio) -> Plan:
        try:
            return self.plan(audio)
        except InputError as error:
            raise OptionError(f"{audio.name}: {error}") from None


@contextlib.contextmanager
def _speakers(rspecifier: str, reading: formats.TableOptions) -> Iterator[Callable[[str], str]]:
    with formats.KeyedReader(rspecifier, "token", reading) as table:

        def speaker_of(key: str) -> str:
            if (speaker := table.get(key)) is None:
                raise InputError(f"{rspecifier}: there is no speaker for the utterance {key}")
            return str(speaker)

        yield speaker_of


def _warps(
    kaldi: KaldiToolOptions, reading: formats.TableOptions, stack: contextlib.ExitStack
) -> Callable[[str], float | None] | None:
    if not kaldi.vtln_map:
        if kaldi.utt2spk:
            raise OptionError("--utt2spk is only for --vtln-map; see also --carry-levels")
        return None
    warps = stack.enter_context(formats.KeyedReader(kaldi.vtln_map, "float", reading))
    speaker_of = stack.enter_context(_speakers(kaldi.utt2spk, reading)) if kaldi.utt2spk else str
    return lambda key: warps.get(speaker_of(key))


@functools.lru_cache(maxsize=8)
def _mean_columns(extractor: Extractor, plan: Plan) -> list[int]:
    """The columns whose mean is subtracted. Their deltas do not depend on it."""
    return [i for i, name in enumerate(extractor._names_in(plan)) if name.startswith(LIKE_KALDIS)]


def _htk_kind(extractor: Extractor) -> str:
    """The kind that Kaldi's --output-format=htk gives these columns."""
    name, *others = extractor.features
    if others or extractor.options.delta_order or name not in LIKE_KALDIS:
        return "USER"
    base = name.partition("-")[2].upper()
    energy = extractor.options.use_energy
    if base in ("PLP", "SPECTROGRAM"):
        return "PLP_0" if base == "PLP" else "FBANK_0"
    return base + ("_E" if energy or (energy is None and base == "MFCC") else "_0")


def _check_htk_order(kind: str, extractor: Extractor) -> None:
    has_energy = not {"E", "0"}.isdisjoint(kind.upper().split("_"))
    if has_energy and extractor.features[0] in LIKE_KALDIS and not extractor.options.htk_compat:
        raise OptionError(
            f"--htk-kind={kind} has the energy or C0 last, and {extractor.features[0]} has it "
            "first; add --htk-compat"
        )


def extract(call: Call, skips_other_rates: bool = True) -> int:
    """Do what the command line asks. Kaldi's pitch programs stop at audio of another rate."""
    options, reading = call.options(Options), call.options(formats.SegmentOptions)
    grid, writing = Grid(call, options), call.options(formats.OutputOptions)
    reading = grid.hcopy.reading(reading) if grid.hcopy else reading
    convert = HtkFeatures(call, options.htk_config).for_appending
    if "htk_train_config" in call.given and not options.append_to:
        log.warning("--htk-train-config has no effect without --append-to")
    kaldi = call.options(KaldiToolOptions).for_features(grid.extractor.features)
    as_htk = kaldi.output_format == "htk"
    kind = _htk_kind(grid.extractor) if as_htk and not options.append_to else "USER"
    header, is_hcopys = formats.HtkHeader(kind, grid.htk_period), False
    if grid.coder and len(grid.extractor.features) == 1 and not options.append_to:
        header, is_hcopys = grid.coder.coding.header, True
    _check_htk_order(writing.htk_kind or "", grid.extractor)
    if options.carry_levels and not grid.extractor.options.online:
        raise OptionError("--carry-levels needs --online")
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
        writer.is_htk |= as_htk
        table = enter(formats.read_audio_table(call.args[0], options.segments or None, reading))
        if options.append_to:
            base = enter(formats.KeyedReader(options.append_to, "matrix", reading))
        speakers = enter(_speakers(options.carry_levels, reading)) if options.carry_levels else None
        is_delayed = pitch_delay.delay_of(grid) > 0
        extraction = Extraction(
            table,
            grid.plan if skips_other_rates else grid.plan_or_stop,
            options.channel,
            workers_for(call.args[0], options.num_threads),
            warp_of=_warps(kaldi, reading, stack),
            speaker_of=speakers,
            watch=(lambda all: pitch_delay.readable_twice(progress(all), table))
            if is_delayed
            else progress,
        )
        for (key, audio, plan), ours in extraction:
            seconds = (audio.num_samples or 0) / audio.sample_rate
            if seconds < options.min_duration:
                log.warning(f"No output for {audio.name}: {seconds:g} s is under --min-duration")
                continue
            # Kaldi's reader refuses a WAV with no samples, and paste-feats a matrix with no rows.
            is_pasted = (
                len(grid.extractor.features) > 1 and "kaldi-pitch" in grid.extractor.features
            )
            if not (reading.strict_audio or len(ours)) and (is_pasted or not seconds):
                log.warning(f"No output for {audio.name}: no frame fits in its {seconds:g} s")
                continue
            if kaldi.subtract_mean and len(ours):
                centred = _mean_columns(grid.extractor, plan)
                ours[:, centred] -= ours[:, centred].mean(axis=0, dtype=float)
            ours, tolerance = grid.finish(ours), options.length_tolerance
            if is_delayed:
                ours = pitch_delay.with_last_rows(ours, grid, audio, options.channel)
            rows = ours if base is None else append_features(key, ours, base, tolerance, convert)
            if rows is None:
                continue
            if len(rows) == 0:
                log.warning(f"No frame fits in {audio.name}, which lasts {seconds:g} s")
            if base is not None and base.htk:
                header = base.htk._replace(kind="USER")
            times = None
            if writer.is_csv:
                times = plan.frame_times(len(rows))
                writer.column_names = grid.column_names(plan)
            writer.write(key, rows, header, times)
            if is_hcopys:
                writer.record_htk(key, header, rows.shape[1])
            if durations is not None:
                durations.write(key, seconds)
            if lengths is not None:
                lengths.write(key, len(rows))
            log.verbose(2, f"Processed features for key {key}")
    log.info(f"Done {writer.count} out of {extraction.num_tried + table.num_skipped} utterances.")
    return 0 if writer.count else 1


tool = FeatureTool(
    "compute-voicing-feats",
    USAGE,
    options=[
        Options,
        FeatureOptions,
        PresetOptions,
        HtkFeatureOptions,
        KaldiToolOptions,
        PitchConfigOptions,
        formats.SegmentOptions,
        formats.OutputOptions,
    ],
    ignored_in_config=KALDI_FEATURE_OPTIONS,
    shown=("config", "compress"),
)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, extract)
