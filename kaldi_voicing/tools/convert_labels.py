"""convert-labels: transcripts and alignments, between HTK, Kaldi and Praat."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.labels.files import ONE_TIER, parse_name, read_labels, write_labels
from kaldi_voicing.formats.labels.tiers import LEVELS, Annotation, Losses
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log

USAGE = """
Convert labels between HTK's MLF and .lab files, Kaldi's text, CTM and Praat's TextGrids.
A format goes by the extension, or by a prefix: mlf:, text:, ctm:, lab:DIR or textgrid:DIR.
Of two inputs, the first is the tier words and the second the tier phones.

Usage:  convert-labels [options] <in> [<in>] <out>
 e.g.:  convert-labels aligned.mlf textgrid:grids
        convert-labels words.ctm phones.ctm textgrid:grids
        convert-labels --tier=phones textgrid:grids phones.ctm
        convert-labels data/train/text words.mlf
See also: convert-htk-model
"""


@dataclasses.dataclass(frozen=True)
class Options:
    tier: str = option("", "The one tier to write. Unset: all, or words where the output has one")


def _joined(names: Sequence[str], losses: Losses) -> dict[str, Annotation]:
    tables = [read_labels(name, losses) for name in names]
    if len(tables) == 1:
        return tables[0]
    joined = {
        key: Annotation({tier: [] for tier in LEVELS[:2]}) for table in tables for key in table
    }
    for name, tier, table in zip(names, LEVELS, tables, strict=False):
        for key, annotation in table.items():
            if len(annotation.tiers) > 1:
                raise InputError(
                    f"{name}: {key} has several tiers, and each of two inputs needs one"
                )
            (joined[key].tiers[tier],) = annotation.tiers.values()
    return joined


def _choose_tiers(annotation: Annotation, wanted: str, form: str, losses: Losses) -> None:
    tiers = annotation.tiers
    if len(tiers) == 1:  # the file may not say what its labels are
        annotation.tiers = {wanted or name: labels for name, labels in tiers.items()}
    elif wanted:
        annotation.tiers = {(name := annotation.tier(wanted)): tiers[name]}
    elif form != "textgrid":
        levels = LEVELS[: 1 if form in ONE_TIER else 2 + ("states" in tiers)]
        annotation.tiers = {name: tiers[name] for name in map(annotation.tier, levels)}
        for name in tiers.keys() - annotation.tiers.keys():
            losses.note(f"the tier {name} is left out")


def _body(call: Call) -> int:
    *sources, target = call.args
    form, losses = parse_name(target)[0], Losses()
    annotations = _joined(sources, losses)
    if not annotations:
        raise InputError(f"{' and '.join(sources)}: there are no labels")
    for losses.key, annotation in annotations.items():
        with naming(f"utterance {losses.key}"):
            _choose_tiers(annotation, call.options(Options).tier, form, losses)
    write_labels(target, annotations, losses)
    for what, key in losses.items():
        log.warning(f"In {target}, {what}, first in {key}")
    log.info(f"Converted the labels of {len(annotations)} utterances")
    return 0


tool = Tool("convert-labels", USAGE, options=[Options], num_args=(2, 3))


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
