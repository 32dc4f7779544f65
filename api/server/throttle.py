"""How a server's readers share the graph with the application, which must never wait long for them.

A reader takes the write lock like any thread, so it sees no uncommitted work. But only one reader stands
in line at a time, it keeps the write lock for a short time, and after making the application wait all
readers stay away for several times as long.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from reachdb.errors import InputError
from reachdb.live.lock import EngineLock, GraphLock
from reachdb.live.state import GraphState
from reachdb.settings import settings
from reachdb.sql.callers import Caller
from reachdb.storage.database import Database

_PAUSE_PER_SECOND_HELD = 7
_LONG_PAUSE_SECONDS = 1.0
_POLL_SECONDS = 0.05


class Throttle:
    """What the readers of one server have in common."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.paused_until = 0.0


class ServedCaller(Caller):
    gives_way = True

    def __init__(
        self, state: GraphState, spare: Database, throttle: Throttle, check: Callable[[], None]
    ) -> None:
        """`check` raises once the request should end."""
        self._lock = _YieldingLock(state.lock, throttle, check)
        self._check = check
        super().__init__(state, spare, self._lock)

    def pause(self, rows: int = 0) -> None:
        if rows > settings.served_rows_held:
            raise InputError(
                f"A graph function would return more than {settings.served_rows_held:,} rows at once, which is more "
                "than a server allows. Narrow it with its options."
            )
        self._check()
        self._lock.give_way()


class _YieldingLock(EngineLock):
    def __init__(self, shared: GraphLock, throttle: Throttle, check: Callable[[], None]) -> None:
        super().__init__(shared)
        self._shared, self._throttle, self._check = shared, throttle, check
        self._holder: int | None = None
        self._since = 0.0

    @contextmanager
    def held(self) -> Iterator[None]:
        if self._holder == threading.get_ident():
            yield
            return
        try:
            self._enter()
            yield
        finally:
            self._leave()

    def give_way(self) -> None:
        if (
            self._holder == threading.get_ident()
            and time.monotonic() - self._since > settings.served_lock_seconds
        ):
            self._leave()
            self._enter()

    def _enter(self) -> None:
        throttle, thread = self._throttle, threading.get_ident()
        while not throttle.lock.acquire(timeout=_POLL_SECONDS):
            self._check()
        try:
            while (pause := throttle.paused_until - time.monotonic()) > 0:
                self._check()
                time.sleep(min(pause, _POLL_SECONDS))
            self._check()
            self._shared.acquire(thread, self._check)
        except BaseException:
            self._shared.release(thread)
            throttle.lock.release()
            raise
        self._holder, self._since = thread, time.monotonic()

    def _leave(self) -> None:
        if self._holder != threading.get_ident():  # the request ended while it waited
            return
        if self._shared.contended:
            held = time.monotonic() - self._since
            # A long hold is a single search or a first compilation, for which readers should not starve.
            pause = min(_PAUSE_PER_SECOND_HELD * held, max(held, _LONG_PAUSE_SECONDS))
            self._throttle.paused_until = time.monotonic() + pause
        self._holder = None
        self._shared.release(threading.get_ident())
        self._throttle.lock.release()
