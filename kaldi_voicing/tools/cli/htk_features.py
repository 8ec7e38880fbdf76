"""Features as HTK's tools would load them: in the kind of a training config, or of the model."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import HtkHeader, TableReader, TargetKind, read_target_kind
from kaldi_voicing.formats.htk.settings import Settings
from kaldi_voicing.formats.htk.target import split_kind
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, log, progress


@dataclasses.dataclass(frozen=True)
class HtkFeatureOptions:
    htk_train_config: str = option(
        "", "Config of HERest and HVite: its TARGETKIND and delta windows apply to HTK features"
    )


class HtkFeatures:
    """Converts each utterance's features, and gives each warning once.

    `coding_config` is the one given for HCopy's frames, which may be the training config too.
    """

    def __init__(self, call: Call, coding_config: str = "") -> None:
        self._coding_config = coding_config
        coded = coding_config and Settings(coding_config).get("HPARM", "TARGETKIND")
        self._coding_kind = split_kind(coded.text if coded else "ANON")
        self._config = call.options(HtkFeatureOptions).htk_train_config
        self._target = read_target_kind(self._config) if self._config else TargetKind()
        self._coded: TargetKind | None = None
        self._warned: set[str] = set()

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)

    def convert(
        self, matrix: np.ndarray, header: HtkHeader | None
    ) -> tuple[np.ndarray, HtkHeader | None]:
        """Apply the training config, if there is one."""
        if not self._config:
            return matrix, header
        if header is None:
            raise InputError("--htk-train-config needs an htk: table, whose files give their kind")
        kind = self._target.resolve(header.kind)
        return self._target.convert(matrix, header.kind), header._replace(kind=kind)

    def for_appending(self, matrix: np.ndarray, header: HtkHeader | None) -> np.ndarray:
        """Return the columns that go before ours. As USER they can get no deltas of their own."""
        if header and not self._config:
            base, letters = split_kind(header.kind)
            wanted_base, wanted = self._coding_kind
            if base == wanted_base and letters < wanted <= letters | set("DATZN"):
                if self._coded is None:
                    self._coded = read_target_kind(self._coding_config)
                return self._coded.convert(matrix, header.kind)
            if base != "USER" and "D" not in letters:
                self._warn(
                    f"The features are {header.kind}, with no deltas. If training adds them on "
                    "loading, give its config as --htk-train-config, or train on USER_D_A"
                )
        return self.convert(matrix, header)[0]

    def for_model(
        self, table: TableReader[np.ndarray], model: object
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the vectors that `model` scores. An MMF's own kind is the only one HVite takes."""
        from kaldi_voicing.formats.models import HtkModel

        kind = model.kind if isinstance(model, HtkModel) else None
        if kind and self._target.kind != "ANON":
            given = self._target.resolve(kind)
            if split_kind(given) != split_kind(kind):
                raise OptionError(f"{self._config} has TARGETKIND {given}, and the model {kind}")
        for key, matrix in progress(table):
            with naming(f"utterance {key}"):
                if not isinstance(model, HtkModel):
                    matrix = self.convert(matrix, table.htk)[0]
                else:
                    if table.htk:
                        matrix = self._in_kind(matrix, table.htk.kind, model.kind, model.gmms.dim)
                    matrix = model.without_energy(matrix)
            yield key, matrix

    def _in_kind(self, matrix: np.ndarray, source: str, kind: str, dim: int) -> np.ndarray:
        (base, have), (wanted_base, want) = split_kind(source), split_kind(kind)
        target = dataclasses.replace(self._target, kind="_".join([wanted_base, *want - {"N"}]))
        fits = matrix.shape[1] in (dim, dim + ("N" in want))
        if base == "WAVEFORM":
            raise InputError(f"this is audio; code it as {kind} with HCopy")
        if fits and (not target.can_convert(source) or (have ^ want) & set("DAT0E")):
            if "USER" not in (base, wanted_base) and (base, have) != (wanted_base, want):
                self._warn(
                    f"The features are {source} and the model {kind}; only their sizes agree"
                )
            return matrix
        converted = target.convert(matrix, source)
        if (want - have) & set("DAT") and not self._config:
            self._warn(
                f"Making {kind} of {source} with HTK's default delta windows; "
                "--htk-train-config gives those of the training"
            )
        return converted
