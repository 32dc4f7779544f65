"""networkx's shortest paths and their lengths. A `weight` of None counts every edge as 1."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import networkx as nx

from reachdb.nx_backend.graphs import Graph
from reachdb.nx_backend.search import BELLMAN_FORD, DIJKSTRA, Lengths, Search, unbounded

_NO_NODE, _NO_SOURCE, _NO_TARGET = (
    "Node {} not found in graph",
    "Source {} is not in G",
    "Target {} is not in G",
)
_NO_PATH = "No path between {} and {}."


def _check_method(method: str) -> None:
    if method not in (DIJKSTRA, BELLMAN_FORD):
        raise ValueError(f"method not supported: {method}")


def _hops(cutoff: float | None) -> float | None:
    """networkx takes one more step while it has taken fewer than the cutoff."""
    return cutoff if cutoff is None or math.isinf(cutoff) else math.ceil(cutoff)


# Any method


def shortest_path(
    G: Graph, source: Any = None, target: Any = None, weight: Any = None, method: str = DIJKSTRA
) -> list[Any]:
    _check_method(method)
    if weight is None:
        return bidirectional_shortest_path(G, source, target)
    if method == BELLMAN_FORD:
        return bellman_ford_path(G, source, target, weight)
    return _path_from_both_ends(Search(G, weight), source, target, weight)


def shortest_path_length(
    G: Graph, source: Any = None, target: Any = None, weight: Any = None, method: str = DIJKSTRA
) -> Any:
    _check_method(method)
    if source is None:
        return Search(G, weight, method).all_lengths(None)
    if target is None:
        search = Search(G, weight, method)
        absent = _NO_SOURCE if weight is None else _NO_NODE if method == DIJKSTRA else "Source {} not in G"
        return search.lengths([search.key(source, absent)], None)
    if weight is not None:
        length = dijkstra_path_length if method == DIJKSTRA else bellman_ford_path_length
        return length(G, source, target, weight)
    search = Search(G, None)
    return search.length(*_known_ends(search, source, target), _NO_PATH)


def all_shortest_paths(
    G: Graph, source: Any, target: Any, weight: Any = None, method: str = DIJKSTRA
) -> Iterator[list[Any]]:
    if weight is not None:
        _check_method(method)
    search = Search(G, weight, method)
    start = search.key(
        source, "Source {} not in G" if weight is None else "Node {} is not found in the graph"
    )
    end = search.key(target, "") if target in search.graph else None
    if not search.joined(start, end):
        return _raising(nx.NetworkXNoPath(f"Target {target} cannot be reached from given sources"))
    with unbounded():
        paths = search.view.all_shortest_paths(start, end, weighted=search.weighted)
    return (list(search.graph.nodes(path)) for path in paths)


def _raising(error: Exception) -> Iterator[Any]:
    """An iterator that fails when it is read."""
    yield from ()
    raise error


# Breadth-first


def bidirectional_shortest_path(G: Graph, source: Any, target: Any) -> list[Any]:
    search = Search(G, None)
    return search.path(*_known_ends(search, source, target), _NO_PATH, nx.bidirectional_shortest_path)


def single_source_shortest_path_length(G: Graph, source: Any, cutoff: float | None = None) -> Lengths:
    search = Search(G, None)
    return search.lengths([search.key(source, _NO_SOURCE)], _hops(cutoff))


def all_pairs_shortest_path_length(G: Graph, cutoff: float | None = None) -> Iterator[tuple[Any, Lengths]]:
    return Search(G, None).all_lengths(_hops(cutoff))


# Dijkstra


def dijkstra_path(G: Graph, source: Any, target: Any, weight: Any = "weight") -> list[Any]:
    search, no_path = Search(G, weight), "No path to {1}."
    ends = _ends(search, source, target, _NO_NODE, no_path)
    return search.path(*ends, no_path, partial(nx.dijkstra_path, weight=weight))


def dijkstra_path_length(G: Graph, source: Any, target: Any, weight: Any = "weight") -> float:
    search, no_path = Search(G, weight), "Node {1} not reachable from {0}"
    return search.length(*_ends(search, source, target, _NO_NODE, no_path), no_path)


def bidirectional_dijkstra(
    G: Graph, source: Any, target: Any, weight: Any = "weight"
) -> tuple[float, list[Any]]:
    search = Search(G, weight)
    length = search.length(*_known_ends(search, source, target), _NO_PATH)
    return length, _path_from_both_ends(search, source, target, weight)


def _path_from_both_ends(search: Search, source: Any, target: Any, weight: Any) -> list[Any]:
    def on_a_tie(*args: Any, **kwargs: Any) -> list[Any]:
        return nx.bidirectional_dijkstra(*args, weight=weight, **kwargs)[1]

    return search.path(*_known_ends(search, source, target), _NO_PATH, on_a_tie)


def single_source_dijkstra_path_length(
    G: Graph, source: Any, cutoff: float | None = None, weight: Any = "weight"
) -> Lengths:
    return multi_source_dijkstra_path_length(G, [source], cutoff, weight)


def multi_source_dijkstra_path_length(
    G: Graph, sources: Iterable[Any], cutoff: float | None = None, weight: Any = "weight"
) -> Lengths:
    if not sources:
        raise ValueError("sources must not be empty")
    search = Search(G, weight)
    return search.lengths([search.key(source, _NO_NODE) for source in sources], cutoff)


def all_pairs_dijkstra_path_length(
    G: Graph, cutoff: float | None = None, weight: Any = "weight"
) -> Iterator[tuple[Any, Lengths]]:
    return Search(G, weight).all_lengths(cutoff)


# Bellman and Ford


def bellman_ford_path(G: Graph, source: Any, target: Any, weight: Any = "weight") -> list[Any]:
    search, no_path = Search(G, weight, BELLMAN_FORD), "Target {1} cannot be reached from given sources"
    if source == target:
        return list(search.graph.nodes([search.key(source, "Node {} is not found in the graph")]))
    ends = _ends(search, source, target, "Source {} not in G", no_path)
    return search.path(*ends, no_path, partial(nx.bellman_ford_path, weight=weight))


def bellman_ford_path_length(G: Graph, source: Any, target: Any, weight: Any = "weight") -> float:
    search, no_path = Search(G, weight, BELLMAN_FORD), "node {1} not reachable from {0}"
    absent = _NO_NODE if source == target else "Source {} not in G"
    return search.length(*_ends(search, source, target, absent, no_path), no_path)


def single_source_bellman_ford_path_length(G: Graph, source: Any, weight: Any = "weight") -> Lengths:
    search = Search(G, weight, BELLMAN_FORD)
    return search.lengths([search.key(source, "Source {} not in G")], None)


def all_pairs_bellman_ford_path_length(G: Graph, weight: Any = "weight") -> Iterator[tuple[Any, Lengths]]:
    return Search(G, weight, BELLMAN_FORD).all_lengths(None)


def _known_ends(search: Search, source: Any, target: Any) -> tuple[Any, Any]:
    """The keys for a search from both ends."""
    return search.key(source, _NO_SOURCE), search.key(target, _NO_TARGET)


def _ends(search: Search, source: Any, target: Any, absent: str, no_path: str) -> tuple[Any, Any]:
    """The keys for a search from the source alone, to which an unknown target is one that it cannot reach."""
    start = search.key(source, absent)
    if target not in search.graph:
        search.joined(start, None)
        raise nx.NetworkXNoPath(no_path.format(source, target))
    return start, search.key(target, "")
