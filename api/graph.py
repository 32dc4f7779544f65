"""`connect`, and the Graph that it returns."""

import re
from typing import Any, Self

from reachdb.engine.pairs import difference
from reachdb.errors import InputError, ReachDBError
from reachdb.live.session import Session
from reachdb.model.replica import gather
from reachdb.queries.base import byte_count, exclusive, listed
from reachdb.queries.batches import Batches
from reachdb.queries.cycles import Cycles
from reachdb.queries.distances import Distances
from reachdb.queries.drawing import Drawings
from reachdb.queries.exports import Exports
from reachdb.queries.look_through import LookThrough
from reachdb.queries.paths import Paths
from reachdb.queries.reachability import Reachability
from reachdb.queries.sql import Sql
from reachdb.queries.structure import Structure
from reachdb.storage.catalog import open_graph
from reachdb.storage.database import Database
from reachdb.storage.edge_table import Columns


class Graph(
    Batches,
    Cycles,
    Distances,
    Drawings,
    Exports,
    LookThrough,
    Paths,
    Reachability,
    Sql,
    Structure,
):
    """A weighted directed graph whose edges are the rows of a DuckDB table. Get one from `connect`."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._session.closed:
            return "<reachdb.Graph, closed>"
        return "<reachdb.Graph: {nodes:,} nodes, {edges:,} edges>".format(**self.stats())

    @exclusive
    def stats(self) -> dict[str, int]:
        """The size of the graph, how much of it is indexed, and the work done since it was opened.

        >>> [g.stats()[name] for name in ("nodes", "edges", "components", "indexed_components")]
        [4, 4, 4, 4]
        """
        session = self._session
        network = session.replica.network
        graph = network.graph
        return {
            "nodes": len(session.replica.keys),
            "edges": graph.edges.rows,
            "components": graph.components.count,
            "indexed_components": graph.closures.complete,
            "index_bytes": graph.closures.live,
            "index_memory": session.index_memory,
            **network.work_done(),
        }

    @exclusive
    def check(self) -> None:
        """Verify the graph in memory against the table, and every invariant of the index. Raises if one fails."""
        from reachdb.engine.index.verify import first_fault  # imports scipy

        session = self._session
        if session.depth:
            with session.transaction():
                session.flush()
        keys, network = session.replica.keys, session.replica.network
        network.reserve(keys.count)
        if fault := first_fault(network.graph, keys.alive):
            raise ReachDBError(
                f"The index breaks its rule that {fault}. This is a bug; build_index() starts afresh."
            )
        edges, _ = gather(keys, session.table.read)
        network.reserve(keys.count)
        differing = difference(network.graph.edges, edges)
        if len(differing.rows):
            pairs = list(
                zip(keys.keys_of(differing.sources[:4]), keys.keys_of(differing.targets[:4]), strict=True)
            )
            raise ReachDBError(
                f"The table differs from the graph in memory, as at {listed(pairs)}. Call refresh()."
            )

    def close(self) -> None:
        """Save the changed bitmaps, and close the connection unless it is the application's.

        An open transaction is rolled back.
        """
        session = self._session
        while session.on_close:
            session.on_close.pop()()
        exclusive(lambda graph: graph._session.close())(self)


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
) -> Graph:
    """Open the graph in a table of a DuckDB file or connection, creating the file and the table if need be.

    The names of the columns are remembered from the first opening. Without a weight column every
    weight is 1. `index_memory` bounds the bitmaps, in bytes or as in "256MB" or "1GiB". `key_type`,
    "integer" or "text", is for a new table that SQL will fill; otherwise the first keys settle it.
    `prefix` goes before the names of the graph's SQL functions, so that two graphs can share a connection.
    """
    for name, value in {"table": table, "source": source, "target": target, "weight": weight or "-"}.items():
        if not isinstance(value, str) or not value or "\0" in value:
            raise InputError(f"{name} must be a name, not {value!r}.")
    if len({name.lower() for name in (source, target, weight or "")}) < 3:
        raise InputError("source, target and weight must name different columns.")
    if key_type not in (None, "integer", "text"):
        raise InputError(f'key_type must be "integer" or "text", not {key_type!r}.')
    if not isinstance(prefix, str) or not re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]*)?", prefix):
        raise InputError(f'prefix must be the start of a plain SQL name, such as "roads_", not {prefix!r}.')
    memory = byte_count(index_memory, "index_memory")
    opened = Database(database, read_only)
    try:
        stored = open_graph(opened, table, Columns(source, target, weight), key_type, read_only)
        graph = Graph(Session(stored, read_only, memory, key_type))
        graph._set_up_sql(prefix)
        return graph
    except BaseException:
        opened.close()
        raise
