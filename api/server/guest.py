"""How a server's readers share the graph with the application, which must never wait long for them.

A reader takes the turn like any thread, so it sees no uncommitted work. But only one reader stands
in line at a time, it keeps the turn for a short spell, and after making the application wait all
readers stay away for several times as long.
"""

import threading
import time
from collections.abc import Callable

from reachdb.errors import InputError
from reachdb.live.lock import GraphLock
from reachdb.live.session import Session
from reachdb.settings import settings
from reachdb.sql.callers import Caller
from reachdb.storage.database import Database

_REST_PER_SPELL = 7
_LONG_REST_SECONDS = 1.0
_POLL_SECONDS = 0.05


class Door:
    """What the readers of one server have in common."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.closed_until = 0.0


class Guest(Caller):
    gives_way = True

    def __init__(self, session: Session, spare: Database, door: Door, check: Callable[[], None]) -> None:
        """`check` raises once the request should end."""
        self._turn = _PoliteTurn(session.lock, door, check)
        self._check = check
        super().__init__(session, spare, self._turn)

    def pause(self, rows: int = 0) -> None:
        if rows > settings.served_rows_held:
            raise InputError(
                f"A graph function would return more than {settings.served_rows_held:,} rows at once, which is more "
                "than a server allows. Narrow it with its options."
            )
        self._check()
        self._turn.give_way()


class _PoliteTurn:
    """Stands for `GraphLock.turn`. It always waits until it has the turn, or raises."""

    def __init__(self, lock: GraphLock, door: Door, check: Callable[[], None]) -> None:
        self._lock, self._door, self._check = lock, door, check
        self._owner: int | None = None
        self._depth = 0
        self._since = 0.0

    def acquire(self, blocking: bool = True) -> bool:
        if not self._is_owned():
            self._enter()
        self._depth += 1
        return True

    def release(self) -> None:
        if not self._is_owned():
            raise RuntimeError("cannot release un-acquired lock")
        self._depth -= 1
        if not self._depth:
            self._leave()

    def give_way(self) -> None:
        if self._is_owned() and time.monotonic() - self._since > settings.served_lock_seconds:
            depth, self._depth = self._depth, 0
            self._leave()
            self._enter()
            self._depth = depth

    def _is_owned(self) -> bool:
        return self._owner == threading.get_ident()

    def _enter(self) -> None:
        door = self._door
        while not door.lock.acquire(timeout=_POLL_SECONDS):
            self._check()
        try:
            while (rest := door.closed_until - time.monotonic()) > 0:
                self._check()
                time.sleep(min(rest, _POLL_SECONDS))
            self._check()
            while not self._lock.try_turn(_POLL_SECONDS):
                self._check()
        except BaseException:
            door.lock.release()
            raise
        self._owner, self._since = threading.get_ident(), time.monotonic()

    def _leave(self) -> None:
        if self._lock.waiting:
            spell = time.monotonic() - self._since
            # A long one is a single search or a first compilation, for which readers should not starve.
            rest = min(_REST_PER_SPELL * spell, max(spell, _LONG_REST_SECONDS))
            self._door.closed_until = time.monotonic() + rest
        self._owner = None
        self._lock.turn.release()
        self._door.lock.release()
