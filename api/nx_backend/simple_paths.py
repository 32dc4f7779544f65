"""networkx's simple paths and cycles. As there, an error is raised when the iterator is first read."""

import math
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import Any

import networkx as nx

from reachdb.errors import NoPathError
from reachdb.nx_backend.graphs import Graph, operand
from reachdb.nx_backend.search import Search, unbounded

_NO_SOURCE, _NO_TARGET = "source node {} not in graph", "target node {} not in graph"


def all_simple_paths(G: Graph, source: Any, target: Any, cutoff: float | None = None) -> Iterator[list[Any]]:
    graph = operand(G)
    start = graph.key(source, _NO_SOURCE)
    try:
        targets = dict.fromkeys([target] if target in graph else target)
    except TypeError:
        raise nx.NodeNotFound(_NO_TARGET.format(target)) from None
    if cutoff is not None and cutoff < 0:
        return
    most_hops = None if cutoff is None or cutoff >= len(graph.view) else math.ceil(cutoff)
    for node in filter(graph.__contains__, targets):
        for path in graph.view.all_simple_paths(start, graph.key(node, ""), most_hops):
            yield list(graph.nodes(path))


def shortest_simple_paths(G: Graph, source: Any, target: Any, weight: Any = None) -> Iterator[list[Any]]:
    return _ranked(Search(G, weight), source, target, weight)


def _ranked(search: Search, source: Any, target: Any, weight: Any) -> Iterator[list[Any]]:
    ends = search.key(source, _NO_SOURCE), search.key(target, _NO_TARGET)
    try:
        with unbounded():
            found = search.view.shortest_simple_paths(*ends, weighted=search.weighted)
    except NoPathError:
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.") from None
    paths, original = (list(search.graph.nodes(path)) for path in found), search.original
    if original is None:
        yield from paths
        return

    def length(path: list[Any]) -> float:
        return sum(original[u][v].get(weight, 1) for u, v in pairwise(path))

    # From the first tie on, networkx chooses the order.
    for done, (path, following) in enumerate(pairwise(chain(paths, [[]]))):
        if following and math.isclose(length(path), length(following)):
            yield from islice(
                nx.shortest_simple_paths(original, source, target, weight, backend="networkx"), done, None
            )
            return
        yield path


def simple_cycles(G: Graph, length_bound: int) -> Iterator[list[Any]]:
    if length_bound < 0:
        raise ValueError("length bound must be non-negative")
    graph = operand(G)
    if longest := min(length_bound, len(graph.view)):
        for cycle in graph.view.simple_cycles(longest):
            yield list(graph.nodes(cycle))
