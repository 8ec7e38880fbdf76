"""convert-feats: copy features between Kaldi and HTK tables."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.formats import HtkHeader, TableWriter, read_table, to_htk_order, to_kaldi_order
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, OutputOptions, TableOptions, Tool, log, progress
from kaldi_voicing.tools.cli.htk_features import HtkFeatureOptions, HtkFeatures

USAGE = """
Copy features between Kaldi, HTK and NumPy tables, and change their format on the way.
HTK features keep their kind, period and order of columns, also through an archive, beside which
a small file records those.

Usage:  convert-feats [options] <feats-rspecifier> <feats-wspecifier>
 e.g.:  convert-feats htk:train.scp ark,scp:feats.ark,feats.scp
        convert-feats scp:feats.scp htk,scp:mfc,again.scp
        convert-feats scp:feats.scp npy:arrays
        convert-feats scp:feats.scp npy:arrays
        convert-feats htk:- ark,t:- < utt1.mfc
See also: copy-feats, copy-feats-to-htk, compute-voicing-feats
"""


@dataclasses.dataclass(frozen=True)
class ConvertOptions(TableOptions, OutputOptions):
    """The options of convert-feats."""

    reorder: str | None = option(
        None,
        "Move C0 and energy to the end of each block, as in HTK, or to its start, as in Kaldi. "
        "Unset: HTK files get HTK's order, and an archive the input's",
        choices=("none", "to-htk", "to-kaldi"),
    )
    write_num_frames: str = option(
        "", "Wspecifier for the number of frames of each entry, such as ark,t:utt2num_frames"
    )


tool = Tool(
    "convert-feats", USAGE, options=[ConvertOptions, HtkFeatureOptions], shown=vars(OutputOptions())
)


def _has_energy(kind: str | None) -> bool:
    return not {"E", "0"}.isdisjoint((kind or "").upper().split("_"))


def _in_order(
    matrix: np.ndarray,
    kind: str | None,
    is_htk_order: bool | None,
    options: ConvertOptions,
    for_htk: bool,
) -> tuple[np.ndarray, bool | None]:
    """Return the columns in the order that is wanted, and whether that is HTK's. None is
    unknown."""
    kind = kind if _has_energy(kind) else options.htk_kind
    is_asked = options.reorder in ("to-htk", "to-kaldi")
    if not kind or not _has_energy(kind):
        if is_asked:
            raise OptionError("--reorder needs a kind with _E or _0, such as --htk-kind=MFCC_E_D_A")
        return matrix, is_htk_order
    if options.reorder == "none" or not (is_asked or for_htk):
        return matrix, is_htk_order
    if is_htk_order is None and not is_asked:
        raise OptionError(
            f"HTK's {kind} has the energy or C0 last, and nothing says where these features have "
            "it. Give --reorder=to-htk if it is first, as in Kaldi's, or --reorder=none if it "
            "is last"
        )
    wants_htk_order = options.reorder != "to-kaldi"
    if is_htk_order != wants_htk_order:
        matrix = (to_htk_order if wants_htk_order else to_kaldi_order)(matrix, kind)
    return matrix, wants_htk_order


def _output_header(source: HtkHeader, options: ConvertOptions, given: set[str]) -> HtkHeader:
    """Keep the input's kind, but for what the options switch off or make untrue."""
    kind = "USER" if options.reorder == "to-kaldi" else source.kind
    for name, qualifier in (("compress", "_C"), ("htk_checksum", "_K")):
        if name in given:  # the writer adds it again if the option is true
            kind = kind.replace(qualifier, "")
    return source._replace(kind=kind)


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
            header, columns = table.htk, stored.shape[1]
            is_htk_order = True if header and _has_energy(header.kind) else None
            if header is None and (recorded := table.recorded(key, columns)):
                header = recorded.header
                is_htk_order = recorded.is_in_htk_order if _has_energy(header.kind) else None
            try:
                if is_htk_order is False and call.given & {"htk_train_config"} and header:
                    stored, is_htk_order = to_htk_order(stored, header.kind), True
                matrix, header = features.convert(stored, header)
                if matrix.size:
                    kind = header and header.kind
                    matrix, is_htk_order = _in_order(
                        matrix, kind, is_htk_order, options, writer.is_htk
                    )
            except (InputError, OptionError) as error:
                raise type(error)(f"key {key}: {error}") from None
            before = writer.count
            writer.write(key, matrix, header and _output_header(header, options, call.given))
            if header:
                writer.record_htk(key, header, matrix.shape[1], is_htk_order is not False)
            if lengths and writer.count > before:
                lengths.write(key, len(matrix))
    skipped = f", and skipped {table.num_skipped}" if table.num_skipped else ""
    log.info(f"Copied {writer.count} feature matrices{skipped}.")
    return 0 if writer.count else 1


def main(argv: Sequence[str]) -> int:
    """Run the tool and return its exit status."""
    return tool.run(argv, _convert)
