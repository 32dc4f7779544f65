"""Internal: ask about the files that this process has open, without opening them.

POSIX drops all of a process's locks on a file when it closes any descriptor of that file. One look into a
database that DuckDB or SQLite holds would therefore let another process write to it.
"""

import contextlib
import os
import stat
from collections.abc import Iterator

from reachdb.errors import InputError


def is_open_here(path: str | os.PathLike[str]) -> bool:
    """Whether this process has the regular file open, under this name or another."""
    return next(_descriptors_of(path), None) is not None


def is_open_database(path: str | os.PathLike[str]) -> bool:
    """Whether the file is open here, and is one on which DuckDB or SQLite keeps its locks."""
    for descriptor in _descriptors_of(path):
        with contextlib.suppress(OSError):  # open for writing only
            head = os.pread(descriptor, 16, 0)
            if (
                head[8:12] == b"DUCK"
                or head == b"SQLite format 3\0"
                or os.path.realpath(path).endswith("-shm")
            ):
                return True
    return False


def refuse_open_database(path: str | os.PathLike[str]) -> None:
    """For a path that is about to be opened or replaced. A database's write-ahead log counts as the database."""
    real = os.path.realpath(path)
    if is_open_database(real) or (real.endswith((".wal", "-wal")) and is_open_database(real[:-4])):
        raise InputError(
            f"{os.fspath(path)} belongs to a database that this process has open. Name another file."
        )


def _descriptors_of(path: str | os.PathLike[str]) -> Iterator[int]:
    try:
        wanted, entries = os.stat(path), os.listdir("/dev/fd")
    except (OSError, ValueError):  # No such file; or Windows, where a lock belongs to its handle.
        return
    for descriptor in map(int, entries if stat.S_ISREG(wanted.st_mode) else ()):
        with contextlib.suppress(OSError):  # closed since, as the listing's own is
            if os.path.samestat(os.fstat(descriptor), wanted):
                yield descriptor
