"""The peers that several suites compare with."""

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import graphs


def squaring_baseline(edges: pa.Table) -> set[tuple[int, int]]:
    """Square the boolean matrix until it stops growing, and keep a set of the pairs."""
    reach, size = graphs.in_scipy(edges).astype(bool), -1
    while reach.nnz != size:
        size, reach = reach.nnz, reach + reach @ reach
    pairs = reach.tocoo()
    return set(zip(pairs.row.tolist(), pairs.col.tolist(), strict=True))


def networkx_distance(graph: Any) -> Callable[[Any, Any], float]:
    import networkx as nx

    search = nx.bidirectional_dijkstra.orig_func  # without the cost of dispatching to backends

    def distance(u: Any, v: Any) -> float:
        try:
            return search(graph, u, v)[0]
        except nx.NetworkXNoPath:
            return math.inf

    return distance


def in_pyreachability(edges: pa.Table) -> Any:
    import pyreachability

    sources, targets, _ = graphs.columns(edges)
    return pyreachability.Graph.from_edges(sources, targets, int(max(sources.max(), targets.max())) + 1)


@contextmanager
def in_ladybug(edges: pa.Table) -> Iterator[Any]:
    """A connection to a database of nodes N(id) and edges E(weight)."""
    import ladybug

    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(pa.table({"id": graphs.nodes_of(edges).astype(np.int64)}), f"{folder}/nodes.parquet")
        pq.write_table(edges, f"{folder}/edges.parquet")
        with ladybug.Database(f"{folder}/graph") as database, ladybug.Connection(database) as connection:
            connection.execute("CREATE NODE TABLE N(id INT64 PRIMARY KEY)")
            connection.execute("CREATE REL TABLE E(FROM N TO N, weight DOUBLE)")
            connection.execute(f"COPY N FROM '{folder}/nodes.parquet'")
            connection.execute(f"COPY E FROM '{folder}/edges.parquet'")
            yield connection
