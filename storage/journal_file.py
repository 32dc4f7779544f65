"""The journal's file: numbered records in a SQLite database beside the DuckDB one. See docs/format.md.

A writer holds SQLite's exclusive lock, so its write-ahead log needs no shared memory. A reader takes no lock
and writes nothing: it has the DuckDB file open, which keeps every writer away.
"""

import ctypes
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from weakref import WeakSet

from reachdb.errors import StorageError

_APPLICATION_ID = int.from_bytes(b"rchj")
_VERSION = 1
_UNLOCKED = "win32-none" if os.name == "nt" else "unix-none"
_PAGES_BEFORE_REUSE = 256  # of the log. A sync takes less time where a write does not lengthen the file.
_written = WeakSet["JournalFile"]()


class Header(NamedTuple):
    id: str  # which the index schema has too
    schema: str
    table: str


class Record(NamedTuple):
    number: int
    body: bytes


class JournalFile:
    def __init__(self, path: str) -> None:
        self.path = path
        self._writer: sqlite3.Connection | None = None

    def create(self, header: Header) -> None:
        with self._errors("create"):
            _written.add(self)
            self._writer = sqlite3.connect(self.path, 0, isolation_level=None, check_same_thread=False)
            self._writer.executescript(
                f"""PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
                    PRAGMA fullfsync = ON; PRAGMA wal_autocheckpoint = {_PAGES_BEFORE_REUSE};
                    BEGIN; PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {_VERSION};
                    CREATE TABLE header (body TEXT);
                    CREATE TABLE records (number INTEGER PRIMARY KEY, checksum INTEGER, body BLOB)"""
            )
            self._writer.execute("INSERT INTO header VALUES (?)", [json.dumps(header._asdict())])
            self._writer.execute("COMMIT")
            self._writer.execute("PRAGMA wal_checkpoint").fetchall()

    def append(self, number: int, body: bytes) -> None:
        """It is durable when this returns."""
        assert self._writer
        try:
            self._writer.execute("INSERT INTO records VALUES (?, ?, ?)", (number, zlib.crc32(body), body))
        except sqlite3.Error as error:
            raise StorageError(f"Cannot write the journal {self.path}: {error}.") from error

    def keep(self, first: int, last: int) -> None:
        """Delete all other records."""
        assert self._writer
        with self._errors("write"):
            self._writer.execute("DELETE FROM records WHERE number < ? OR number > ?", (first, last))

    def header(self) -> Header | None:
        """None if there is no file, or one that was never finished."""
        if not os.path.exists(self.path):
            return None
        with self._reading() as reader:
            if not reader.execute("SELECT 1 FROM sqlite_master").fetchall():
                return None
            kind, version = reader.execute(
                "SELECT * FROM pragma_application_id, pragma_user_version"
            ).fetchone()
            if kind != _APPLICATION_ID:
                raise self.refusal("is no journal of reachdb")
            if version > _VERSION:
                raise StorageError(
                    f"The journal {self.path} has the newer version {version}. Upgrade reachdb."
                )
            try:
                ((body,),) = reader.execute("SELECT body FROM header")
                return Header(**json.loads(body))
            except (ValueError, TypeError):
                raise self.refusal("is damaged") from None

    def last_number(self) -> int:
        """0 if it has no records."""
        with self._reading() as reader:
            return reader.execute("SELECT max(number) FROM records").fetchone()[0] or 0

    def records(self, after: int) -> list[Record]:
        with self._reading() as reader:
            listing = (
                "SELECT number, checksum, CAST(body AS BLOB) FROM records WHERE number > ? ORDER BY number"
            )
            found = reader.execute(listing, [after]).fetchall()
        for number, checksum, body in found:
            if zlib.crc32(body or b"") != checksum:
                raise self.refusal(f"is damaged at record {number}")
        return [Record(number, body) for number, _, body in found]

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def remove(self) -> None:
        with self._errors("remove"):
            self.close()
            for suffix in "-wal", "-shm", "-journal", "":  # last the one by which an opening finds the rest
                with suppress(FileNotFoundError):
                    os.remove(self.path + suffix)
        # A file that came back after a power cut would be from another moment. Not every system syncs a folder.
        with suppress(OSError):
            folder = os.open(os.path.dirname(self.path), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def abandon(self) -> None:
        """After a fork. Closing the parent's connection would delete the log that it still writes."""
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._writer))
        self._writer = None

    def refusal(self, reason: str) -> StorageError:
        return StorageError(
            f"The journal {self.path} {reason}. It was left as it is. To open the database without the "
            f"transactions that it holds, move it away, with {os.path.basename(self.path)}-wal if there is one."
        )

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._errors("read"):
            if self._writer:  # whose lock would go with any other descriptor of the file
                yield self._writer
                return
            log = Path(self.path + "-wal")
            how = f"vfs={_UNLOCKED}" if log.exists() and log.stat().st_size else "immutable=1"
            with closing(sqlite3.connect(f"{Path(self.path).as_uri()}?mode=ro&{how}", uri=True)) as reader:
                reader.execute("PRAGMA locking_mode = EXCLUSIVE")
                yield reader

    @contextmanager
    def _errors(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if verb == "read":
                raise self.refusal(f"cannot be read: {error}") from error
            raise StorageError(f"Cannot {verb} the journal {self.path}: {error}.") from error


def _after_fork() -> None:
    for file in _written:
        file.abandon()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
