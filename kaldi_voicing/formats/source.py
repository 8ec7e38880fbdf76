"""Input as Kaldi names it: a file, `file:offset`, `-` or `command |`."""

from __future__ import annotations

import contextlib
import io
import math
import os
import stat
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats.blocking_io import BlockingFile
from kaldi_voicing.formats.overwrite_guard import protect_file

if TYPE_CHECKING:
    from kaldi_voicing.formats.commands import Command

CHUNK_BYTES = 1 << 20
MAX_VALUES = 1 << 30
_BUFFER_BYTES = 1 << 14


class _Chunks(io.RawIOBase):
    """A raw stream over a function that returns the next bytes, and none at the end."""

    def __init__(self, produce: Callable[[], bytes], first: bytes) -> None:
        self._produce, self._pending = produce, memoryview(first)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        pending = self._pending or memoryview(self._produce())
        count = min(len(buffer), len(pending))
        buffer[:count], self._pending = pending[:count], pending[count:]
        return count


def split_offset(rxfilename: str) -> tuple[str, int | None]:
    """Split `file:123` into the file and the byte offset."""
    path, colon, digits = rxfilename.rpartition(":")
    if colon and digits.isascii() and digits.isdigit() and len(digits) < 19:
        return path, int(digits)
    return rxfilename, None


class Source:
    """An open input. As a context manager it fails if its command failed.

    Messages do not name the input: the caller adds that, with the key.

    Attributes
    ----------
    file : the buffered stream.
    size : the length of a regular file, which can seek, or else None.
    path : where a regular file can be opened again, or None.
    identity : the device and inode of a regular file.
    forgive : if set, it is told of a failed command, and `close` raises nothing.
    """

    def __init__(self, rxfilename: str | io.BytesIO, *, is_path: bool = False) -> None:
        self.name = printable(rxfilename) if isinstance(rxfilename, str) else "memory"
        self.size: int | None = None
        self.path: str | None = None
        self.identity: tuple[int, int] | None = None
        self.advised: set[str] = set()  # warnings that are given once for each input
        self.forgive: Callable[[str], None] | None = None
        self._command: Command | None = None
        self.file: io.BufferedReader[Any]
        self._opened: io.BufferedReader[Any]
        if not isinstance(rxfilename, str):
            self.file = self._opened = io.BufferedReader(rxfilename)
        elif "\0" in rxfilename:
            raise InputError("the name has a NUL character")
        elif is_path:
            self._open_file(rxfilename, None)
        elif rxfilename.endswith("|"):
            from kaldi_voicing.formats import commands

            self._command = commands.Command(rxfilename[:-1], writes_to_us=True)
            self.file = self._opened = self._command.pipe
        else:
            self._open_file(*split_offset(rxfilename))

    def _open_file(self, path: str, offset: int | None) -> None:
        is_stdin = path in ("", "-")
        try:
            raw = BlockingFile(0, closefd=False) if is_stdin else io.FileIO(path)
        except OSError as error:
            hint = "; a command to read from ends with |" if "|" in path else ""
            raise InputError(f"cannot be opened: {error.strerror}{hint}") from None
        self.file = self._opened = io.BufferedReader(raw, _BUFFER_BYTES)
        status = os.fstat(raw.fileno())
        if stat.S_ISREG(status.st_mode):
            self.size, self.identity = status.st_size, (status.st_dev, status.st_ino)
            self.path = None if is_stdin else path
        if offset is not None:
            try:
                self.seek(offset)
            except InputError:
                self.file.close()
                raise

    def seek(self, offset: int) -> None:
        """Move to a byte of a regular file."""
        if self.size is None:
            raise InputError("an offset needs a regular file")
        if offset >= self.size:
            self.size = os.fstat(self.file.fileno()).st_size  # it may still be growing
        if offset >= self.size:
            raise InputError(f"the offset is past the end of the file, which has {self.size} bytes")
        self.file.seek(offset)

    def remaining(self) -> int | None:
        """Return the number of bytes left, if that is known."""
        return None if self.size is None else self.size - self.file.tell()

    def head(self, count: int) -> bytes:
        """Return the next `count` bytes, or all that are left, without consuming them."""
        data = self.file.peek(count)[:count]
        if 0 < len(data) < count:
            data = self.file.read(count)
            self.push_back(data)
        return data

    def push_back(self, data: bytes) -> None:
        """Undo the reading of `data`."""
        file = self.file
        if self.size is None:
            self.filter(lambda: file.read1(_BUFFER_BYTES), data)
        else:
            file.seek(-len(data), os.SEEK_CUR)

    def filter(self, produce: Callable[[], bytes], first: bytes = b"") -> None:
        """From now on deliver `first`, then whatever `produce` returns."""
        self.file = io.BufferedReader(_Chunks(produce, first), _BUFFER_BYTES)
        self.size = self.path = None

    def read(self, count: int, what: str) -> bytes:
        """Return exactly `count` bytes, which must be few."""
        data = self.file.read(count)
        if len(data) < count:
            raise truncated(what, count, len(data))
        return data

    def read_array(self, dtype: Any, count: int, what: str) -> np.ndarray:
        """Return `count` values. A large claim gets memory only as its data arrives."""
        wanted = count * np.dtype(dtype).itemsize
        if wanted > CHUNK_BYTES:
            left = self.remaining()
            if left is None:
                return np.frombuffer(self._gather(wanted, what), dtype)
            if left < wanted:
                raise truncated(what, wanted, left)
        values = np.empty(count, dtype)
        found = self.file.readinto(values.data)
        if found < wanted:
            raise truncated(what, wanted, found)
        return values

    def _gather(self, wanted: int, what: str) -> bytearray:
        data = bytearray()
        for chunk in self.chunks(wanted):
            data += chunk
        if len(data) < wanted:
            raise truncated(what, wanted, len(data))
        return data

    def chunks(self, limit: int | None = None, step: int = CHUNK_BYTES) -> Iterator[bytes]:
        """Yield the input `step` bytes at a time, up to its end or to `limit` bytes."""
        while limit != 0 and (chunk := self.file.read(min(step, limit or step))):
            limit = None if limit is None else limit - len(chunk)
            yield chunk

    def close(self) -> None:
        """Close the input, and raise InputError if its command failed."""
        if self._command is None:
            self._opened.close()
            return
        # Waiting for the end lets a command that has written all its data still report a failure.
        unread = self.file.read(2).strip() or self.file.peek(1)
        if failure := self._finish(cut_off=bool(unread)):
            if self.forgive is None:
                raise InputError(failure)
            self.forgive(failure)

    def _finish(self, *, cut_off: bool) -> str | None:
        command, self._command = self._command, None
        failure = command.finish(cut_off=cut_off) if command else None
        self._opened.close()
        return failure

    def __enter__(self) -> Source:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            self.close()
        elif (failure := self._finish(cut_off=True)) and isinstance(error, InputError):
            raise InputError(f"{failure} (reading its output: {error})") from None


def truncated(what: str, wanted: int, found: int) -> InputError:
    """Return the error for input that ends too soon."""
    return InputError(f"truncated or damaged: {what} needs {wanted} bytes, and {found} are left")


def check_shape(*sizes: int) -> None:
    """Refuse a negative size, or more than MAX_VALUES values, before any memory is taken."""
    if min(sizes) < 0 or max(math.prod(sizes), *sizes) > MAX_VALUES:
        shape = " x ".join(map(str, sizes))
        raise InputError(f"the size {shape} is damaged, or past the limit of {MAX_VALUES} values")


def printable(rxfilename: str) -> str:
    """Return an input's name for a message."""
    return "standard input" if rxfilename in ("", "-") else rxfilename


@contextlib.contextmanager
def open_input(rxfilename: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file, `file:offset`, `-` or `command |` as a buffered binary stream.

    Raises InputError if it cannot be opened or, on leaving the block, if the command failed.
    """
    name = os.fspath(rxfilename)
    with naming(printable(name)):
        source = Source(name)
    with source:
        protect_file(source.path)
        yield source.file
