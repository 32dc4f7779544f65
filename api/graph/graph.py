"""`connect`, and the Graph that it returns."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

from reachdb.arguments import byte_count, finite_number
from reachdb.errors import InputError, LockedError
from reachdb.graph.batches import Batches
from reachdb.graph.edits import Edits
from reachdb.graph.sql import Sql, check_prefix
from reachdb.graph.view import View
from reachdb.live.graph import LiveGraph
from reachdb.live.opening import open_graph
from reachdb.storage.edge_table import Columns

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from reachdb.server.flight import Server


class Graph(Batches, Edits, View):
    """A weighted directed graph whose edges are the rows of a DuckDB table. Get one from `connect`."""

    _sql: Sql

    def __init__(self, live: LiveGraph, prefix: str = "") -> None:
        self._state = self._live = live
        self._sql = Sql(live, prefix)
        if live.session.database.shared:  # on which the application may call the functions at once
            # Another graph may have their names, which matters only if SQL is used.
            with live.lock.held(), suppress(InputError):
                self._sql.runner().define_functions()

    def __repr__(self) -> str:
        if self._live.closed:
            return "<reachdb.Graph, closed>"
        return "<reachdb.Graph: {nodes:,} nodes, {edges:,} edges>".format(**self.stats())

    @property
    def connection(self) -> "DuckDBPyConnection":
        """The DuckDB connection, with the graph's functions. After writing edges through it, call `refresh`.

        Like any DuckDB connection, it is for one thread at a time. Threads can share `sql`.

        >>> g.connection.sql("SELECT count(*) FROM descendants('a')").fetchall()
        [(3,)]
        """
        with self._live.lock.held():
            return self._sql.runner().hand_out()

    def serve(self, *, timeout: float = 60.0, memory: int | str = "2GB") -> "Server":
        """Let other processes of this user read the graph, until the server or the graph is closed.

        It answers read-only SQL over Arrow Flight on 127.0.0.1, from background threads. `reachdb sql` and
        the other reading commands find it by themselves. A request is ended once it has gone `timeout`
        seconds without delivering rows, or the process has grown by `memory` during it.

        >>> import reachdb
        >>> with reachdb.connect("roads.duckdb") as roads, roads.serve() as server:
        ...     server.location.startswith("grpc://127.0.0.1:")
        True
        """
        from reachdb.server.flight import Server
        from reachdb.server.requests import Limits

        limits = Limits(finite_number(timeout, "timeout"), byte_count(memory, "memory"))
        if min(limits) <= 0:
            raise InputError(f"timeout and memory must be positive, not {timeout!r} and {memory!r}.")
        with self._live.lock.held():
            self._live.check_open()
            return Server(self._live, self._sql.prefix, limits)

    def publish(self) -> int:
        """Store the closure as ranges of ids, with `has_path` and `descendants` macros for any DuckDB client.

        Once an edge or a node has come or gone, the macros raise an error until this is called again. It
        costs a reading of the edge table and a row for each range, and returns the number of those rows.

        >>> g.publish()
        5
        >>> g.connection.cursor().sql("SELECT has_path('a', 'd')").fetchall()
        [(True,)]
        """
        from reachdb.sql.publishing import publish

        return publish(self._live, self._sql.prefix)

    def close(self) -> None:
        """Save the changed bitmaps, and close the connection unless it is the application's.

        An open transaction is rolled back.
        """
        self._live.close()


def connect(
    database: Any = ":memory:",
    table: str = "edges",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    read_only: bool = False,
    index_memory: int | str = "2GB",
    *,
    key_type: str | None = None,
    prefix: str = "",
    hierarchy: bool = True,
    journal: bool = False,
) -> Graph:
    """Open the graph in a table of a DuckDB file or connection, creating the file and the table if need be.

    The names of the columns are remembered from the first opening. Without a weight column every
    weight is 1. `index_memory` bounds the index, in bytes or as in "256MB" or "1GiB". `key_type`,
    "integer" or "text", is for a new table that SQL will fill; otherwise the first keys settle it.
    `prefix` goes before the names of the graph's SQL functions, so that two graphs can share a connection.
    With `hierarchy=False` only `build_hierarchy` builds one, however much searches come to cost.
    With `journal`, edits commit to a file beside the database, in a fraction of the time. Other DuckDB
    clients then see an earlier table, until the graph runs SQL or is closed.

    A file that another process has open raises LockedError. If that process [serves](sql.md#a-second-process)
    it, `read_only=True` gives a `View` instead, whose reads the server answers.
    """
    check_prefix(prefix)
    try:
        live = open_graph(
            database,
            table,
            source,
            target,
            weight,
            read_only,
            index_memory,
            key_type=key_type,
            hierarchy=hierarchy,
            journal=journal,
        )
    except LockedError:
        if read_only:
            from reachdb.graph.remote import remote_view

            if (view := remote_view(database, table, Columns(source, target, weight), prefix)) is not None:
                return cast(Graph, view)  # it has every name of one
        raise
    try:
        return Graph(live, prefix)
    except BaseException:
        live.close()
        raise
