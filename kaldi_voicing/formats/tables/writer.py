"""Write a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import wav
from kaldi_voicing.formats.audio.pcm import Pcm
from kaldi_voicing.formats.audio.recording import Audio
from kaldi_voicing.formats.audio.spooled import SpooledAudio, within_full_scale
from kaldi_voicing.formats.htk import kinds, params
from kaldi_voicing.formats.htk.config import TICKS_PER_SECOND
from kaldi_voicing.formats.htk.kinds import HtkHeader
from kaldi_voicing.formats.kaldi.encode import as_array, encode_object
from kaldi_voicing.formats.names import warn
from kaldi_voicing.formats.npy import npy_parts
from kaldi_voicing.formats.options import OutputOptions, TableOptions
from kaldi_voicing.formats.tables import csv, outputs
from kaldi_voicing.formats.tables.htk_record import Recorder
from kaldi_voicing.formats.tables.specifiers import check_kind, parse_wspecifier
from kaldi_voicing.option import check_options


class TableWriter:
    """Writes entries to `ark:`, `ark,scp:`, `scp:`, `htk:`, `htk,scp:`, `npy:`, `.npz` or `csv:`.

    `kind` is as for `read_table`; a wave is `(samples, rate)` or an `Audio`.
    A stream gets each entry at once.
    An archive and its list replace earlier files only on `close`, or on leaving the `with` block
    without an error, and only if there was an entry to write.

    Attributes
    ----------
    count : the number of entries written.
    is_htk : whether the entries become HTK files.
    is_csv : whether they become lines of CSV.
    column_names : for CSV, the names of a matrix's last columns. Any before those are numbered.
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
        self.is_csv = specifier.type == "csv"
        self.column_names: Sequence[str] = ()
        self._name, self._kind = wspecifier, kind
        self._is_binary = "t" not in specifier.flags
        self._method = options.compression_method if options.compress else None
        self._output: outputs.Output
        is_audio = kind == "wave"
        if specifier.type == "ark":
            self._output = outputs.Archive(specifier)
        elif self.is_csv:
            self._output = csv.CsvFile(specifier)
        elif specifier.type == "scp":
            allow_pipes = (table_options or TableOptions()).allow_pipes
            self._output = outputs.ListedFiles(specifier, is_audio, allow_pipes)
        elif specifier.type == "npy":
            self._output = outputs.Folder(specifier, is_audio, "npy")
        elif specifier.type == "npz":
            from kaldi_voicing.formats.tables.npz import NpzFile

            self._output = NpzFile(specifier)
        elif outputs.is_stream(specifier.name):
            self._output = outputs.HtkStream(specifier, is_audio)
        else:
            self._output = outputs.Folder(specifier, is_audio, options.htk_extension)
        self._is_open = True
        try:
            self._output.open()
        except BaseException:
            self.discard()
            raise
        archive = specifier.type == "ark" and kind == "matrix" and self._output.sinks[0].target
        self._recorder = Recorder(archive) if archive else None

    def record_htk(
        self, key: str, header: HtkHeader, columns: int, is_in_htk_order: bool = True
    ) -> None:
        """Note beside an archive what an entry is in HTK's terms, for its way back."""
        if self._recorder:
            self._recorder.add(key, header, columns, is_in_htk_order)

    def write(
        self, key: str, value: Any, htk: HtkHeader | None = None, times: np.ndarray | None = None
    ) -> None:
        """Write one entry. `htk` is its kind and period in an HTK file, unless options set them.

        `times` are those of its frames in CSV. By default they start at 0, that period apart.
        """
        if isinstance(value, Audio):
            layout = self.wave_layout(round(value.sample_rate), value.num_channels)
            value = SpooledAudio(within_full_scale(value.frames(), value.name), layout)
        try:
            if isinstance(self._output, csv.CsvFile):
                self._add_csv(self._output, key, value, htk, times)
                self.count += 1
                return
            if self._kind == "wave":
                parts = self._encode_wave(key, value)
            elif self.is_htk:
                parts = self._encode_htk(key, value, htk)
            elif self._output.is_numpy(key) and self._kind.endswith(("matrix", "vector")):
                parts = npy_parts(as_array(value, self._kind))
            else:
                parts = encode_object(value, self._kind, self._is_binary, self._method)
            if parts:
                self._output.add(key, parts)
                self.count += 1
        except InputError as error:
            raise InputError(f"Cannot write the key {key} to {self._name}: {error}") from None

    def _add_csv(
        self,
        table: csv.CsvFile,
        key: str,
        value: Any,
        htk: HtkHeader | None,
        times: np.ndarray | None,
    ) -> None:
        if self._kind.startswith("token"):
            text = value if isinstance(value, str) else " ".join(value)
            return table.add_row(key, ["value"], [csv.text_cell(text)])
        if self._kind in ("int", "float"):
            number = int(value) if self._kind == "int" else float(value)
            return table.add_row(key, ["value"], [csv.number_cell(number)])
        rows = as_array(value, self._kind)
        if self._kind == "int-vector":
            rows, names = rows[:, None], ["value"]
        else:
            unnamed = rows.shape[-1] - len(self.column_names)
            names = [*(f"column-{n + 1}" for n in range(unnamed)), *self.column_names]
        if rows.ndim == 1:
            return table.add_row(key, names, map(csv.number_cell, rows.tolist()))
        if times is None:
            period = self._options.htk_period or (htk or HtkHeader()).period
            times = np.arange(len(rows)) * period / TICKS_PER_SECOND
        return table.add_frames(key, names, times, rows) if names else None

    def wave_layout(self, rate: float, channels: int) -> Pcm:
        """Return the layout in which `write` takes a `SpooledAudio`."""
        is_big = self.is_htk and self._options.htk_output_order != "little"
        return Pcm(rate, channels, "i2", ">" if is_big else "<")

    def _encode_wave(self, key: str, audio: Any) -> list[Any]:
        if not isinstance(audio, SpooledAudio):
            samples, rate = wav.as_columns(audio)
            audio = SpooledAudio(
                within_full_scale([samples], f"key {key}"), self.wave_layout(rate, samples.shape[1])
            )
        pcm = audio.pcm
        if not pcm.num_bytes and not isinstance(self._output, outputs.ListedFiles):
            reader = "HTK cannot read such a file" if self.is_htk else "Kaldi would read on past it"
            warn(f"key {key}: there are no samples, and {reader}, so nothing is written")
            return []
        if self.is_htk:
            return params.waveform_entry(audio.data, pcm, int(TICKS_PER_SECOND / pcm.rate))
        return wav.wav_entry(audio.data, round(pcm.rate), pcm.channels)

    def _encode_htk(self, key: str, value: Any, given: HtkHeader | None) -> list[Any]:
        options = self._options
        values = as_array(value, self._kind)
        given = given or HtkHeader("DISCRETE" if self._kind == "int-vector" else "USER")
        kind = (options.htk_kind or given.kind) + "_C" * options.compress
        header = HtkHeader(kind + "_K" * options.htk_checksum, options.htk_period or given.period)
        if values.size == 0:
            warn(f"key {key}: HTK cannot read a file with no frames, so none is written")
            return []
        matrix = values.reshape(len(values), -1).astype(np.float32, copy=False)
        order = "little" if given.is_little_endian else "big"
        return params.encode_params(matrix, header, options.htk_output_order or order)

    def close(self) -> None:
        """Finish the table, and put its files in their places."""
        try:
            sinks = self._output.sinks
            kept = [s.name for s in sinks if s.target and s.earlier and s.earlier.st_size]
            if self._is_open and kept and not self.count:
                warn(f"There was nothing to write, so {' and '.join(kept)} was left as it was")
            elif self._is_open:
                self._output.commit()
                if self._recorder:
                    self._recorder.save()
        finally:
            self.discard()

    def discard(self) -> None:
        """Give up the table, and leave earlier files as they were."""
        self._is_open = False
        self._output.discard()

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
            writer.write(key, value, header := getattr(entries, "htk", None))
            if header and kind == "matrix":
                writer.record_htk(key, header, np.shape(value)[1])
    return writer.count
