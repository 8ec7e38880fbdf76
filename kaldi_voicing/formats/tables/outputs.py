"""Where the entries of a table go: an archive, files named by a list, or an HTK directory."""

from __future__ import annotations

import os
import stat
from typing import IO, Any

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.folder_output import StagedFolder
from kaldi_voicing.formats.htk.script import script_line
from kaldi_voicing.formats.names import file_name_for, key_bytes, repeats, to_bytes
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.source import CHUNK_BYTES, Source, printable
from kaldi_voicing.formats.tables.entries import list_entries
from kaldi_voicing.formats.tables.input_files import files_named_in
from kaldi_voicing.formats.tables.specifiers import Specifier


class Output:
    """The base of the destinations.

    Attributes
    ----------
    sinks : the outputs that stay open to the end; a list of the entries comes last.
    """

    def __init__(self, specifier: Specifier, is_audio: bool = False) -> None:
        self.specifier = specifier
        self.sinks: list[Sink] = []
        self._role = overwrite_guard.AUDIO if is_audio else None
        self._claim: overwrite_guard.Claim | None = None

    def open(self) -> None:
        """Open the sinks. The caller calls `discard` if this fails."""

    def add(self, key: str, parts: list[Any]) -> None:
        """Write one entry."""
        raise NotImplementedError

    def is_numpy(self, key: str) -> bool:
        """Tell whether an entry is to be an .npy file."""
        return self.specifier.type in ("npy", "npz")

    def commit(self) -> None:
        """Put the files in their places."""
        for sink in self.sinks:
            sink.commit()

    def discard(self) -> None:
        """Give up what is not committed, and leave earlier files as they were."""
        for sink in self.sinks:
            sink.discard()
        if self._claim:
            self._claim.release()

    def _flushes(self, sink: Sink) -> bool:
        flags = self.specifier.flags
        return "f" in flags or (sink.target is None and "nf" not in flags)


class Archive(Output):
    """`ark:` and `ark,scp:`."""

    def open(self) -> None:
        self._offset = 0
        self._held: IO[bytes] | None = None
        self.sinks.append(data := Sink(self.specifier.name, role="ark"))
        if self.specifier.listing is not None:
            self.sinks.append(index := Sink(self.specifier.listing, role="scp"))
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
            os.unlink(index.target)  # if we die between the renames, it would be stale
        super().commit()


class ListedFiles(Output):
    """`scp:`, where an existing list names the file or the command for each key."""

    def __init__(self, specifier: Specifier, is_audio: bool, allow_pipes: bool) -> None:
        super().__init__(specifier, is_audio)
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
        overwrite_guard.protect_file(source.path)
        earlier = (path for place in self._places.values() for path in files_named_in(place))
        self._claim = overwrite_guard.claim(earlier, self._role, self._places.get)

    def is_numpy(self, key: str) -> bool:
        place = self._places.get(key, "")
        return place.lower().endswith(".npy") and not place.startswith("|")

    def add(self, key: str, parts: list[Any]) -> None:
        if key not in self._places:
            if "p" in self.specifier.flags:
                return
            raise InputError("the list names no file for it; scp,p: would leave it out")
        if self._places[key].startswith("|") and not self._allow_pipes:
            raise InputError("its output is a command, and --allow-pipes=false forbids those")
        with Sink(self._places[key], is_claimed=True) as sink:
            sink.write(*parts)


class HtkStream(Output):
    """`htk:-` and the like, which hold a single file."""

    def open(self) -> None:
        if self.specifier.listing is not None:
            raise OptionError(f"htk,scp: needs a directory, and {self.specifier.name} is not one")
        self.sinks.append(Sink(self.specifier.name, role=self._role))
        self._is_full = False

    def add(self, key: str, parts: list[Any]) -> None:
        if self._is_full:
            raise InputError("a stream holds one HTK file, and this is a second; use htk:DIR")
        self.sinks[0].write(*parts, flush=True)
        self._is_full = self.specifier.name != os.devnull


class Folder(Output):
    """`htk:DIR` and `npy:DIR`, with or without a list: a file for each entry."""

    def __init__(self, specifier: Specifier, is_audio: bool, extension: str) -> None:
        super().__init__(specifier, is_audio)
        if "/" in extension:
            raise OptionError(f"--htk-extension={extension} must not hold a /")
        self._suffix = "." + extension.removeprefix(".") if extension else ""
        self._seen: set[str] = set()
        self._folder: StagedFolder | None = None

    def _path(self, key: str) -> str:
        return os.path.join(self.specifier.name, key.replace("/", "_") + self._suffix)

    def open(self) -> None:
        name = self.specifier.name
        self._folder = StagedFolder(name)
        earlier = (os.path.join(name, f) for f in os.listdir(name) if f.endswith(self._suffix))
        self._claim = overwrite_guard.claim(earlier, self._role, self._path)
        if self.specifier.listing is not None:
            self.sinks.append(
                Sink(self.specifier.listing, role="htk" if self.specifier.type == "htk" else "scp")
            )
        self._lines: list[bytes] = []

    def add(self, key: str, parts: list[Any]) -> None:
        if repeats(self._seen, stem := file_name_for(key)):
            raise InputError("duplicate key, whose file would overwrite the first")
        assert self._folder is not None
        if self.sinks and self.specifier.type == "htk":
            self._lines.append(script_line(self._path(key)))
        elif self.sinks:
            self._lines.append(to_bytes(f"{key} {self._path(key)}\n"))
        self._folder.put(stem + self._suffix, *parts)

    def commit(self) -> None:
        assert self._folder is not None
        for index in (sink for sink in self.sinks if sink.target):
            index.write(*self._lines)
            index.close()
        self._folder.commit()
        for index in (sink for sink in self.sinks if not sink.target):  # its reader needs the files
            index.write(*self._lines)
        super().commit()

    def discard(self) -> None:
        super().discard()
        if self._folder:
            self._folder.discard()


def is_stream(name: str) -> bool:
    """Tell whether an output is stdout, a command, a FIFO or a device."""
    if name in ("", "-", "/dev/stdout") or name.startswith("|"):
        return True
    try:
        mode = os.stat(name).st_mode
    except OSError:
        return False
    return not (stat.S_ISDIR(mode) or stat.S_ISREG(mode))
