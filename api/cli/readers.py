"""The two ways to get an answer: from a graph in this process, or from the server of another.

Python hears Ctrl-C only between its own instructions, so calls into DuckDB and gRPC that may take long
run on another thread while this one waits.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextvars import copy_context
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

if TYPE_CHECKING:
    import pyarrow as pa

    from reachdb.cli.opened import OpenedGraph
    from reachdb.server.client import Client

T = TypeVar("T")

DEFAULT_TABLE = "edges"
_POLL_SECONDS = 0.05


class Reader(Protocol):
    def report(self, name: str, arguments: dict[str, Any]) -> "pa.RecordBatchReader": ...
    def sql(self, query: str) -> "pa.RecordBatchReader": ...


@dataclass(frozen=True)
class LocalReader:
    graph: "OpenedGraph"

    def report(self, name: str, arguments: dict[str, Any]) -> "pa.RecordBatchReader":
        from reachdb.queries.context import Context
        from reachdb.reports.running import run

        return run(Context(self.graph.live), name, arguments)

    def sql(self, query: str) -> "pa.RecordBatchReader":
        from reachdb.reports.rows import whole
        from reachdb.storage.sql.reading import interrupt

        running = _in_background(lambda: self.graph.sql(query))
        try:
            return whole(_result(running))
        finally:
            while not running.done():
                interrupt(self.graph.live.session.database)
                wait([running], _POLL_SECONDS)


@dataclass(frozen=True)
class Forwarder:
    """Names the graph that is meant, since the server may have that of another table."""

    client: "Client"
    table: str
    columns: list[str]

    def report(self, name: str, arguments: dict[str, Any]) -> "pa.RecordBatchReader":
        named = arguments | {"table": self.table, "columns": self.columns}
        return _remote(lambda: self.client.report(name, named))

    def sql(self, query: str) -> "pa.RecordBatchReader":
        # A query names its own tables, so without --table any graph of the file will do.
        named = {"table": None if self.table == DEFAULT_TABLE else self.table, "columns": self.columns}
        _remote(lambda: self.client.report("identity", named)).read_all()
        return _remote(lambda: self.client.sql(query))


def _remote(request: Callable[[], "pa.RecordBatchReader"]) -> "pa.RecordBatchReader":
    """Flight cannot cancel a call that has not answered yet. After Ctrl-C it is left to end by itself."""
    import pyarrow as pa

    rows = _result(_in_background(request))

    def batches() -> Iterator[pa.RecordBatch]:
        stream = iter(rows)
        while (batch := _result(_in_background(lambda: next(stream, None)))) is not None:
            yield batch

    return pa.RecordBatchReader.from_batches(rows.schema, batches())


def _in_background(work: Callable[[], T]) -> Future[T]:
    """Unlike the threads of an executor, this one does not keep the process alive."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], daemon=True).start()
    return outcome


def _result(outcome: Future[T]) -> T:
    while not outcome.done():  # in steps, because Windows interrupts no wait
        wait([outcome], _POLL_SECONDS)
    return outcome.result()
