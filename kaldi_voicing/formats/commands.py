"""The shell commands that a specifier or a list spells out: `command |` and `| command`."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import threading
from typing import Any

from kaldi_voicing.formats.names import to_bytes, to_text

_KEPT_STDERR_BYTES = 1000
_GRACE_SECONDS = 2.0


class Command:
    """A running command. Its stderr goes on to ours, and the end of it is kept for messages."""

    def __init__(self, text: str, *, writes_to_us: bool) -> None:
        self.text = text.strip()
        self._stderr = b""
        self._process = subprocess.Popen(
            to_bytes(self.text),
            shell=True,
            bufsize=1 << 16,
            stdin=None if writes_to_us else subprocess.PIPE,
            stdout=subprocess.PIPE if writes_to_us else None,
            stderr=subprocess.PIPE,
        )
        self.pipe: Any = self._process.stdout if writes_to_us else self._process.stdin
        self._relay = threading.Thread(
            target=self._relay_stderr, args=(self._process.stderr,), daemon=True
        )
        self._relay.start()

    def _relay_stderr(self, stream: Any) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 1 << 16):
                self._stderr = (self._stderr + chunk)[-_KEPT_STDERR_BYTES:]
                with contextlib.suppress(OSError):
                    os.write(2, chunk)

    def finish(self, *, cut_off: bool = False) -> str | None:
        """Close the pipe, wait for the command, and describe its failure if it failed.

        A command that we `cut_off` is not blamed for the broken pipe, nor waited for long.
        """
        with contextlib.suppress(OSError):
            self.pipe.close()
        try:
            status = self._process.wait(_GRACE_SECONDS if cut_off else None)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
            return None
        self._relay.join(_GRACE_SECONDS)  # a child of the command may hold its stderr open
        by_sigpipe = status in (-signal.SIGPIPE, 128 + signal.SIGPIPE)
        if status == 0 or (cut_off and (by_sigpipe or b"broken pipe" in self._stderr.lower())):
            return None
        end = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        lines = filter(None, map(str.strip, to_text(self._stderr).splitlines()))
        said = " / ".join(lines)
        return f"the command `{self.text}` {end}" + (f"; its stderr: {said}" if said else "")
