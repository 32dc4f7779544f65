"""Reports on the paths between nodes. With `hops`, every edge counts as 1."""

import sys
from collections.abc import Callable
from decimal import Decimal
from itertools import islice

import numpy as np
import pyarrow as pa

from reachdb.arguments import finite_number
from reachdb.engine.arrays import packed
from reachdb.model.keys import Column, Node
from reachdb.queries.context import Context
from reachdb.reports.arguments import Key
from reachdb.reports.rows import gathered, key_type, node_rows, whole
from reachdb.reports.sources import chosen, for_each


def path(graph: Context, source: Key, target: Key, hops: bool = False) -> pa.RecordBatchReader:
    with graph.state.lock.held():
        return _steps(graph, graph.shortest_path(source, target, weighted=not hops), longest=False)


def longest_path(
    graph: Context, source: Key | None = None, target: Key | None = None, hops: bool = False
) -> pa.RecordBatchReader:
    with graph.state.lock.held():
        return _steps(graph, graph.longest_path(source, target, weighted=not hops), longest=True)


def shortest_paths(
    graph: Context, source: Key, target: Key, limit: int, hops: bool = False
) -> pa.RecordBatchReader:
    with graph.state.lock.held():
        found = graph.shortest_simple_paths(source, target, weighted=not hops)
        length_of = _measure(graph, source, target)
    schema = pa.schema({"distance": pa.float64(), "hops": pa.int64(), "nodes": pa.list_(key_type(graph))})
    first = islice(found, min(limit, sys.maxsize))
    return gathered(schema, ((length_of(nodes), len(nodes) - 1, nodes) for nodes in first))


def distances(
    graph: Context,
    sources: list[Key] | None,
    targets: list[Key] | None = None,
    cutoff: float | None = None,
    hops: bool = False,
) -> pa.RecordBatchReader:
    ends = chosen(graph, targets or [])
    bound = np.inf if cutoff is None else finite_number(cutoff, "cutoff")

    def to_all(some: Column) -> pa.Table:
        return graph.distances_from_many(some, cutoff, weighted=not hops)

    def to_targets(some: Column) -> pa.Table:
        matrix = graph.distance_matrix(some, ends, weighted=not hops)
        rows, columns = np.nonzero(matrix <= bound)
        return pa.table(
            {"source": some.take(rows), "node": ends.take(columns), "distance": matrix[rows, columns]}
        )

    return for_each(chosen(graph, sources), to_targets if targets else to_all, "Finding distances")


def count_paths(graph: Context, source: Key, target: Key, length: int | None = None) -> pa.RecordBatchReader:
    count = graph.count_paths(source, target) if length is None else graph.count_walks(source, target, length)
    # Unlike `str`, Decimal takes any number of digits.
    return whole(pa.table({"count": [count if count < 2**63 else f"{Decimal(count):f}"]}))


def between(graph: Context, source: Key, target: Key, count: bool = False) -> pa.RecordBatchReader:
    return node_rows(graph.nodes_between(source, target), count)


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


def _measure(graph: Context, source: Node, target: Node) -> Callable[[list[Node]], float]:
    """The length of a path between these nodes by the weights of now, whatever becomes of the graph."""
    from reachdb.engine.paths.between import nodes_between
    from reachdb.engine.paths.subgraph import copy_of, near_ends

    with graph.state.lock.engine:
        keys, network = graph.state.replica.keys, graph.state.replica.network
        ids = nodes_between(network, keys.id_of(source), keys.id_of(target))
        edges = copy_of(network.graph.edges.outgoing, network.scratch, ids)
    pairs = packed(ids[near_ends(edges)], ids[edges.node])
    order = pairs.argsort()

    def length_of(nodes: list[Node]) -> float:
        path = np.array(list(map(keys.find, nodes)), np.int32)
        slots = order[pairs.searchsorted(packed(path[:-1], path[1:]), sorter=order)]
        return float(sum(edges.weight[slots].tolist()))

    return length_of
