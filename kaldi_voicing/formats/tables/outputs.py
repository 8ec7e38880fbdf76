"""Where the entries of a table go: an archive, files named by a list, or an HTK directory."""

from __future__ import annotations

import os
import stat
from typing import IO, Any

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats.htk.script import script_line
from kaldi_voicing.formats.names import SeenKeys, key_bytes, to_bytes
from kaldi_voicing.formats.sink import OutputError, Sink, create_whole
from kaldi_voicing.formats.source import CHUNK_BYTES, Source, printable
from kaldi_voicing.formats.tables.entries import list_entries
from kaldi_voicing.formats.tables.mentions import files_named_in
from kaldi_voicing.formats.tables.specifiers import Specifier


class Output:
    """The base of the destinations.

    Attributes
    ----------
    sinks : the outputs that stay open to the end; a list of the entries comes last.
    folder : the directory that gets a file for each entry, if any.
    """

    folder: str | None = None
    suffix = ""

    def __init__(self, specifier: Specifier) -> None:
        self.specifier = specifier
        self.sinks: list[Sink] = []

    def open(self) -> None:
        """Open the sinks. The caller discards them if this fails."""

    def add(self, key: str, parts: list[Any]) -> None:
        """Write one entry."""
        raise NotImplementedError

    def earlier_files(self) -> list[str]:
        """Return the files that are there already, and that entries may replace or extend."""
        return [sink.target or "/dev/stdout" for sink in self.sinks if sink.earlier]

    def commit(self) -> None:
        """Put the files in their places."""
        for sink in self.sinks:
            sink.commit()

    def _flushes(self, sink: Sink) -> bool:
        flags = self.specifier.flags
        return "f" in flags or (sink.target is None and "nf" not in flags)


class Archive(Output):
    """`ark:` and `ark,scp:`."""

    def open(self) -> None:
        self._offset = 0
        self._held: IO[bytes] | None = None
        self.sinks.append(data := Sink(self.specifier.name))
        if self.specifier.listing is not None:
            self.sinks.append(index := Sink(self.specifier.listing))
            if index.target and not data.target:
                raise OptionError(f"{index.name} cannot point into {data.name}: that is not a file")
            if index.target and os.path.realpath(index.target) == os.path.realpath(data.name):
                raise OptionError(f"The archive and its list are both {data.name}")
        if "f" in self.specifier.flags and not any(sink.earlier for sink in self.sinks):
            for sink in self.sinks:  # nothing can be lost, so let readers watch the files grow
                sink.show()
        elif len(self.sinks) == 2 and data.target and not index.target:
            import tempfile

            # A reader of the list must not get a line before the archive is in its place.
            self._held = tempfile.SpooledTemporaryFile(CHUNK_BYTES)  # noqa: SIM115

    def add(self, key: str, parts: list[Any]) -> None:
        name, data = key_bytes(key) + b" ", self.sinks[0]
        data.write(name, *parts, flush=self._flushes(data))
        if len(self.sinks) == 2:
            self._offset += len(name)
            line = b"%s%s:%d\n" % (name, to_bytes(data.name), self._offset)
            self._offset += sum(map(len, parts))
            if self._held:
                self._held.write(line)
            else:
                self.sinks[1].write(line, flush=self._flushes(self.sinks[1]))

    def commit(self) -> None:
        data, index = self.sinks[0], self.sinks[-1]
        if self._held:
            data.commit()
            self._held.seek(0)
            with self._held as lines:
                while chunk := lines.read(CHUNK_BYTES):
                    index.write(chunk)
        elif index is not data and index.target and index.earlier:
            data.close()
            index.close()
            os.unlink(
                index.target
            )  # if we die between the renames, no list is better than a stale one
        super().commit()


class ListedFiles(Output):
    """`scp:`, where an existing list names the file or the command for each key."""

    def __init__(self, specifier: Specifier, allow_pipes: bool) -> None:
        super().__init__(specifier)
        self._places: dict[str, str] = {}
        self._allow_pipes = allow_pipes

    def open(self) -> None:
        name = self.specifier.name
        try:
            with naming(printable(name)):
                source = Source(name)
        except InputError as error:
            raise InputError(
                f"{error}. As an output, scp: reads a list of the files to write; "
                f"to make a list, type ark,scp:feats.ark,{name}"
            ) from None
        with source:
            for entry in list_entries(source, "scp"):
                if entry.fault or entry.key in self._places:
                    raise entry.fault or InputError(f"{source.name}: duplicate key {entry.key}")
                self._places[entry.key] = str(entry.place)

    def earlier_files(self) -> list[str]:
        return [path for place in self._places.values() for path in files_named_in(place)]

    def add(self, key: str, parts: list[Any]) -> None:
        if key not in self._places:
            if "p" in self.specifier.flags:
                return
            raise InputError("the list names no file for it; scp,p: would leave it out")
        if self._places[key].startswith("|") and not self._allow_pipes:
            raise InputError("its output is a command, and --allow-pipes=false forbids those")
        with Sink(self._places[key]) as sink:
            sink.write(*parts)


class HtkStream(Output):
    """`htk:-` and the like, which hold a single file."""

    def open(self) -> None:
        if self.specifier.listing is not None:
            raise OptionError(f"htk,scp: needs a directory, and {self.specifier.name} is not one")
        self.sinks.append(Sink(self.specifier.name))
        self._is_full = False

    def add(self, key: str, parts: list[Any]) -> None:
        if self._is_full:
            raise InputError("a stream holds one HTK file, and this is a second; use htk:DIR")
        self.sinks[0].write(*parts, flush=True)
        self._is_full = self.specifier.name != os.devnull


class HtkFolder(Output):
    """`htk:DIR` and `htk,scp:DIR,LIST`. Each file is put in its place as soon as it is whole."""

    def __init__(self, specifier: Specifier, extension: str) -> None:
        super().__init__(specifier)
        if "/" in extension:
            raise OptionError(f"--htk-extension={extension} must not hold a /")
        self.suffix = "." + extension.removeprefix(".") if extension else ""
        self._prefix = os.path.join(specifier.name, "")
        self._seen = SeenKeys()
        self._can_create = True

    def open(self) -> None:
        self.folder = os.path.realpath(self.specifier.name)
        try:
            os.makedirs(self.folder, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"Cannot make the directory {self.specifier.name} for HTK files: {error.strerror}"
            ) from None
        if self.specifier.listing is not None:
            self.sinks.append(Sink(self.specifier.listing))

    def earlier_files(self) -> list[str]:
        names = (name for name in os.listdir(self._prefix) if name.endswith(self.suffix))
        return [*super().earlier_files(), *(self._prefix + name for name in names)]

    def add(self, key: str, parts: list[Any]) -> None:
        if b"/" in key_bytes(key) or key in (".", ".."):
            raise InputError("the key becomes a file's name, so it cannot be a path")
        if self._seen.repeats(key):
            raise InputError("duplicate key, whose file would overwrite the first")
        path = self._prefix + key + self.suffix
        line = script_line(path) if self.sinks else b""
        self._can_create = self._can_create and create_whole(path, parts)
        if not self._can_create:
            with Sink(path, is_path=True) as sink:
                sink.write(*parts)
        for index in self.sinks:
            index.write(line, flush=self._flushes(index))


def is_stream(name: str) -> bool:
    """Tell whether an output is stdout, a command, a FIFO or a device."""
    if name in ("", "-", "/dev/stdout") or name.startswith("|"):
        return True
    try:
        mode = os.stat(name).st_mode
    except OSError:
        return False
    return not (stat.S_ISDIR(mode) or stat.S_ISREG(mode))
