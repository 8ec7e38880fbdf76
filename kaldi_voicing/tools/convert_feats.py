"""convert-feats: copy features between Kaldi and HTK tables."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import HtkHeader, TableWriter, read_table, to_htk_order, to_kaldi_order
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, OutputOptions, TableOptions, Tool, log, progress
from kaldi_voicing.tools.cli.htk_features import HtkFeatureOptions, HtkFeatures

USAGE = """
Copy features between Kaldi and HTK tables, and change their format on the way.
From HTK to HTK, each file keeps its kind and period unless options set them.

Usage:  convert-feats [options] <feats-rspecifier> <feats-wspecifier>
 e.g.:  convert-feats --compress htk:train.scp ark,scp:feats.ark,feats.scp
        convert-feats --htk-kind=MFCC_E --reorder=to-htk scp:feats.scp htk,scp:mfc,train.scp
        convert-feats htk:- ark,t:- < utt1.mfc
See also: copy-feats, copy-feats-to-htk, compute-voicing-feats
"""


@dataclasses.dataclass(frozen=True)
class ConvertOptions(TableOptions, OutputOptions):
    """The options of convert-feats."""

    reorder: str = option(
        "none",
        "Move C0 and energy to the end of each block, as in HTK, or to its start, as in Kaldi. "
        "The input's kind, or else --htk-kind, says which columns those are",
        choices=("none", "to-htk", "to-kaldi"),
    )
    write_num_frames: str = option(
        "", "Wspecifier for the number of frames of each entry, such as ark,t:utt2num_frames"
    )


tool = Tool(
    "convert-feats", USAGE, options=[ConvertOptions, HtkFeatureOptions], shown=vars(OutputOptions())
)


def _reorder(
    key: str, matrix: np.ndarray, source: HtkHeader | None, options: ConvertOptions
) -> np.ndarray:
    named = [kind.upper() for kind in (source and source.kind, options.htk_kind) if kind]
    kind = next((kind for kind in named if "_E" in kind or "_0" in kind), None)
    if kind is None:
        raise OptionError(
            f"key {key}: --reorder needs a kind with _E or _0, such as --htk-kind=MFCC_E_D_A"
        )
    try:
        return (to_htk_order if options.reorder == "to-htk" else to_kaldi_order)(matrix, kind)
    except InputError as error:
        raise InputError(f"key {key}: {error}") from None


def _output_header(source: HtkHeader, options: ConvertOptions, given: set[str]) -> HtkHeader:
    """Keep the input's kind, but for what the options switch off or make untrue."""
    kind = "USER" if options.reorder == "to-kaldi" else source.kind
    for name, qualifier in (("compress", "_C"), ("htk_checksum", "_K")):
        if name in given:  # the writer adds it again if the option is true
            kind = kind.replace(qualifier, "")
    return HtkHeader(kind, source.period)


def _convert(call: Call) -> int:
    options, features = call.options(ConvertOptions), HtkFeatures(call)
    with contextlib.ExitStack() as stack:
        table = read_table(call.args[0], options=options)
        lengths = None
        if options.write_num_frames:
            lengths = stack.enter_context(
                TableWriter(options.write_num_frames, "int", table_options=options)
            )
        writer = stack.enter_context(TableWriter(call.args[1], "matrix", options, options))
        for key, stored in progress(stack.enter_context(table)):
            with naming(f"key {key}"):
                matrix, header = features.convert(stored, table.htk)
            if options.reorder != "none" and matrix.size:
                matrix = _reorder(key, matrix, header, options)
            before = writer.count
            writer.write(key, matrix, header and _output_header(header, options, call.given))
            if lengths and writer.count > before:
                lengths.write(key, len(matrix))
    skipped = f", and skipped {table.num_skipped}" if table.num_skipped else ""
    log.info(f"Copied {writer.count} feature matrices{skipped}.")
    return 0 if writer.count else 1


def main(argv: Sequence[str]) -> int:
    """Run the tool and return its exit status."""
    return tool.run(argv, _convert)
