"""The life of a request: it waits for a connection of the pool, runs on it, and is ended if it exceeds a limit.

The pool is small, which bounds the work that readers can cause. One thread watches all requests.
"""

import mmap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from reachdb import progress
from reachdb.errors import InputError, ReachDBError, StorageError
from reachdb.live.graph import LiveGraph
from reachdb.live.views.definition import Definition, definition_in
from reachdb.live.views.derived import Derived
from reachdb.reports.running import run
from reachdb.server import calls
from reachdb.server.throttle import ServedCaller, Throttle
from reachdb.server.values import from_argument
from reachdb.server.views import ServedViews
from reachdb.sql.functions import Functions
from reachdb.sql.guests import on_view
from reachdb.storage.database import Database
from reachdb.storage.sql import reading, statements
from reachdb.storage.sql.guard import check_query

POOL_SIZE = 4

_WATCH_SECONDS = 0.05


class Limits(NamedTuple):
    seconds: float  # without delivering rows
    memory: int  # bytes by which the process may grow


class _Connection:
    """A connection with the graph's functions, for one request at a time."""

    def __init__(self, graph: LiveGraph, root: Database, throttle: Throttle, prefix: str) -> None:
        self.cursor, self._spare = reading.reading_cursor(root), reading.reading_cursor(root)
        self.stopped: str | None = None  # why its request must end
        self._graph, self._prefix = graph, prefix
        self._caller = ServedCaller(graph, self._spare, throttle, self.check)
        self.functions = Functions(self.cursor, self._caller, prefix)
        self.views = ServedViews(graph, self._caller.lock)
        self._lent = ExitStack()  # to the request
        self._view: Derived | None = None
        self._keeps_view = False  # a program is likely to ask again, unlike a command
        self._asked = self._caller.graph  # that, or the request's view

    def check(self, *_: object) -> None:
        if self.stopped:
            raise StorageError(self.stopped)

    def answer(self, ticket: dict[str, Any]) -> pa.RecordBatchReader:
        if "view" in ticket:
            self._keeps_view = "call" in ticket
            self._open_view((calls.view_in if "call" in ticket else definition_in)(ticket["view"]))
        if "report" in ticket:
            return run(self._asked, ticket["report"], ticket["arguments"])
        if "call" in ticket:
            return calls.framed(lambda: self._call(ticket["call"], from_argument(ticket["arguments"])))
        return self._sql(ticket["sql"])

    def _call(self, name: Any, given: Any) -> Any:
        match name, given:
            case "identity", _:
                return self._graph.table.title, self._graph.table.columns, self._prefix
            case "sql", ((query, parameters), _):
                return self._sql(query, parameters)
            case _, (tuple(arguments), dict(options)):
                return calls.call(self._asked, name, arguments, options)
        raise InputError("A call needs its arguments and its options.")

    def _sql(self, query: Any, parameters: Any = None) -> pa.RecordBatchReader:
        script = statements.split(query)
        if not script:
            raise InputError("The query holds no statement.")
        statements.check_parameters(parameters)
        self._fold()
        self.functions.define(self._graph.table.key_type)
        reading.begin_reading(self.cursor)
        self._guard(script)
        if self._view:
            self._guard(script := on_view(self._view, script))
        for statement in script[:-1]:
            with statements.users_errors(), reading.stream(self.cursor, statement) as unwanted:
                for _ in unwanted:
                    self.check()
        return reading.stream(self.cursor, script[-1], parameters)

    def _guard(self, script: list[statements.Statement]) -> None:
        for statement in script:
            check_query(self.cursor, statement, self.functions.macros.defined)

    def _open_view(self, definition: Definition) -> None:
        """Have it answer until the request ends."""
        view = self._view = self.views.open(definition)
        caller = ServedCaller(view, view.table.database, Throttle(), self.check)
        self._asked = caller.graph
        self._lent.enter_context(self.functions.answered_by(caller))

    def interrupt(self) -> None:
        reading.interrupt(self.cursor)
        self.views.interrupt()

    def end_request(self) -> None:
        self.cursor.rollback()
        self._lent.close()
        self.views.release(self._view, keep=self._keeps_view and not self.stopped)
        self._view, self._asked = None, self._caller.graph

    def _fold(self) -> None:
        """The cursor sees the table, which may lack what was committed to a journal."""
        graph, journal = self._graph, self._graph.journal
        if journal and not graph.read_only and (journal.has_records or journal.in_doubt):
            with self._caller.lock.held():
                if not graph.session.database.shared:  # or another thread may be using the connection
                    graph.flush()

    def close(self) -> None:
        self.functions.macros.drop()
        self.cursor.close()
        self._spare.close()
        self.views.close()


class Request:
    def __init__(self, connection: _Connection, pool: "Pool", client_left: Callable[[], bool]) -> None:
        self.connection = connection
        self.lock = threading.RLock()  # held while it works
        self.last_step = time.monotonic()
        self.memory_before: int | None = None
        self.client_left: Callable[[], bool] | None = None  # safe to call only while it works
        self._client_left = client_left
        self._pool = pool
        self._reader: pa.RecordBatchReader | None = None
        self._ended: str | None = None

    def start(self, ticket: dict[str, Any]) -> pa.Schema:
        with self._working():
            self._reader = self.connection.answer(ticket)
            return self._reader.schema

    def next_batch(self) -> pa.RecordBatch | None:
        with self._working(), statements.users_errors():
            assert self._reader is not None
            return next(self._reader, None)

    def finish(self) -> None:
        with self.lock:
            if self._ended is None:
                self._pool.forget(self)
                self._ended = self.connection.stopped or "The request has ended."
                if self._reader is not None:
                    self._reader.close()
                    self._reader = None
                self.connection.end_request()
                self._pool.give_back(self.connection)

    @contextmanager
    def _working(self) -> Iterator[None]:
        with self.lock:
            if self._ended:
                raise StorageError(self._ended)
            listening = progress.listener.set(self.connection.check)  # which ends long reports
            self.last_step, self.client_left = time.monotonic(), self._client_left
            try:
                self.connection.check()
                with self.connection.functions.own_errors(continued=self._reader is not None):
                    yield
            except BaseException:
                self.connection.check()
                raise
            finally:
                with self._pool.changed:
                    self.last_step, self.client_left = time.monotonic(), None
                progress.listener.reset(listening)


class Pool:
    """Lends connections to requests, and ends those that are too slow or too large, or whose client has gone."""

    def __init__(self, graph: LiveGraph, prefix: str, limits: Limits) -> None:
        self.changed = threading.Condition()
        self._limits = limits
        self._root = reading.reading_cursor(graph.session.database)
        throttle = Throttle()
        self._new_connection = lambda: _Connection(graph, self._root, throttle, prefix)
        self._connections: list[_Connection] = []
        self._free: list[_Connection] = []
        self._requests: list[Request] = []
        self._closing = False
        self._watcher = threading.Thread(target=self._watch, name="reachdb-server", daemon=True)
        self._watcher.start()

    def admit(self, client_left: Callable[[], bool]) -> Request:
        with self.changed:
            if not self.changed.wait_for(
                lambda: self._closing or self._free or len(self._connections) < POOL_SIZE,
                self._limits.seconds,
            ):
                raise StorageError(f"The server is busy with {POOL_SIZE} other requests. Try again later.")
            if self._closing:
                raise StorageError("The server is closing.")
            if not self._free:
                self._connections.append(self._new_connection())
                self._free.append(self._connections[-1])
            request = Request(self._free.pop(), self, client_left)
            request.connection.stopped = None
            self._requests.append(request)
            self.changed.notify_all()
            return request

    def forget(self, request: Request) -> None:
        with self.changed:
            self._requests.remove(request)

    def give_back(self, connection: _Connection) -> None:
        with self.changed:
            self._free.append(connection)
            self.changed.notify_all()

    def close(self) -> None:
        """End all requests, and wait until none uses the graph or the database."""
        with self.changed:
            self._closing = True
            self.changed.notify_all()
        self._watcher.join()
        for connection in self._connections:
            connection.close()
        self._root.close()

    def _watch(self) -> None:
        while True:
            with self.changed:
                self.changed.wait_for(
                    lambda: self._closing or self._requests or any(one.views for one in self._free)
                )
                if self._closing and len(self._free) == len(self._connections):
                    return
                for connection in self._free:
                    connection.views.expire()
            time.sleep(_WATCH_SECONDS)
            for request in self._to_stop():
                if request.lock.acquire(blocking=False):  # it only waits for its client
                    try:
                        request.finish()
                    finally:
                        request.lock.release()

    def _to_stop(self) -> list[Request]:
        with self.changed:
            memory = self._memory() if self._requests else 0
            for request in self._requests:
                connection = request.connection
                connection.stopped = connection.stopped or self._reason_to_stop(request, memory)
                if connection.stopped:
                    connection.interrupt()
            return [request for request in self._requests if request.connection.stopped]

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
