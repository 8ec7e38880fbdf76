"""Output as Kaldi names it: a file, `-` or `| command`. A file appears whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import stat
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any, BinaryIO

from kaldi_voicing.errors import OptionError, VoicingError
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.blocking_io import BlockingFile
from kaldi_voicing.formats.source import CHUNK_BYTES, split_offset

if TYPE_CHECKING:
    from kaldi_voicing.formats.commands import Command

_BUFFER_BYTES = 1 << 16
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


class OutputError(VoicingError, OSError):
    """An output cannot be written."""


class FilePart:
    """Data that is too long for memory: an open file, up to the place where it stands."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._length = file, file.tell()

    def __len__(self) -> int:
        return self._length

    def chunks(self) -> Iterator[bytes]:
        self._file.seek(0)
        return iter(lambda: self._file.read(CHUNK_BYTES), b"")


class Sink:
    """An open output. A regular file is written beside its place, and `commit` moves it there.

    `role` is the output's for the overwrite guard. With `is_claimed`, the caller has seen to that.
    `staging` is a directory on the same file system, to write in until then.

    Attributes
    ----------
    target : the regular file that is being made, with links followed; None for a stream.
    earlier : the status of the regular file that this output replaces or extends, if any.
    """

    def __init__(
        self,
        wxfilename: str,
        *,
        is_path: bool = False,
        role: str | None = None,
        is_claimed: bool = False,
        staging: str = "",
    ) -> None:
        self.name, self._staging = wxfilename, staging
        self._claim: overwrite_guard.Claim | None = None
        self.target: str | None = None
        self.earlier: os.stat_result | None = None
        self.file: BinaryIO
        self._temporary: str | None = None
        self._command: Command | None = None
        try:
            if is_path:
                self._open_path(wxfilename)
            else:
                self._open(wxfilename)
        except OSError as error:
            raise self._failure(error) from None
        if self.earlier and not is_claimed:
            try:  # a stream grows as it is read, so it cannot even be an input of its own role
                path = self.target or f"/dev/fd/{self.file.fileno()}"
                self._claim = overwrite_guard.claim([path], self.target and role)
            except BaseException:
                self.discard()
                raise

    def _open(self, name: str) -> None:
        if name in ("", "-"):
            self.name = "standard output"
            self.file = io.BufferedWriter(BlockingFile(1, "wb", closefd=False), _BUFFER_BYTES)
            status = os.fstat(1)
            self.earlier = status if stat.S_ISREG(status.st_mode) else None
        elif name.startswith("|"):
            from kaldi_voicing.formats import commands

            self._command = commands.Command(name[1:], writes_to_us=False)
            self.file = self._command.pipe
        elif "|" in name:
            raise OptionError(f"Cannot write to {name}: a command to write to starts with |")
        elif split_offset(name)[1] is not None:
            raise OptionError(f"Cannot write to {name}: an offset is for reading only")
        else:
            self._open_path(name)

    def _open_path(self, path: str) -> None:
        target, status = path, _status(path, follow=False)
        if status and stat.S_ISLNK(status.st_mode):
            target, status = os.path.realpath(path), _status(path, follow=True)
        if path.startswith(_DESCRIPTORS) or (status and not stat.S_ISREG(status.st_mode)):
            self.file = open(path, "ab", _BUFFER_BYTES)  # noqa: SIM115
            self.earlier = status if status and stat.S_ISREG(status.st_mode) else None
            return
        if status and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        folder, slash, base = target.rpartition("/")
        folder = self._staging if self._staging and target == path else folder + slash
        temporary = os.path.join(folder, f".{base[:40]}.{os.urandom(6).hex()}.tmp")
        self.file = open(temporary, "xb", _BUFFER_BYTES)  # noqa: SIM115
        self.target, self.earlier, self._temporary = target, status, temporary
        if status:
            with contextlib.suppress(OSError):  # some file systems have no modes or groups
                os.fchmod(self.file.fileno(), stat.S_IMODE(status.st_mode))
                os.fchown(self.file.fileno(), -1, status.st_gid)

    def _failure(self, error: OSError) -> OSError:
        if self._command is not None:
            cause = self._command.finish() or "the command stopped reading"
            return OutputError(f"Cannot write to {self.name}: {cause}")
        if isinstance(error, BrokenPipeError):
            return error
        return OutputError(f"Cannot write to {self.name}: {error.strerror}")

    def write(self, *parts: Any, flush: bool = False) -> None:
        """Write bytes or contiguous buffers. The last part may be a `FilePart`."""
        try:
            if parts and isinstance(parts[-1], FilePart):
                self.file.writelines(parts[:-1])
                self.file.writelines(parts[-1].chunks())
            else:
                self.file.writelines(parts)
            if flush:
                self.file.flush()
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        """Write out all data, and wait for a command. A file is not yet in its place."""
        try:
            if self.target and self.earlier and not self.file.closed:
                self.file.flush()
                os.fsync(self.file.fileno())  # or a power cut could cost both files
            self.file.close()
        except OSError as error:
            raise self._failure(error) from None
        command, self._command = self._command, None
        if command and (failure := command.finish()):
            raise OutputError(f"Cannot write to {self.name}: {failure}")

    def show(self) -> None:
        """Move a file to its place. It may still be open; `discard` then removes it there."""
        if self.target and self._temporary and self._temporary != self.target:
            try:
                os.replace(self._temporary, self.target)
            except OSError as error:
                raise self._failure(error) from None
            self._temporary = self.target

    def commit(self) -> None:
        """Close the output, and move a file to its place for good."""
        self.close()
        self.show()
        self._temporary = None

    def detach(self) -> tuple[str, str] | None:
        """Close the output. Return where a file is and where it belongs, for the caller to move."""
        self.close()
        temporary, self._temporary = self._temporary, None
        return (temporary, self.target) if temporary and self.target else None

    def salvage(self) -> str | None:
        """Keep a file that could not be finished, and return its name. No earlier file is
        replaced."""
        with contextlib.suppress(OSError):
            self.file.close()
        if not (self._temporary and self.target):
            return None
        stem, extension = os.path.splitext(self.target)
        while os.path.lexists(stem + extension):
            stem += ".partial"
        os.rename(self._temporary, stem + extension)
        self._temporary = None
        return stem + extension

    def discard(self) -> None:
        """Give up what is not committed, leaving any earlier file as it was."""
        if self._claim:
            self._claim.release()
        with contextlib.suppress(OSError):
            self.file.close()
        command, self._command = self._command, None
        if command:
            command.finish()
        if self._temporary:
            with contextlib.suppress(OSError):
                os.unlink(self._temporary)
            self._temporary = None

    def __enter__(self) -> Sink:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        try:
            if error is None:
                self.commit()
            elif _is_write_failure(error):
                assert isinstance(error, OSError)
                raise self._failure(error) from None
        finally:
            self.discard()


def _is_write_failure(error: BaseException) -> bool:
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)


def _status(path: str, *, follow: bool) -> os.stat_result | None:
    try:
        return os.stat(path, follow_symlinks=follow)
    except FileNotFoundError:
        return None


@contextlib.contextmanager
def atomic_output(
    wxfilename: str | os.PathLike[str], role: str | None = None
) -> Iterator[BinaryIO]:
    """Open a file, `-` or `| command` as a binary stream to write to.

    A regular file takes the place of an earlier one only if the block ends without an error.
    Symbolic links are written through; FIFOs and devices are written in place.
    """
    with Sink(os.fspath(wxfilename), role=role) as sink:
        yield sink.file
