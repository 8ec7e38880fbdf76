"""Standard input and output that another program has made non-blocking."""

from __future__ import annotations

import io
import select
from typing import Any


class BlockingFile(io.FileIO):
    """Waits where a non-blocking file would seem to have ended, or would drop what is written."""

    def readinto(self, buffer: Any) -> int:
        while (count := super().readinto(buffer)) is None:
            select.select([self], [], [])
        return count

    def readall(self) -> bytes:
        data, block = bytearray(), bytearray(io.DEFAULT_BUFFER_SIZE)
        while count := self.readinto(block):
            data += block[:count]
        return bytes(data)

    def write(self, data: Any) -> int:
        while (count := super().write(data)) is None:
            select.select([], [self], [])
        return count
