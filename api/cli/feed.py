"""The lines of a file or a pipe, with a way to ask whether the next one has arrived."""

import io
import os
import select
import stat
import time
from collections import deque
from contextlib import suppress
from typing import Self

from reachdb import progress
from reachdb.errors import InputError
from reachdb.ingest.limits import MAX_LINE_BYTES

_BYTES_AT_ONCE = 1 << 16


class Feed:
    """Iterate over it for the lines, as text with their ends. `line` is the number of the last one given."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self.line = 0
        self._stream = stream
        self._whole: deque[bytes] = deque()
        self._partial = b""
        self._ended = False
        self._bytes_read = 0
        self._size: int | None = None  # of a regular file
        self._may_pause = False
        with suppress(io.UnsupportedOperation):
            status = os.fstat(stream.fileno())
            self._size = status.st_size if stat.S_ISREG(status.st_mode) else None
            self._may_pause = self._size is None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        while not self._whole:
            if self._ended:
                raise StopIteration
            if len(self._partial) > MAX_LINE_BYTES:
                self.line += 1
                raise InputError(f"The line is longer than the limit of {MAX_LINE_BYTES:,} bytes.")
            self._read()
        self.line += 1
        try:
            return self._whole.popleft().decode("utf-8-sig" if self.line == 1 else "utf-8") + "\n"
        except UnicodeError:
            raise InputError("The text is not UTF-8. Decompress or convert it, and pipe it in.") from None

    def ready(self, deadline: float) -> bool:
        """Whether a line or the end can be had by this reading of `time.monotonic`."""
        while self._may_pause and not (self._whole or self._ended or len(self._partial) > MAX_LINE_BYTES):
            patience = deadline - time.monotonic()
            # Windows cannot wait on a pipe, so there a batch ends whenever what was read is used up.
            if os.name == "nt" or not select.select([self._stream], [], [], max(patience, 0))[0]:
                return False
            self._read()
        return True

    def _read(self) -> None:
        chunk = self._stream.read1(_BYTES_AT_ONCE)
        *lines, self._partial = (self._partial + chunk).split(b"\n")
        self._whole.extend(lines)
        self._ended = not chunk
        if self._ended and self._partial:
            self._whole.append(self._partial)
        self._bytes_read += len(chunk)
        progress.report("Applying", self._bytes_read, self._size)
