"""The file beside a database that tells where its server listens, and with which token.

The server keeps the file locked. The lock dies with its process, so a file that a killed server
has left is known for what it is, and its token is never sent to whoever has the port by now.
"""

import json
import os
import sys
import tempfile
from contextlib import suppress
from typing import NamedTuple

from reachdb.errors import StorageError

if sys.platform != "win32":
    import fcntl

HOST = "127.0.0.1"

_MOST_BYTES = 4096


class Address(NamedTuple):
    port: int
    token: str

    @property
    def location(self) -> str:
        return f"grpc://{HOST}:{self.port}"


def file_of(database: str | os.PathLike[str]) -> str:
    return os.path.realpath(os.path.expanduser(database)) + ".server"


def read_address(path: str) -> Address | None:
    """None unless a living server of this user has written the file."""
    try:
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0))
        with open(descriptor, "rb") as file:
            if not _is_held(descriptor):
                return None
            content = json.loads(file.read(_MOST_BYTES))
        port, token = content["port"], content["token"]
    except (OSError, ValueError, TypeError, KeyError):
        return None
    valid = type(port) is int and 0 < port < 65536 and isinstance(token, str) and token.isascii()
    return Address(port, token) if valid else None


class AddressFile:
    """Appears whole, readable by its owner alone, in place of any that is there."""

    def __init__(self, path: str, address: Address) -> None:
        self._path = path
        try:
            self._descriptor, draft = tempfile.mkstemp(prefix=".reachdb-", dir=os.path.dirname(path))
            try:
                os.write(self._descriptor, json.dumps(address._asdict()).encode())
                if sys.platform != "win32":
                    fcntl.flock(self._descriptor, fcntl.LOCK_EX)
                self._written = os.fstat(self._descriptor)
                if sys.platform == "win32":  # which cannot rename an open file
                    os.close(self._descriptor)
                os.replace(draft, path)
            except BaseException:
                self.release()
                os.unlink(draft)
                raise
        except OSError as error:
            raise StorageError(f"Cannot write the server's token to {path}: {error.strerror}.") from error

    def remove(self) -> None:
        with suppress(OSError):
            if os.path.samestat(os.stat(self._path), self._written):
                os.unlink(self._path)
        self.release()

    def release(self) -> None:
        """Leave the file where it is. In a forked child, the parent keeps its lock."""
        if sys.platform != "win32":
            os.close(self._descriptor)


def _is_held(descriptor: int) -> bool:
    if sys.platform == "win32":
        return True
    if os.geteuid() not in (0, os.fstat(descriptor).st_uid):
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    return False
