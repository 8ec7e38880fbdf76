"""Write a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import wav
from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.htk import kinds, params
from kaldi_voicing.formats.htk.config import TICKS_PER_SECOND
from kaldi_voicing.formats.htk.kinds import HtkHeader
from kaldi_voicing.formats.kaldi.encode import as_array, encode_object
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.options import OutputOptions, TableOptions
from kaldi_voicing.formats.tables import outputs, overlap
from kaldi_voicing.formats.tables.specifiers import check_kind, parse_wspecifier
from kaldi_voicing.option import check_options


class TableWriter:
    """Writes entries to `ark:`, `ark,scp:`, `scp:`, `htk:` or `htk,scp:`.

    `kind` is as for `read_table`; a wave is `(samples, rate)` or an `Audio`.
    A stream gets each entry at once.
    An archive and its list replace earlier files only on `close`, or on leaving the `with` block
    without an error, and only if there was an entry to write.

    Attributes
    ----------
    count : the number of entries written.
    is_htk : whether the entries become HTK files.
    """

    def __init__(
        self,
        wspecifier: str,
        kind: str = "matrix",
        options: OutputOptions | None = None,
        table_options: TableOptions | None = None,
    ) -> None:
        specifier = parse_wspecifier(wspecifier)
        check_kind(specifier, kind)
        self._options = options = options or OutputOptions()
        check_options(options)
        if options.htk_kind:
            kinds.kind_code(options.htk_kind)
        self.count = 0
        self.is_htk = specifier.type == "htk"
        self._name, self._kind = wspecifier, kind
        self._is_binary = "t" not in specifier.flags
        self._method = options.compression_method if options.compress else None
        self._output: outputs.Output
        if specifier.type == "ark":
            self._output = outputs.Archive(specifier)
        elif specifier.type == "scp":
            allow_pipes = (table_options or TableOptions()).allow_pipes
            self._output = outputs.ListedFiles(specifier, allow_pipes)
        elif outputs.is_stream(specifier.name):
            self._output = outputs.HtkStream(specifier)
        else:
            self._output = outputs.HtkFolder(specifier, options.htk_extension)
        self._claim: overlap.Claim | None = None
        try:
            self._output.open()
        except BaseException:
            self.discard()
            raise
        self._claim = overlap.claim(self._output.sinks, self._output.folder, self._output.suffix)

    def write(self, key: str, value: Any, htk: HtkHeader | None = None) -> None:
        """Write one entry. `htk` is its kind and period in an HTK file, unless options set them."""
        if isinstance(value, Audio):
            value = np.concatenate([*value.frames()] or [np.zeros((0, 1))]), value.sample_rate
        try:
            if self.is_htk:
                parts = self._encode_htk(key, value, htk)
            elif self._kind == "wave":
                parts = wav.encode_wav(*wav.to_int16(value, f"key {key}"))
            else:
                parts = encode_object(value, self._kind, self._is_binary, self._method)
            if parts:
                self._output.add(key, parts)
                self.count += 1
        except InputError as error:
            raise InputError(f"Cannot write the key {key} to {self._name}: {error}") from None

    def _encode_htk(self, key: str, value: Any, given: HtkHeader | None) -> list[Any]:
        options = self._options
        if self._kind == "wave":
            values, rate = wav.to_int16(value, f"key {key}")
            header = HtkHeader("WAVEFORM", int(TICKS_PER_SECOND / rate))
        else:
            values = as_array(value, self._kind)
            given = given or HtkHeader("DISCRETE" if self._kind == "int-vector" else "USER")
            kind = (options.htk_kind or given.kind) + "_C" * options.compress
            header = HtkHeader(
                kind + "_K" * options.htk_checksum, options.htk_period or given.period
            )
        if values.size == 0:
            warn(f"key {key}: HTK cannot read a file with no frames, so none is written")
            return []
        matrix = values.reshape(len(values), -1).astype(np.float32, copy=False)
        return params.encode_params(matrix, header, options.htk_output_order)

    def close(self) -> None:
        """Finish the table, and put its files in their places."""
        try:
            sinks = self._output.sinks
            kept = [s.name for s in sinks if s.target and s.earlier and s.earlier.st_size]
            if self._claim and kept and not self.count:
                warn(f"There was nothing to write, so {' and '.join(kept)} was left as it was")
            elif self._claim:
                self._output.commit()
        finally:
            self.discard()

    def discard(self) -> None:
        """Give up the table, and leave earlier files as they were."""
        if self._claim is not None:
            overlap.release(self._claim)
            self._claim = None
        for sink in self._output.sinks:
            sink.discard()

    def __enter__(self) -> TableWriter:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            self.close()
        else:
            self.discard()


def write_table(
    wspecifier: str,
    entries: Mapping[str, Any] | Iterable[tuple[str, Any]],
    kind: str = "matrix",
    options: OutputOptions | None = None,
    table_options: TableOptions | None = None,
) -> int:
    """Write a mapping, or `(key, value)` pairs, as a whole table, and return how many it holds.

    The arguments are as for `TableWriter`. Entries from `read_table` keep their HTK headers.
    """
    with TableWriter(wspecifier, kind, options, table_options) as writer:
        for key, value in entries.items() if isinstance(entries, Mapping) else entries:
            writer.write(key, value, getattr(entries, "htk", None))
    return writer.count
