"""`View`: all queries, and pictures, SQL and the server, which load on first use."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from reachdb.arguments import byte_count, finite_number
from reachdb.errors import InputError
from reachdb.live.graph import LiveGraph
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.queries.context import Context, Queries

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from reachdb.drawing.result import Drawing
    from reachdb.server.flight import Server
    from reachdb.sql.runner import Runner


class View(Queries):
    """A graph that can be read. `Graph` adds the writes."""

    _live: LiveGraph
    _prefix = ""
    _runner: "Runner | None" = None

    __networkx_backend__ = "reachdb"

    def is_directed(self) -> bool:
        """True. networkx asks before it hands a function to its [backend](switching.md)."""
        return True

    def is_multigraph(self) -> bool:
        """False: to networkx, the parallel rows of a pair are one edge."""
        return False

    @exclusive
    def build_hierarchy(self) -> bool:
        """Build the shortcuts that answer weighted distances and paths on road-like graphs without a search.

        They follow every edit. Returns False, and searches go on, if the graph has no small separators or
        `index_memory` has no room. Without this call they are built in the background, once searches have
        cost as much. A graph that can write saves their order, which is most of the work.

        >>> g.build_hierarchy()
        True
        """
        network = self._state.replica.network
        built = network.hierarchy.build(network.graph)
        self._state.save_order()
        return built

    def draw(self, view: str = "graph", *nodes: Node, max_nodes: int = 25, **options: Any) -> "Drawing":
        """A picture for a notebook, or to save as SVG, PNG, DOT or Mermaid. The views, with their options:

        - `"graph"`: all nodes, or those given.
        - `"path", u, v`: the shortest path, or the `k` shortest.
        - `"around", n`: the nodes within `hops` of `n`, in the `direction` "both", "out" or "in".
        - `"look-through", u` and perhaps a target: `amount`, `stop_at`, `integrated`, `normalize`.
        - `"cycles"` and perhaps a node on them: `max_length`, `min_length`, `min_weight`.

        An answer of more than `max_nodes` nodes is cut to its heaviest part, and the picture says so.
        It costs the query, and a sort of the nodes and edges of its answer.

        >>> g.draw("path", "a", "d").save("path.dot")
        >>> g.draw("look-through", "a", max_nodes=3).notes
        ('Cut to the heaviest part: 3 of 4 nodes, 2 of 4 edges.',)
        """
        from reachdb.drawing.kinds import draw

        return draw(Context(self._state), view, nodes, max_nodes, options)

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
        with self._live.lock.held():
            return self._sql_runner().run(query, parameters)

    @property
    def connection(self) -> "DuckDBPyConnection":
        """The DuckDB connection, with the graph's functions. After writing edges through it, call `refresh`.

        Like any DuckDB connection, it is for one thread at a time. Threads can share `sql`.

        >>> g.connection.sql("SELECT count(*) FROM descendants('a')").fetchall()
        [(3,)]
        """
        with self._live.lock.held():
            return self._sql_runner().hand_out()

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
            return Server(self._live, self._prefix, limits)

    def _set_up_sql(self, prefix: str) -> None:
        self._prefix = prefix
        if self._live.session.database.shared:  # on which the application may call the functions at once
            with (
                self._live.lock.held(),
                suppress(InputError),
            ):  # another graph has their names, which matters only if SQL is used
                self._sql_runner().define_functions()

    def _sql_runner(self) -> "Runner":
        self._live.check_open()
        if self._runner is None:
            from reachdb.sql.runner import Runner

            self._runner = Runner(self._live, self._prefix)
        return self._runner
