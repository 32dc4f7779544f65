"""`connect`, and the Graph that it returns."""

import re
from typing import Any, Self

from reachdb.errors import InputError
from reachdb.graph.batches import Batches
from reachdb.graph.edits import Edits
from reachdb.graph.view import View
from reachdb.live.graph import LiveGraph
from reachdb.live.opening import open_graph


class Graph(Batches, Edits, View):
    """A weighted directed graph whose edges are the rows of a DuckDB table. Get one from `connect`."""

    def __init__(self, live: LiveGraph, prefix: str = "") -> None:
        self._state = self._live = live
        self._set_up_sql(prefix)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._live.closed:
            return "<reachdb.Graph, closed>"
        return "<reachdb.Graph: {nodes:,} nodes, {edges:,} edges>".format(**self.stats())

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

        return publish(self._live, self._prefix)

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
) -> Graph:
    """Open the graph in a table of a DuckDB file or connection, creating the file and the table if need be.

    The names of the columns are remembered from the first opening. Without a weight column every
    weight is 1. `index_memory` bounds the index, in bytes or as in "256MB" or "1GiB". `key_type`,
    "integer" or "text", is for a new table that SQL will fill; otherwise the first keys settle it.
    `prefix` goes before the names of the graph's SQL functions, so that two graphs can share a connection.
    With `hierarchy=False` only `build_hierarchy` builds one, however much searches come to cost.
    """
    if not isinstance(prefix, str) or not re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]*)?", prefix):
        raise InputError(f'prefix must be the start of a plain SQL name, such as "roads_", not {prefix!r}.')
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
    )
    try:
        return Graph(live, prefix)
    except BaseException:
        live.close()
        raise
