"""The life of a request: it waits for a seat, runs on that seat's connection, and is ended if it oversteps.

There are few seats, which bounds the work that readers can cause. One thread watches all requests.
"""

import mmap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from reachdb import progress
from reachdb.errors import InputError, ReachDBError, StorageError
from reachdb.live.graph import LiveGraph
from reachdb.reports.running import run
from reachdb.server.guest import Door, Guest
from reachdb.sql.functions import Functions
from reachdb.storage.database import Database
from reachdb.storage.sql import reading, statements
from reachdb.storage.sql.guard import check_query

SEATS = 4

_WATCH_SECONDS = 0.05


class Limits(NamedTuple):
    seconds: float  # without delivering rows
    memory: int  # bytes by which the process may grow


class _Seat:
    """A connection with the graph's functions, for one request at a time."""

    def __init__(self, session: LiveGraph, root: Database, door: Door, prefix: str) -> None:
        self.cursor, self._spare = reading.reading_cursor(root), reading.reading_cursor(root)
        self.stopped: str | None = None  # why its request must end
        self._session = session
        self._guest = Guest(session, self._spare, door, self.check)
        self.functions = Functions(self.cursor, self._guest, prefix)

    def check(self, *_: object) -> None:
        if self.stopped:
            raise StorageError(self.stopped)

    def answer(self, ticket: dict[str, Any]) -> pa.RecordBatchReader:
        if "report" in ticket:
            return run(self._guest.graph, ticket["report"], ticket["arguments"])
        script = statements.split(ticket["sql"])
        if not script:
            raise InputError("The query holds no statement.")
        self.functions.define(self._session.table.key_type)
        reading.begin_reading(self.cursor)
        for statement in script:
            check_query(self.cursor, statement, self.functions.macros.defined)
        for statement in script[:-1]:
            with statements.users_errors(), reading.stream(self.cursor, statement) as unwanted:
                for _ in unwanted:
                    self.check()
        return reading.stream(self.cursor, script[-1])

    def close(self) -> None:
        self.functions.macros.drop()
        self.cursor.close()
        self._spare.close()


class Request:
    def __init__(self, seat: _Seat, host: "Host", client_left: Callable[[], bool]) -> None:
        self.seat = seat
        self.lock = threading.RLock()  # held while it works
        self.last_step = time.monotonic()
        self.memory_before: int | None = None
        self.client_left: Callable[[], bool] | None = None  # safe to call only while it works
        self._client_left = client_left
        self._host = host
        self._reader: pa.RecordBatchReader | None = None
        self._ended: str | None = None

    def start(self, ticket: dict[str, Any]) -> pa.Schema:
        with self._working():
            self._reader = self.seat.answer(ticket)
            return self._reader.schema

    def next_batch(self) -> pa.RecordBatch | None:
        with self._working(), statements.users_errors():
            assert self._reader is not None
            return next(self._reader, None)

    def finish(self) -> None:
        with self.lock:
            if self._ended is None:
                self._host.forget(self)
                self._ended = self.seat.stopped or "The request has ended."
                if self._reader is not None:
                    self._reader.close()
                    self._reader = None
                self.seat.cursor.rollback()
                self._host.give_back(self.seat)

    @contextmanager
    def _working(self) -> Iterator[None]:
        with self.lock:
            if self._ended:
                raise StorageError(self._ended)
            listening = progress.listener.set(self.seat.check)  # which ends long reports
            self.last_step, self.client_left = time.monotonic(), self._client_left
            try:
                self.seat.check()
                with self.seat.functions.own_errors(continued=self._reader is not None):
                    yield
            except BaseException:
                self.seat.check()
                raise
            finally:
                with self._host.changed:
                    self.last_step, self.client_left = time.monotonic(), None
                progress.listener.reset(listening)


class Host:
    """Seats requests, and ends those that are too slow or too large, or whose client has gone."""

    def __init__(self, session: LiveGraph, prefix: str, limits: Limits) -> None:
        self.changed = threading.Condition()
        self._limits = limits
        self._root = reading.reading_cursor(session.session.database)
        door = Door()
        self._new_seat = lambda: _Seat(session, self._root, door, prefix)
        self._seats: list[_Seat] = []
        self._free: list[_Seat] = []
        self._requests: list[Request] = []
        self._closing = False
        self._watcher = threading.Thread(target=self._watch, name="reachdb-server", daemon=True)
        self._watcher.start()

    def admit(self, client_left: Callable[[], bool]) -> Request:
        with self.changed:
            if not self.changed.wait_for(
                lambda: self._closing or self._free or len(self._seats) < SEATS, self._limits.seconds
            ):
                raise StorageError(f"The server is busy with {SEATS} other requests. Try again later.")
            if self._closing:
                raise StorageError("The server is closing.")
            if not self._free:
                self._seats.append(self._new_seat())
                self._free.append(self._seats[-1])
            request = Request(self._free.pop(), self, client_left)
            request.seat.stopped = None
            self._requests.append(request)
            self.changed.notify_all()
            return request

    def forget(self, request: Request) -> None:
        with self.changed:
            self._requests.remove(request)

    def give_back(self, seat: _Seat) -> None:
        with self.changed:
            self._free.append(seat)
            self.changed.notify_all()

    def close(self) -> None:
        """End all requests, and wait until none uses the graph or the database."""
        with self.changed:
            self._closing = True
            self.changed.notify_all()
        self._watcher.join()
        for seat in self._seats:
            seat.close()
        self._root.close()

    def _watch(self) -> None:
        while True:
            with self.changed:
                self.changed.wait_for(lambda: self._closing or self._requests)
                if self._closing and len(self._free) == len(self._seats):
                    return
            time.sleep(_WATCH_SECONDS)
            for request in self._overstepping():
                if request.lock.acquire(blocking=False):  # it only waits for its client
                    try:
                        request.finish()
                    finally:
                        request.lock.release()

    def _overstepping(self) -> list[Request]:
        with self.changed:
            memory = self._memory() if self._requests else 0
            for request in self._requests:
                seat = request.seat
                seat.stopped = seat.stopped or self._reason_to_stop(request, memory)
                if seat.stopped:
                    reading.interrupt(seat.cursor)
            return [request for request in self._requests if request.seat.stopped]

    def _reason_to_stop(self, request: Request, memory: int) -> str | None:
        seconds, most = self._limits
        request.memory_before = min(memory, request.memory_before or memory)
        if self._closing:
            return "The server is closing."
        if request.client_left and request.client_left():
            return "The client has gone."
        if time.monotonic() - request.last_step > seconds:
            return (
                f"The request was ended after {seconds:g} s without delivering rows: it is slow, was not read, "
                "or waited for a long transaction. Narrow it, or raise the server's timeout."
            )
        if memory - request.memory_before > most:
            return (
                f"The request was ended because the server's process grew by more than {most / 1e6:,.0f} MB "
                "during it. Narrow it, or raise the server's memory limit."
            )
        return None

    def _memory(self) -> int:
        """The resident size of the process or, where the system does not tell, DuckDB's part of it."""
        with suppress(OSError):
            return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
        with suppress(ReachDBError):
            return reading.memory_in_use(self._root)
        return 0
