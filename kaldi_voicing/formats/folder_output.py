"""A directory whose files appear together, or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
from typing import Any

from kaldi_voicing.formats.sink import OutputError, Sink


class StagedFolder:
    """Files wait in a hidden directory within it, until `commit` or the end of a `with` block.

    The caller claims earlier ones.
    """

    def __init__(self, path: str) -> None:
        self.path = path
        self._staging = os.path.join(path, f".{os.urandom(6).hex()}.tmp")
        self._waiting: dict[str, tuple[str, str]] = {}
        self._made: list[str] = []
        self._make_directories(self._staging)

    def _make_directories(self, path: str) -> None:
        if path and not os.path.isdir(path):
            self._make_directories(os.path.dirname(path.rstrip("/")))
            try:
                os.makedirs(path, exist_ok=True)
            except OSError as error:
                raise OutputError(f"Cannot make the directory {path}: {error.strerror}") from None
            self._made.append(path)

    def put(self, name: str, *parts: Any) -> None:
        """Write the file of this name within the directory."""
        path = os.path.join(self.path, name)
        if "/" in name:
            self._make_directories(os.path.dirname(path))
        sink = Sink(path, is_path=True, is_claimed=True, staging=self._staging)
        try:
            sink.write(*parts)
            if move := sink.detach():
                self._waiting[name] = move
        finally:
            sink.discard()

    def waiting(self, name: str) -> str:
        """Return where a file that was put can be read."""
        return os.path.abspath(self._waiting[name][0])

    def commit(self) -> None:
        """Move the files to their places, in the order in which they were first put."""
        for temporary, target in self._waiting.values():
            try:
                os.replace(temporary, target)
            except OSError as error:
                raise OutputError(f"Cannot write to {target}: {error.strerror}") from None
        self._waiting.clear()

    def discard(self) -> None:
        """Remove what still waits, and the directories that were made for nothing."""
        for temporary, _ in self._waiting.values():
            with contextlib.suppress(OSError):
                os.unlink(temporary)
        self._waiting.clear()
        shutil.rmtree(self._staging, ignore_errors=True)
        while self._made:
            with contextlib.suppress(OSError):
                os.rmdir(self._made.pop())

    def __enter__(self) -> StagedFolder:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        try:
            if error is None:
                self.commit()
        finally:
            self.discard()
