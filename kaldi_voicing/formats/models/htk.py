"""An HTK model set in memory. What the files tie is one Python object."""

from __future__ import annotations

import dataclasses
import functools
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.htk.target import split_kind
from kaldi_voicing.models.gmms import MAX_VALUES, MIN_WEIGHT, Gmms, Stream, offsets_of


@dataclass(eq=False)
class Gaussian:
    mean: np.ndarray
    variance: np.ndarray
    excess: float = 0.0  # of its <GCONST> over the one that the variances give

    @property
    def gconst(self) -> float:
        with np.errstate(all="ignore"):  # a component with no weight may hold anything
            return float(np.log(2 * np.pi * self.variance).sum()) + self.excess


@dataclass(eq=False)
class Mixture:
    """One stream of a state. `pool` is the name after <TMIX>, if there was one."""

    weights: np.ndarray
    gaussians: list[Gaussian]
    pool: str | None = None

    def _kept(self) -> np.ndarray:
        floor = -np.inf if len(self.gaussians) == 1 else 0 if self.pool else MIN_WEIGHT
        return np.flatnonzero(self.weights > floor)

    def used(self) -> list[Gaussian]:
        """Return the components that HTK evaluates."""
        return [self.gaussians[index] for index in self._kept()]

    def scored(self) -> tuple[np.ndarray, list[Gaussian]]:
        """Return those components after their weights, which take up any `excess`."""
        weights, gaussians = self.weights[self._kept()], self.used()
        gains = np.exp([-gaussian.excess / 2 for gaussian in gaussians])
        return gains * weights if len(self.gaussians) > 1 else gains, gaussians


@dataclass(eq=False)
class State:
    mixtures: list[Mixture]
    stream_weights: np.ndarray | None = None
    duration: np.ndarray | None = None


@dataclass(eq=False)
class Hmm:
    """`states` are the emitting ones, so `states[0]` is HTK's state 2."""

    states: list[State]
    transitions: np.ndarray
    duration: np.ndarray | None = None


@dataclass(eq=False)
class HtkModel:
    """The content of one or more MMFs, and of an HMM list.

    Pdfs are the distinct states, numbered as they first occur when the physical HMMs are
    sorted by name. So the numbers depend on neither the order of the files nor the list.

    Attributes
    ----------
    macros
        Every macro by its type letter and name, in the order of definition. HMMs have type `h`.
    logical
        The physical name of each HMM in the list.
    byte_order
        Of a binary file, as > or <.
    """

    macros: dict[tuple[str, str], Any] = field(default_factory=dict)
    logical: dict[str, str] = field(default_factory=dict)
    widths: tuple[int, ...] = ()
    kind: str = ""
    duration_kind: str = "NULLD"
    set_id: str | None = None
    binary: bool = False
    byte_order: str = ">"

    @functools.cached_property
    def hmms(self) -> dict[str, Hmm]:
        names = sorted(name for letter, name in self.macros if letter == "h")
        return {name: self.macros["h", name] for name in names}

    @functools.cached_property
    def _pdf_of_state(self) -> dict[State, int]:
        states = dict.fromkeys(state for hmm in self.hmms.values() for state in hmm.states)
        return {state: pdf for pdf, state in enumerate(states)}

    def pdf(self, name: str, state: int) -> int:
        """Return the pdf of a state, counted from 2, of a logical or physical HMM."""
        hmm = self.hmms.get(self.logical.get(name, name))
        if hmm is None:
            hint = "" if self.logical else "; logical names need --htk-hmm-list"
            raise InputError(f"the model has no HMM {name!r}{hint}")
        if not 2 <= state < len(hmm.states) + 2:
            raise InputError(f"the HMM {name!r} has no emitting state {state}")
        return self.pdf_of(hmm.states[state - 2])

    def pdf_of(self, state: State) -> int:
        return self._pdf_of_state[state]

    def _energy_columns(self) -> np.ndarray | None:
        """Return the energies, if this is a standard split that gives them the last stream."""
        qualifiers = split_kind(self.kind)[1]
        blocks = 1 + len(qualifiers & {"D", "A", "T"})
        absent = int("N" in qualifiers)
        block, rest = divmod(sum(self.widths) + absent, blocks)
        splits: list[tuple[int, ...]] = [(blocks * (block - 1), blocks - absent)]
        if blocks in (2, 3):
            splits.append((*[block - 1] * blocks, blocks - absent))
        if qualifiers & {"E", "0"} and not rest and self.widths in splits:
            return (np.arange(1, blocks + 1) * block - 1 - absent)[absent:]
        return None

    def stream_columns(self) -> list[np.ndarray]:
        """Return the feature columns of each stream.

        Streams are consecutive, except in HTK's standard splits that gather the energies of
        the statics and deltas in a last stream of their own.
        """
        columns = np.arange(sum(self.widths))
        if (energies := self._energy_columns()) is not None:
            columns = np.concatenate([np.delete(columns, energies), energies])
        return np.split(columns, np.cumsum(self.widths)[:-1])

    def without_energy(self, features: np.ndarray) -> np.ndarray:
        """For a kind with _N, drop the static energy or C0 from features that still have it."""
        qualifiers, stored = split_kind(self.kind)[1], sum(self.widths) + 1
        if "N" not in qualifiers or features.shape[1] != stored:
            return features
        column = stored // (1 + len(qualifiers & {"D", "A", "T"})) - 1
        if len(self.widths) > 1 and self._energy_columns() is None:
            column = self.widths[0]  # HTK takes the first stream for the statics
        return np.delete(features, column, axis=1)

    @functools.cached_property
    def gmms(self) -> Gmms:
        states = self._pdf_of_state
        if not states:
            raise InputError("there is no HMM (~h), only macros")
        size = sum(
            len(mixture.gaussians) * width
            for state in states
            for mixture, width in zip(state.mixtures, self.widths, strict=True)
        )
        if size > MAX_VALUES:
            raise InputError(f"the model has more than {MAX_VALUES} means once it is untied")
        streams = []
        for index, columns in enumerate(self.stream_columns()):
            mixtures = [state.mixtures[index].scored() for state in states]
            gaussians = [gaussian for _, members in mixtures for gaussian in members]
            exponents = [1 if s.stream_weights is None else s.stream_weights[index] for s in states]
            stream = Stream(
                columns,
                offsets_of([len(members) for _, members in mixtures]),
                np.concatenate([weights for weights, _ in mixtures]),
                np.array([gaussian.mean for gaussian in gaussians]),
                np.array([gaussian.variance for gaussian in gaussians]),
                np.array(exponents, float),
            )
            streams.append(stream)
        tying = [(name, [states[s] for s in hmm.states]) for name, hmm in self.hmms.items()]
        return Gmms(tuple(streams), zlib.crc32(ascii(tying).encode()) >> 1 or 1)

    def with_gmms(self, gmms: Gmms) -> HtkModel:
        """Return a model with the same HMMs, transitions and tied states, and other densities.

        Gaussians are untied. If the dimension changes, the parameter kind becomes USER, whose
        streams are always consecutive.
        """
        if len(gmms.streams) != len(self.widths) or gmms.num_pdfs != self.gmms.num_pdfs:
            raise InputError(f"the model needs {len(self.widths)} streams of {self.gmms.num_pdfs}")
        new = {
            state: dataclasses.replace(state, mixtures=[_mixture(s, pdf) for s in gmms.streams])
            for state, pdf in self._pdf_of_state.items()
        }
        macros: dict[tuple[str, str], Any] = {}
        for (letter, name), value in self.macros.items():
            if letter == "h":
                states = [new[state] for state in value.states]
                macros[letter, name] = dataclasses.replace(value, states=states)
            elif letter == "s" and value in new:
                macros[letter, name] = new[value]
            elif letter in "twd":
                macros[letter, name] = value
        widths = tuple(len(stream.columns) for stream in gmms.streams)
        kind = self.kind if widths == self.widths else "USER"
        return dataclasses.replace(self, macros=macros, widths=widths, kind=kind)


def _mixture(stream: Stream, pdf: int) -> Mixture:
    rows = slice(*stream.offsets[pdf : pdf + 2])
    gaussians = list(map(Gaussian, stream.means[rows], stream.variances[rows]))
    weights = stream.weights[rows]
    if abs(weights.sum() - 1) > 1e-3 and weights.all():  # HTK would refuse these weights
        for gaussian, weight in zip(gaussians, weights, strict=True):
            gaussian.excess = -2 * float(np.log(weight * len(weights)))
        weights = np.full(len(weights), 1 / len(weights))
    return Mixture(weights, gaussians)
