"""Kaldi's transition model, which starts every final.mdl, GMM or neural."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.models.kaldi_tokens import TokenReader, TokenWriter

_MAX_PHONE = 1 << 20
_NO_PDF = -1


class TopologyState(NamedTuple):
    forward_class: int
    self_loop_class: int
    arcs: list[tuple[int, float]]


class Topology(NamedTuple):
    entry_of_phone: dict[int, int]
    entries: list[list[TopologyState]]

    @property
    def is_hmm(self) -> bool:
        """Whether self-loops share their state's pdf, as they do outside chain models."""
        return all(s.forward_class == s.self_loop_class for e in self.entries for s in e)


@dataclass(frozen=True, eq=False)
class Transitions:
    """A transition model.

    Attributes
    ----------
    pdf_of, phone_of, log_probs : [transition ids + 1]
        Indexed by transition id. There is no id 0.
    tuples
        The phone, HMM state, forward pdf and self-loop pdf of each transition state.
    source, binary
        The bytes that were read, which are written back as they are, and their mode.
    """

    pdf_of: np.ndarray
    phone_of: np.ndarray
    log_probs: np.ndarray
    topology: Topology
    tuples: list[tuple[int, int, int, int]]
    source: bytes
    binary: bool

    @property
    def num_pdfs(self) -> int:
        return int(self.pdf_of.max()) + 1

    @property
    def tying(self) -> int:
        return zlib.crc32(self.pdf_of.astype("<i4").tobytes()) >> 1 or 1

    def to_pdfs(self, transition_ids: np.ndarray) -> np.ndarray:
        """Convert an alignment, as ali-to-pdf does."""
        ids = np.asarray(transition_ids)
        wrong = (ids < 1) | (ids >= len(self.pdf_of))
        if wrong.any():
            raise InputError(
                f"the alignment holds {ids[wrong][0]}, but the model's transition ids are 1 to "
                f"{len(self.pdf_of) - 1}; it holds pdf ids, or belongs to another model"
            )
        return self.pdf_of[ids]


def _read_binary_topology(reader: TokenReader) -> Topology:
    reader.integers()
    entry_of_phone = {p: e for p, e in enumerate(reader.integers().tolist()) if e >= 0}
    size = reader.integer(-1)
    is_hmm = size != -1
    entries = []
    for _ in range(size if is_hmm else reader.integer()):
        states = []
        for _ in range(reader.integer()):
            forward = reader.integer(_NO_PDF)
            self_loop = forward if is_hmm else reader.integer(_NO_PDF)
            arcs = [(reader.integer(), reader.real()) for _ in range(reader.integer())]
            states.append(TopologyState(forward, self_loop, arcs))
        entries.append(states)
    reader.token("</Topology>")
    if max(entry_of_phone.values(), default=0) >= len(entries):
        raise reader.error("a phone has no topology")
    return Topology(entry_of_phone, entries)


def _read_text_state(reader: TokenReader) -> TopologyState:
    forward = self_loop = _NO_PDF
    if reader.accept("<PdfClass>"):
        forward = self_loop = reader.integer(_NO_PDF)
    elif reader.accept("<ForwardPdfClass>"):
        forward = reader.integer(_NO_PDF)
        reader.token("<SelfLoopPdfClass>")
        self_loop = reader.integer(_NO_PDF)
    arcs = []
    while reader.token("<Transition>", "</State>") == "<Transition>":
        arcs.append((reader.integer(), reader.real()))
    return TopologyState(forward, self_loop, arcs)


def _read_text_topology(reader: TokenReader) -> Topology:
    topology = Topology({}, [])
    while reader.token("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        reader.token("<ForPhones>")
        while not reader.accept("</ForPhones>"):
            topology.entry_of_phone[reader.integer(1, _MAX_PHONE)] = len(topology.entries)
        states: list[TopologyState] = []
        while reader.token("<State>", "</TopologyEntry>") == "<State>":
            reader.integer(len(states), len(states))
            states.append(_read_text_state(reader))
        topology.entries.append(states)
    return topology


def parse_transitions(reader: TokenReader) -> Transitions:
    """Read a transition model and leave `reader` just past it."""
    start = reader.position
    reader.token("<TransitionModel>")
    reader.token("<Topology>")
    topology = (_read_binary_topology if reader.binary else _read_text_topology)(reader)
    kind = reader.token("<Triples>", "<Tuples>")
    tuples, pdf_of, phone_of = [], [_NO_PDF], [0]
    for _ in range(reader.integer(1)):
        phone, state, forward = reader.integer(), reader.integer(), reader.integer()
        self_loop = reader.integer() if kind == "<Tuples>" else forward
        try:
            arcs = topology.entries[topology.entry_of_phone[phone]][state].arcs
        except LookupError:
            raise reader.error(f"the topology has no state {state} for phone {phone}") from None
        tuples.append((phone, state, forward, self_loop))
        pdf_of += [self_loop if target == state else forward for target, _ in arcs]
        phone_of += [phone] * len(arcs)
        if len(pdf_of) > len(reader.data):
            raise reader.error("there are more transitions than the file has room for")
    reader.token(kind.replace("<", "</"))
    reader.token("<LogProbs>")
    log_probs = reader.vector()
    if len(log_probs) != len(pdf_of) or len(pdf_of) < 2:
        raise reader.error(f"{len(pdf_of) - 1} transitions have {len(log_probs) - 1} probabilities")
    reader.token("</LogProbs>")
    reader.token("</TransitionModel>")
    source = reader.data[start : reader.position]
    return Transitions(
        np.array(pdf_of), np.array(phone_of), log_probs, topology, tuples, source, reader.binary
    )


def _write_binary_topology(writer: TokenWriter, topology: Topology) -> None:
    phones, is_hmm = sorted(topology.entry_of_phone), topology.is_hmm
    writer.integers(phones)
    writer.integers(topology.entry_of_phone.get(phone, -1) for phone in range(phones[-1] + 1))
    if not is_hmm:
        writer.integer(-1)
    writer.integer(len(topology.entries))
    for states in topology.entries:
        writer.integer(len(states))
        for state in states:
            writer.integer(state.forward_class)
            if not is_hmm:
                writer.integer(state.self_loop_class)
            writer.integer(len(state.arcs))
            for target, probability in state.arcs:
                writer.integer(target)
                writer.real(probability)


def _write_text_topology(writer: TokenWriter, topology: Topology) -> None:
    is_hmm = topology.is_hmm
    for index, states in enumerate(topology.entries):
        writer.token("\n<TopologyEntry>", "\n<ForPhones>\n")
        writer.integer(*(p for p, entry in topology.entry_of_phone.items() if entry == index))
        writer.token("\n</ForPhones>")
        for number, (forward, self_loop, arcs) in enumerate(states):
            writer.token(f"\n<State> {number}")
            if forward != _NO_PDF and is_hmm:
                writer.token(f"<PdfClass> {forward}")
            elif forward != _NO_PDF:
                writer.token(f"<ForwardPdfClass> {forward} <SelfLoopPdfClass> {self_loop}")
            writer.token(*(f"<Transition> {to} {p:.9g}" for to, p in arcs), "</State>")
        writer.token("\n</TopologyEntry>")


def format_topology(topology: Topology) -> bytes:
    """Return the file `topo` of a lang directory."""
    writer = TokenWriter(binary=False)
    writer.token("<Topology>")
    _write_text_topology(writer, topology)
    writer.token("\n</Topology>")
    return writer.getvalue() + b"\n"


def write_transitions(writer: TokenWriter, transitions: Transitions) -> None:
    """Write the bytes that were read, or the same model in the other mode."""
    if writer.binary == transitions.binary:
        writer.parts.append(transitions.source)
        return
    writer.token("<TransitionModel>", "<Topology>")
    topology = transitions.topology
    (_write_binary_topology if writer.binary else _write_text_topology)(writer, topology)
    kind, width = ("Triples", 3) if topology.is_hmm else ("Tuples", 4)
    writer.token("</Topology>", f"<{kind}>")
    writer.integer(len(transitions.tuples))
    for row in transitions.tuples:
        writer.newline()
        writer.integer(*row[:width])
    writer.token(f"</{kind}>", "<LogProbs>")
    writer.array(transitions.log_probs)
    writer.token("</LogProbs>", "</TransitionModel>")
