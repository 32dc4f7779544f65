"""SQL over the graph: here, in any DuckDB client, and from other processes. All of it loads on first use."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from reachdb.errors import InputError
from reachdb.queries.base import GraphBase, byte_count, exclusive, finite_number

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from reachdb.server.flight import Server
    from reachdb.sql.runner import Runner


class Sql(GraphBase):
    _prefix = ""
    _runner: "Runner | None" = None

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> pa.Table:
        """Run SQL with the graph's functions, and return the rows of the last statement.

        `parameters` fill that statement's `?` or `$name`. Statements that write are all or nothing, and
        the graph is current after each, at the cost of one reading of the edge table.

        >>> g.sql("SELECT distance(?, ?) AS km", ["a", "d"]).to_pylist()
        [{'km': 2.0}]
        >>> _ = g.sql("UPDATE edges SET weight = 10 * weight")
        >>> g.distance("a", "d")
        20.0
        """
        with self._session.lock.taking_turn():
            return self._sql_runner().run(query, parameters)

    @property
    def connection(self) -> "DuckDBPyConnection":
        """The DuckDB connection, with the graph's functions. After writing edges through it, call `refresh`.

        Like any DuckDB connection, it is for one thread at a time. Threads can share `sql`.

        >>> g.connection.sql("SELECT count(*) FROM descendants('a')").fetchall()
        [(3,)]
        """
        with self._session.lock.taking_turn():
            self._sql_runner().prepare()
            return self._session.database.connection

    @exclusive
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

        return publish(self._session, self._prefix)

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
        with self._session.lock.taking_turn():
            self._session.check_open()
            return Server(self._session, self._prefix, limits)

    def _set_up_sql(self, prefix: str) -> None:
        self._prefix = prefix
        if self._session.database.borrowed:  # on which the application may call the functions at once
            with suppress(InputError):  # another graph has their names, which matters only if SQL is used
                self._sql_runner().define_functions()

    def _sql_runner(self) -> "Runner":
        self._session.check_open()
        if self._runner is None:
            from reachdb.sql.runner import Runner

            self._runner = Runner(self._session, self._prefix)
        return self._runner
