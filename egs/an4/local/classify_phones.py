#!/usr/bin/env python3
"""Classify aligned phone segments, as in section 4.2 of Jančovič and Köküer (2009).

Each segment is scored by the best path through each monophone, with no language model. Silence is
neither a segment nor a candidate. Prints rows of a Markdown table: the 1-, 3- and 5-best accuracy
in each condition, without and with the voicing model.
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "common"))

from datadir import read_map, run
from scoring import Count, Result, error_rate, reduction

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import read_table
from kaldi_voicing.formats.models import read_model
from kaldi_voicing.formats.models.transitions import Transitions

N_BEST = (1, 3, 5)


class Monophones(NamedTuple):
    """Left-to-right HMMs without skips. The arrays are [phones, states]."""

    phones: list[int]
    pdfs: np.ndarray
    stay: np.ndarray
    leave: np.ndarray


def monophones(transitions: Transitions, silence: set[int]) -> Monophones:
    """Take the HMMs of speech from a monophone model."""
    states = defaultdict(list)
    first_id = 1
    for phone, state, pdf, _ in transitions.tuples:
        arcs = transitions.topology.entries[transitions.topology.entry_of_phone[phone]][state].arcs
        if phone not in silence:
            if [target for target, _ in arcs] != [state, state + 1] or state != len(states[phone]):
                raise InputError("needs monophones that run left to right without skips")
            states[phone].append((pdf, *transitions.log_probs[first_id : first_id + 2]))
        first_id += len(arcs)
    pdfs, stay, leave = np.moveaxis(np.array(list(states.values())), -1, 0)
    return Monophones(list(states), pdfs.astype(int), stay, leave)


def best_path_scores(hmms: Monophones, likes: np.ndarray) -> np.ndarray:
    """Return each phone's Viterbi score for a segment's log-likelihoods [frames, pdfs]."""
    score = np.full(hmms.pdfs.shape, -np.inf)
    entering = score.copy()
    entering[:, 0] = 0
    for frame in likes[:, hmms.pdfs]:
        score = np.maximum(score + hmms.stay, entering) + frame
        entering[:, 0] = -np.inf
        entering[:, 1:] = (score + hmms.leave)[:, :-1]
    return score[:, -1] + hmms.leave[:, -1]


def ranks(hmms: Monophones, likes: np.ndarray, alignment: str) -> list[int]:
    """Return the rank of the right phone in each segment of `phone length ; phone length ...`."""
    segments = [tuple(map(int, segment.split())) for segment in alignment.split(";")]
    ends = np.cumsum([length for _, length in segments])
    if ends[-1] != len(likes):
        raise InputError(f"an alignment of {ends[-1]} frames is given for {len(likes)} frames")
    found = []
    for (phone, length), end in zip(segments, ends, strict=True):
        if phone in hmms.phones:
            scores = best_path_scores(hmms, likes[end - length : end])
            found.append(int((scores >= scores[hmms.phones.index(phone)]).sum()))
    return found


def classify(
    hmms: Monophones, rspecifier: str, conditions: dict[str, str], alignments: dict[str, str]
) -> dict[int, Result]:
    """Count, for each N, the segments whose phone is not among the N best."""
    results = {n: Result("AN4", f"{n}-best", []) for n in N_BEST}
    for key, likes in read_table(rspecifier):
        noise, snr, source = conditions[key].split()
        if source in alignments:
            found = ranks(hmms, likes, alignments[source])
            for n, result in results.items():
                missed = sum(rank > n for rank in found)
                result.utterances.append(Count(key, noise, float(snr), source, missed, len(found)))
    return results


def row(plain: dict[int, Result], voiced: dict[int, Result], snr: float) -> list[str]:
    """Return the cells of one condition."""

    def select(count: Count) -> bool:
        return count.snr == snr

    cells = [f"{snr:g} dB".replace("inf dB", "clean")]
    for n in N_BEST:
        rates = (error_rate(system[n], select) for system in (plain, voiced))
        cells.append(" → ".join(f"{100 - rate.value:.1f}" for rate in rates if rate))
    gain = reduction(voiced[1], plain[1], select)
    return [*cells, "{:.1f} [{:.1f}, {:.1f}]".format(*gain) if gain else "-"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--title", required=True, help="first cell of each row")
    add("lang", type=Path)
    add("model", help="monophone model")
    add("data", type=Path, help="data directory with utt2cond")
    add("segments", type=Path, help="ali-to-phones --write-lengths of the clean sources, as text")
    add("plain", help="rspecifier of the log-likelihoods without the voicing model")
    add("voiced", help="and with it")
    args = parser.parse_args()

    silence = set(map(int, (args.lang / "phones" / "silence.int").read_text().split()))
    transitions = read_model(args.model).transitions
    if transitions is None:
        raise InputError(f"{args.model}: not a Kaldi model")
    hmms = monophones(transitions, silence)
    tables = read_map(args.data / "utt2cond"), read_map(args.segments)
    plain, voiced = (classify(hmms, likes, *tables) for likes in (args.plain, args.voiced))
    for snr in sorted({count.snr for count in plain[1].utterances}, reverse=True):
        print("|", " | ".join([args.title, *row(plain, voiced, snr)]), "|")


if __name__ == "__main__":
    run(main)
