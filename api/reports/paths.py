"""Reports on the paths between nodes."""

from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.arguments import finite_number
from reachdb.model.keys import Column, Node
from reachdb.queries.context import Context
from reachdb.queries.registry import QUERIES, Parameter
from reachdb.reports.catalog import report
from reachdb.reports.rows import whole
from reachdb.reports.sources import chosen, for_each


@report("path", **QUERIES["shortest_path"].parameters)
def path(graph: Context, **given: Any) -> pa.RecordBatchReader:
    with graph.state.lock.held():
        return _steps(graph, graph.shortest_path(**given), longest=False)


@report("longest-path", **QUERIES["longest_path"].parameters)
def longest_path(graph: Context, **given: Any) -> pa.RecordBatchReader:
    with graph.state.lock.held():
        return _steps(graph, graph.longest_path(**given), longest=True)


@report(
    "distances",
    targets=Parameter("nodes", "Only to this node. May be repeated.", flag="--target"),
    **QUERIES["distances_from_many"].parameters,
)
def distances(
    graph: Context,
    sources: list[Node] | None,
    targets: list[Node] | None = None,
    cutoff: float | None = None,
    **options: Any,
) -> pa.RecordBatchReader:
    ends = chosen(graph, targets or [])
    bound = np.inf if cutoff is None else finite_number(cutoff, "cutoff")

    def to_all(some: Column) -> pa.Table:
        return graph.distances_from_many(some, cutoff, **options)

    def to_targets(some: Column) -> pa.Table:
        matrix = graph.distance_matrix(some, ends, **options)
        rows, columns = np.nonzero(matrix <= bound)
        return pa.table(
            {"source": some.take(rows), "node": ends.take(columns), "distance": matrix[rows, columns]}
        )

    return for_each(chosen(graph, sources), to_targets if targets else to_all, "Finding distances")


@report(
    "count-paths",
    "Count the paths from SOURCE to TARGET, exactly.",
    **QUERIES["count_paths"].parameters,
    length=Parameter("whole", "Count the walks of N edges, which may go round cycles."),
)
def count_paths(graph: Context, length: int | None = None, **given: Any) -> pa.RecordBatchReader:
    count = graph.count_paths(**given) if length is None else graph.count_walks(length=length, **given)
    # Unlike `str`, Decimal takes any number of digits.
    return whole(pa.table({"count": [count if count < 2**63 else f"{Decimal(count):f}"]}))


def _steps(graph: Context, nodes: list[Node], longest: bool) -> pa.RecordBatchReader:
    replica = graph.state.replica
    ids = replica.keys.ids_of(nodes, "path")
    pairs = replica.network.pairs(ids[:-1], ids[1:])
    weights = pairs.greatest if longest else pairs.least
    steps = {
        "step": np.arange(len(nodes)),
        "node": replica.keys.column_of(ids),
        "weight": pa.array([None, *weights.tolist()][: len(nodes)], pa.float64()),
        "distance": np.cumsum([0.0, *weights])[: len(nodes)],
    }
    return whole(pa.table(steps))
