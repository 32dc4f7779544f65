"""The two ways to get an answer: from a graph in this process, or from the server of another."""

from collections.abc import Callable, Iterator
from concurrent.futures import wait
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from reachdb.server.waiting import POLL_SECONDS, in_background, result_of

if TYPE_CHECKING:
    import pyarrow as pa

    from reachdb.cli.opened import OpenedGraph
    from reachdb.server.client import Client

DEFAULT_TABLE = "edges"


class Reader(Protocol):
    def report(self, name: str, arguments: dict[str, Any]) -> "pa.RecordBatchReader": ...
    def sql(self, query: str) -> "pa.RecordBatchReader": ...


@dataclass(frozen=True)
class LocalReader:
    graph: "OpenedGraph"

    def report(self, name: str, arguments: dict[str, Any]) -> "pa.RecordBatchReader":
        from reachdb.reports.running import run

        return run(self.graph.asked, name, arguments)

    def sql(self, query: str) -> "pa.RecordBatchReader":
        from reachdb.reports.rows import whole
        from reachdb.storage.sql.reading import interrupt

        running = in_background(lambda: self.graph.ask_sql(query))
        try:
            return whole(result_of(running))
        finally:
            while not running.done():
                interrupt(self.graph.live.session.database)
                wait([running], POLL_SECONDS)


@dataclass(frozen=True)
class Forwarder:
    """Names the graph that is meant, since the server may have that of another table."""

    client: "Client"
    table: str
    columns: list[str]
    view: dict[str, Any]

    def report(self, name: str, arguments: dict[str, Any]) -> "pa.RecordBatchReader":
        named = arguments | {"table": self.table, "columns": self.columns}
        return _remote(lambda: self.client.report(name, named, self.view))

    def sql(self, query: str) -> "pa.RecordBatchReader":
        # A query names its own tables, so without --table any graph of the file will do.
        named = {"table": None if self.table == DEFAULT_TABLE else self.table, "columns": self.columns}
        _remote(lambda: self.client.report("identity", named)).read_all()
        return _remote(lambda: self.client.sql(query, self.view))


def _remote(request: Callable[[], "pa.RecordBatchReader"]) -> "pa.RecordBatchReader":
    """Flight cannot cancel a call that has not answered yet. After Ctrl-C it is left to end by itself."""
    import pyarrow as pa

    rows = result_of(in_background(request))

    def batches() -> Iterator[pa.RecordBatch]:
        stream = iter(rows)
        while (batch := result_of(in_background(lambda: next(stream, None)))) is not None:
            yield batch

    return pa.RecordBatchReader.from_batches(rows.schema, batches())
