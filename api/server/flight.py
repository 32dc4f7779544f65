"""The server: an Arrow Flight service on the loopback interface, whose one call is DoGet."""

import atexit
import ctypes
import hmac
import os
import secrets
import socket
import stat
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Self

import pyarrow as pa
from pyarrow import flight

from reachdb.errors import InputError, ReachDBError, StorageError
from reachdb.live.graph import LiveGraph
from reachdb.server import wire
from reachdb.server.address import HOST, Address, AddressFile, file_of
from reachdb.server.client import refuse_second_server
from reachdb.server.requests import Limits, Pool, Request
from reachdb.server.values import as_frame

_SHUTDOWN_SECONDS = 1.0
_running: dict["Server", Callable[[], None]] = {}  # with what a forked child must do about each


class Server:
    """A running server, from `Graph.serve`. `location` is its address for a Flight client."""

    def __init__(self, graph: LiveGraph, prefix: str, limits: Limits) -> None:
        if not graph.path:
            raise InputError("A database in memory has no file beside which to put the token. Serve a file.")
        refuse_second_server(graph.path)
        self._closing = threading.Lock()
        self._closed = threading.Event()
        token = secrets.token_urlsafe(32)
        with ExitStack() as undo:
            undo.callback(self._closed.set)
            self._pool = pool = Pool(graph, prefix, limits)
            try:
                self._service = service = _Service(pool, token)
                undo.callback(service.stop)
            finally:
                undo.callback(pool.close)
            address = Address(service.port, token)
            self._file = AddressFile(file_of(graph.path), address)
            undo.callback(self._file.remove)
            self._undo = undo.pop_all()
        self.location = address.location
        self._graph = graph
        graph.on_close.append(self.close)
        atexit.register(self.close)
        _running[self] = self._disown

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<reachdb server, {'closed' if self._closed.is_set() else f'at {self.location}'}>"

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the server is closed, or for `timeout` seconds. Tells whether it is closed."""
        return self._closed.wait(timeout)

    def close(self) -> None:
        """Remove the token file, end the requests under way, and stop listening. The graph stays open."""
        with self._closing:
            self._undo.close()
            atexit.unregister(self.close)
            _running.pop(self, None)
            with suppress(ValueError):
                self._graph.on_close.remove(self.close)

    def _disown(self) -> None:
        """In a forked child. The sockets and the token file are the parent's, and the threads are gone.

        Flight's finalizer and gRPC's destructor would wait for those threads, so neither may run, not at exit either.
        """
        for reference in weakref.getweakrefs(self._service):
            if isinstance(reference.__callback__, weakref.finalize):
                reference.__callback__.detach()
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._undo.pop_all()))
        self._closing, self._closed = threading.Lock(), threading.Event()
        self._closed.set()
        self._file.release()


def _after_fork() -> None:
    while _running:
        _running.popitem()[1]()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class _TokenCheck(flight.ServerMiddlewareFactory):
    def __init__(self, token: str) -> None:
        self._expected = wire.authorization(token).encode()

    def start_call(self, info: Any, headers: dict[str, list[str]]) -> None:
        given = "".join(headers.get("authorization", ()))
        if not hmac.compare_digest(given.encode(errors="replace"), self._expected):
            raise flight.FlightUnauthenticatedError("The token is wrong or missing.")


class _Service(flight.FlightServerBase):
    def __init__(self, pool: Pool, token: str) -> None:
        self._pool = pool
        with _listening():
            super().__init__(f"grpc://{HOST}:0", middleware={"token": _TokenCheck(token)})
        self._stopping, self._stopped = threading.Event(), threading.Event()
        # Started now, since no thread can be started while the interpreter exits.
        threading.Thread(target=self._hang_up_if_late, args=[self.port], daemon=True).start()

    def do_get(self, context: Any, ticket: flight.Ticket) -> flight.GeneratorStream:
        with _errors_for_the_wire():
            asked = wire.read_ticket(ticket.ticket)
            request = self._pool.admit(context.is_cancelled)
            try:
                schema = wire.plain_schema(request.start(asked))
            except BaseException:
                request.finish()
                raise
        return flight.GeneratorStream(schema, _Batches(request, schema, "call" in asked))

    def stop(self) -> None:
        self._stopping.set()
        try:
            self.shutdown()
        finally:
            self._stopped.set()

    def _hang_up_if_late(self, port: int) -> None:
        """A shutdown waits for every call, even one whose client has stopped reading."""
        self._stopping.wait()
        while not self._stopped.wait(_SHUTDOWN_SECONDS):
            _hang_up(port)


class _Batches:
    """Frees the connection when Flight drops it, which a generator that was never started would not."""

    def __init__(self, request: Request, schema: pa.Schema, is_call: bool) -> None:
        self._request, self._schema, self._is_call = request, schema, is_call
        self._has_failed = False

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> pa.RecordBatch:
        batch = None
        try:
            with _errors_for_the_wire():
                batch = None if self._has_failed else self._next()
        finally:
            if batch is None:
                self._request.finish()
        if batch is None:
            raise StopIteration
        return batch if batch.schema == self._schema else batch.cast(self._schema)

    def _next(self) -> pa.RecordBatch | None:
        try:
            return self._request.next_batch()
        except ReachDBError as error:
            if not self._is_call:
                raise
            self._has_failed = True
            return as_frame(error)  # whole, where a header would cut its message and its nodes

    def __del__(self) -> None:
        self._request.finish()


def _hang_up(port: int) -> None:
    """End the connections that this process has accepted on the port. Flight has no call for that."""
    for descriptor in map(int, os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ()):
        with suppress(OSError):
            if not stat.S_ISSOCK(os.fstat(descriptor).st_mode) or os.get_blocking(descriptor):
                continue  # gRPC's sockets never block
            borrowed = socket.socket(fileno=descriptor)
            try:
                if borrowed.getsockname()[:2] in ((HOST, port), (f"::ffff:{HOST}", port)):
                    borrowed.shutdown(socket.SHUT_RDWR)
            finally:
                borrowed.detach()


@contextmanager
def _listening() -> Iterator[None]:
    try:
        yield
    except pa.ArrowException as error:
        raise StorageError(f"Cannot listen on {HOST}: {error}") from error


@contextmanager
def _errors_for_the_wire() -> Iterator[None]:
    try:
        yield
    except ReachDBError as error:
        raise wire.for_the_wire(error) from None
    except MemoryError:
        raise wire.for_the_wire(StorageError("The request ran out of memory. Narrow it.")) from None
