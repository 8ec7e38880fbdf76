"""A table that is open for reading: its entries, the loading of each, and what `p` skips."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import folders, format_hints, overwrite_guard
from kaldi_voicing.formats.audio.htk_formats import as_hcopy_hears
from kaldi_voicing.formats.audio.reader import htk_source, open_audio, read_archived_audio
from kaldi_voicing.formats.audio.recording import Audio, Excerpt, HeldAudio, Spool, StoredAudio
from kaldi_voicing.formats.audio.wav import read_plain_wav
from kaldi_voicing.formats.corpora import read_corpus
from kaldi_voicing.formats.corpora.corpus import Clip
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.kinds import HtkHeader
from kaldi_voicing.formats.htk.script import HtkName, is_hcopy_pair
from kaldi_voicing.formats.kaldi import decode
from kaldi_voicing.formats.names import pass_over, warn
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.source import Source, printable, split_offset
from kaldi_voicing.formats.tables import entries, htk_record, input_files
from kaldi_voicing.formats.tables.clips import Clips
from kaldi_voicing.formats.tables.entries import Entry, label
from kaldi_voicing.formats.tables.specifiers import check_kind, parse_rspecifier

if TYPE_CHECKING:
    from kaldi_voicing.formats.tables.npz import NpzReader


class Table:
    """What sequential and keyed reading share.

    Attributes
    ----------
    entries : the entries in order. Closing it closes the input.
    htk : the header of the entry that was loaded last, if that was an HTK file.
    num_entries : their number, if that is known beforehand.
    stream_key : the key of an HTK file that comes through a pipe, and so has no name.
    """

    def __init__(self, rspecifier: str, kind: str, options: TableOptions | None) -> None:
        self.specifier = specifier = parse_rspecifier(rspecifier, kind)
        check_kind(specifier, kind)
        self.name = printable(specifier.name)
        self.htk: HtkHeader | None = None
        self.num_skipped = 0
        self.num_entries: int | None = None
        self.stream_key = "stdin"
        self.is_list_file = self._is_folder = False
        self._kind, self._options = kind, options or TableOptions()
        self._hcopy = htk_source(self._options)
        self._source: Source | None = None
        self._archive: Source | None = None  # the last one that a list pointed into
        self._npz: NpzReader | None = None
        self._spool = Spool()
        self._records = functools.lru_cache(maxsize=256)(htk_record.read_record)
        self.entries = self._walk()
        next(self.entries)  # open now, so that a wrong name fails before any output is begun

    def _walk(self) -> Generator[Entry, None, None]:
        with contextlib.ExitStack() as stack:
            stack.callback(self._close_archive)
            if self.specifier.type == "corpus":
                yield from self._walk_corpus(stack)
            else:
                yield from self._walk_in(self._guarded(stack))

    def _walk_corpus(self, stack: contextlib.ExitStack) -> Iterator[Entry]:
        corpus = read_corpus(self.specifier.name)

        def files() -> Iterator[str]:
            yield from corpus.own_files
            for clip in corpus.clips:
                yield from [clip.place] if clip.is_path else input_files.files_named_in(clip.place)

        stack.callback(overwrite_guard.protect(files).release)
        self.num_entries, self._clips = len(corpus.clips), Clips(self._options)
        yield Entry("")
        yield from (Entry("", fault=fault) for fault in corpus.faults)
        yield from (Entry(clip.key, clip) for clip in corpus.clips)

    def _guarded(self, stack: contextlib.ExitStack) -> str:
        """Protect the table's files from the outputs, and return the name to read.

        A list of audio is searched before any output replaces a file. One that comes through a pipe
        can be read only once, so the name of a copy is then returned.
        """
        table_type, name = self.specifier.type, self.specifier.name
        if self._kind != "wave":
            own = ["/dev/stdin" if name in ("", "-") else name]
            stack.callback(overwrite_guard.protect(own.copy, table_type).release)
            return name
        files = functools.partial(input_files.files_of, table_type)
        stack.callback(overwrite_guard.protect(functools.partial(files, name)).release)
        is_stored = os.path.isfile(name) or os.path.isdir(name)
        if table_type == "ark" or is_stored or not overwrite_guard.has_claims():
            return name
        import tempfile

        copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="list-"))  # noqa: SIM115
        with naming(self.name), Source(name) as source:
            copy.writelines(source.chunks())
        copy.flush()
        overwrite_guard.protect(functools.partial(files, copy.name)).release()
        return copy.name

    def recorded(self, key: str, columns: int) -> htk_record.Recorded | None:
        """Return what the record beside its archive says of the entry that was loaded last."""
        archive = self._source if self.specifier.type == "ark" else self._archive
        usual, others = self._records(archive.path) if archive and archive.path else (None, {})
        found = others.get(key, usual)
        return found if found and found.columns == columns else None

    def _walk_in(self, name: str) -> Generator[Entry, None, None]:
        table_type = self.specifier.type
        if table_type == "htk" and os.path.isdir(name):
            self._is_folder = True
            yield Entry("")
            yield from entries.folder_entries(name)
            return
        if table_type in ("npy", "npz"):
            listed = self._numpy_entries(name)
            yield Entry("")
            yield from listed
            return
        with naming(self.name):
            self._source = source = Source(name)
        if name != self.specifier.name:  # a copy, which must pass for the pipe
            source.name, source.path = self.name, None
        self.is_list_file = table_type != "ark" and source.path is not None
        try:
            with source:
                entry = Entry("")
                with contextlib.suppress(_Finished):
                    yield entry
                    for entry in self._entries_of(source):
                        yield entry
                with naming(f"after the key {entry.key}" if entry.key else "before any entry"):
                    source.close()
        except InputError as error:
            self.skip(error, "Nothing more is read from this table.")

    def _numpy_entries(self, name: str) -> Iterator[Entry]:
        self._is_folder = True
        if self.specifier.type == "npz":
            from kaldi_voicing.formats.tables.npz import NpzReader

            self._npz = NpzReader(name)
            return self._npz.entries()
        if os.path.isfile(name):
            return iter([Entry(folders.key_of_path(os.path.basename(name)), name)])
        files = folders.files_by_key(name, (".npy",)).items()
        return (Entry(key, os.path.join(name, file)) for key, file in files)

    def _entries_of(self, source: Source) -> Iterator[Entry]:
        is_audio = self._kind == "wave"
        if self.specifier.type == "ark":
            yield from entries.archive_entries(source, self._read_archived)
        elif self.specifier.type == "htk" and entries.is_htk_file(source, is_audio):
            self.is_list_file, key = False, entries.file_key(source) or self.stream_key
            where = label(key, self.name)
            with naming(where):
                value = self._read_htk(source, None, where)
            yield Entry(key, value=value)
        else:
            yield from entries.list_entries(source, self.specifier.type, is_audio)

    def skip(self, error: InputError, consequence: str = "Skipping it.") -> None:
        """Under `p`, warn of a bad entry and count it. Otherwise raise the error."""
        if "p" not in self.specifier.flags:
            raise error
        self.num_skipped += 1
        self.warn_of_gap(f"{error}. {consequence}")

    def warn_of_gap(self, message: str) -> None:
        """Say that an entry gives no output. In a corpus, a tool's status then shows that."""
        (pass_over if self.specifier.type == "corpus" else warn)(message)

    def load(self, entry: Entry) -> Any:
        """Return an entry's value, or None if it is bad and `p` skips it."""
        try:
            if entry.fault:
                raise entry.fault
            if entry.value is not None:
                return entry.value
            assert entry.place is not None
            if isinstance(entry.place, Clip):
                return self._clips.load(entry.place)
            place = entry.place if isinstance(entry.place, str) else entry.place.path
            where = label(entry.key, place)
            is_wav_file = (
                self._kind == "wave" and place is entry.place and place[-4:].lower() == ".wav"
            )
            if is_wav_file and not self._hcopy and (plain := read_plain_wav(place)):
                return HeldAudio(where, *plain)
            with naming(where):
                if isinstance(entry.place, str):
                    return self._load_place(entry.key, place, where)
                with self._open(place, is_in_script=True) as source:
                    overwrite_guard.check_entry(source, entry.key, not entry.place.span)
                    return self._read_htk(source, entry.place, where)
        except InputError as error:
            if isinstance(entry.place, str) and is_hcopy_pair(entry.key, entry.place):
                error = InputError(f"{error}. For HCopy's script, type htk: in place of scp:")
            self.skip(error)
            return None

    def _open(self, place: str, is_in_script: bool = False) -> Source:
        """Open what a list names. Every command in a list passes through here."""
        if self._is_folder or (is_in_script and os.path.isfile(place)):
            return Source(place, is_path=True)
        if place.endswith("|") and not self._options.allow_pipes:
            raise InputError("this is a command, and --allow-pipes=false forbids those")
        return Source(place)

    def _read_archived(self, source: Source, where: str) -> Any:
        if self._kind == "wave":
            audio = read_archived_audio(source, where, self._spool)
            if self._hcopy:
                as_hcopy_hears(audio, self._hcopy)
            return audio
        return decode.read_object(source, self._kind)

    def _load_place(self, key: str, place: str, where: str) -> Any:
        part = None
        if self._npz:
            return self._npz.load(place, self._kind)
        if self.specifier.type == "npy":
            with self._open(place) as source:
                overwrite_guard.check_entry(source, key)
                return decode.read_npy_as(source, self._kind)
        if place.endswith("]") and "[" in place and self._kind != "wave":
            place, _, part = place[:-1].rpartition("[")
        path, offset = split_offset(place)
        if offset is not None:
            value = self._read_archived(self._archive_at(path, offset), where)
        elif self._kind == "wave":
            value = self._inline(place, where) or open_audio(
                self._open(place), where, self._options
            )
        else:
            self._close_archive()
            with self._open(place) as source:
                overwrite_guard.check_entry(source, key, part is None)
                value = read_single(source, self._kind)
        return value if part is None else decode.select_range(value, part, where)

    def _inline(self, place: str, where: str) -> Audio | None:
        is_wanted = getattr(self._options, "inline_pipes", False) and self._options.allow_pipes
        if not (is_wanted and place.endswith("|")) or self._hcopy or self._is_folder:
            return None
        from kaldi_voicing.formats.audio.inline_pipes import inline_pipe

        return inline_pipe(place, where)

    def _archive_at(self, path: str, offset: int) -> Source:
        if self._archive is None or self._archive.path != path:
            self._close_archive()
            self._archive = Source(f"{path}:{offset}")
            self._archive.name = path
            if self.specifier.type != "ark":
                overwrite_guard.check_archive(self._archive, self._source)
        self._archive.seek(offset)
        return self._archive

    def _read_htk(self, source: Source, name: HtkName | None, where: str) -> Any:
        span = name.span if name else None
        if self._kind == "wave":
            audio = open_audio(source, where, self._options)
            if not isinstance(audio, StoredAudio) and (span or source.path is None):
                audio = self._spool.keep(audio)
            if span is None:
                return audio
            assert isinstance(audio, StoredAudio)
            return Excerpt(where, audio, *params.frame_span(span, audio.num_samples))
        head = source.file.peek(1)[: format_hints.HEAD_BYTES]
        try:
            matrix, self.htk = params.read_params(source, self._options, span)
        except InputError as error:
            raise InputError(f"{error}{format_hints.advice(head, source.name, 'htk')}") from None
        if self._kind.endswith("matrix"):
            return matrix.astype(decode.FLOAT_TYPES[self._kind], copy=False)
        if matrix.shape[1] != 1 or (self._kind == "int-vector" and "DISCRETE" not in self.htk.kind):
            raise InputError(
                f"expected {decode.KINDS[self._kind]}, "
                f"found {self.htk.kind} with {matrix.shape[1]} columns"
            )
        return matrix[:, 0].astype(decode.FLOAT_TYPES.get(self._kind, "i4"))

    def _close_archive(self) -> None:
        if self._archive is not None:
            self._archive.close()
            self._archive = None

    def close(self, error: BaseException | None = None) -> None:
        """Close the input. Unless an `error` is ending the work, fail if its command failed."""
        with contextlib.suppress(_Finished, StopIteration):
            if self.entries.gi_running:  # type: ignore[attr-defined]
                return  # another thread is waiting for input, and must not be waited for
            if error is None:
                self.entries.throw(_Finished())
            self.entries.close()
        self._close_archive()
        if self._npz:
            self._npz.close()


class _Finished(Exception):
    """Ends the walk early, but unlike GeneratorExit still has the command's status checked."""


def read_single(source: Source, kind: str) -> Any:
    """Read a file, or a command's output, that holds one object with no key."""
    with source:
        head = source.file.peek(1)[: format_hints.HEAD_BYTES]
        try:
            return decode.read_object(source, kind)
        except InputError as error:
            raise InputError(f"{error}{format_hints.advice(head, source.name, 'entry')}") from None
