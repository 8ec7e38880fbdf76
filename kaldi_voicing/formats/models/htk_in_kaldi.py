"""An HTK model set in Kaldi's files: final.mdl, the tree and the topology."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.models.htk import Hmm, HtkModel
from kaldi_voicing.formats.models.kaldi import KaldiModel
from kaldi_voicing.formats.models.transitions import Topology, TopologyState, Transitions
from kaldi_voicing.models.gmms import Gmms, offsets_of
from kaldi_voicing.models.lexicon import HmmEntry, Phone


class _Shape(NamedTuple):
    states: tuple[int, ...]  # HTK's emitting states, from 0, in Kaldi's order
    arcs: tuple[tuple[tuple[int, float], ...], ...]


def entries_of(model: HtkModel) -> dict[str, HmmEntry]:
    """Return what the lexicon needs of each HMM of the list."""
    if len(model.widths) > 1:
        raise InputError(f"the model has {len(model.widths)} streams, and Kaldi's have one")
    if (model.gmms.streams[0].exponents != 1).any():
        raise InputError("the model has stream weights, which Kaldi's cannot hold")
    physical = {
        name: HmmEntry(name, float(hmm.transitions[0, 1:-1].sum()), float(hmm.transitions[0, -1]))
        for name, hmm in model.hmms.items()
    }
    return {name: physical[model.logical[name]] for name in model.logical}


def _shape(hmm: Hmm) -> _Shape:
    """Kaldi starts in the first state, and wants no state that cannot be reached."""
    moves, exit = hmm.transitions[1:-1, 1:], len(hmm.states)
    reached = np.flatnonzero(hmm.transitions[0, 1:-1] > 0).tolist()
    if len(reached) != 1:
        raise InputError(f"it can be entered at {len(reached)} states, and Kaldi's at one")
    for state in reached:
        reached += [n for n in np.flatnonzero(moves[state, :-1] > 0).tolist() if n not in reached]
    states = (reached[0], *sorted(reached[1:]))
    place = {state: n for n, state in enumerate([*states, exit])}
    arcs = tuple(
        tuple((place[int(to)], float(moves[state, to])) for to in np.flatnonzero(moves[state] > 0))
        for state in states
    )
    if not moves[reached, -1].any() or any({to for to, _ in a} <= {n} for n, a in enumerate(arcs)):
        raise InputError("it has a state that cannot be left")
    return _Shape(states, arcs)


def kaldi_model(model: HtkModel, phones: Sequence[Phone]) -> tuple[KaldiModel, bytes]:
    """Return the model and its tree, for these phones, which count from 1."""
    shapes: dict[str, _Shape] = {}
    entries: dict[object, int] = {}
    pdfs: dict[int, int] = {}  # HTK's that are used, and Kaldi's number for each
    topology, tuples, leaves = Topology({}, []), [], []
    pdf_of, phone_of, log_probs = [-1], [0], [0.0]
    for number, (_, physical, _) in enumerate(phones, 1):
        if physical not in shapes:
            with naming(f"the HMM {physical}"):
                shapes[physical] = _shape(model.hmms[physical])
        states, arcs = shapes[physical]
        if arcs not in entries:
            entries[arcs] = len(entries)
            emitting = (TopologyState(n, n, list(each)) for n, each in enumerate(arcs))
            topology.entries.append([*emitting, TopologyState(-1, -1, [])])
        topology.entry_of_phone[number] = entries[arcs]
        own = [
            pdfs.setdefault(model.pdf_of(model.hmms[physical].states[n]), len(pdfs)) for n in states
        ]
        leaves.append(f"TE -1 {len(own)} ( {' '.join(f'CE {pdf}' for pdf in own)} )")
        for state, (pdf, each) in enumerate(zip(own, arcs, strict=True)):
            tuples.append((number, state, pdf, pdf))
            pdf_of += [pdf] * len(each)
            phone_of += [number] * len(each)
            log_probs += (math.log(probability) for _, probability in each)
    arrays = np.array(pdf_of), np.array(phone_of), np.array(log_probs)
    transitions = Transitions(*arrays, topology, tuples, source=b"", binary=False)
    stream = model.gmms.streams[0]
    rows = [np.arange(*stream.offsets[pdf : pdf + 2]) for pdf in pdfs]
    kept = (
        values[np.concatenate(rows)] for values in (stream.weights, stream.means, stream.variances)
    )
    gmms = Gmms.from_arrays(offsets_of([len(each) for each in rows]), *kept)
    tree = "\n".join(
        [
            f"ContextDependency 1 0 ToPdf TE 0 {len(leaves) + 1} ( NULL",
            *leaves,
            ") EndContextDependency\n",
        ]
    )
    return KaldiModel(transitions, gmms), tree.encode()
