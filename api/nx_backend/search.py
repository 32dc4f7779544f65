"""Shortest paths between keys, by one weight and one of networkx's methods, with its errors.

Which of several shortest paths networkx returns depends on the order of its dicts, and programs rely
on it. So where the paths of a networkx graph tie, networkx is asked to choose.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import networkx as nx

from reachdb.errors import NegativeCycleError
from reachdb.nx_backend.graphs import Converted, Graph, Operand, operand

DIJKSTRA, BELLMAN_FORD = "dijkstra", "bellman-ford"

Lengths = dict[Any, float]


class Search:
    """`otherwise` is the message where there is no path, with braces for the two nodes."""

    def __init__(self, G: Graph, weight: Any, method: str = DIJKSTRA) -> None:
        self.graph: Operand = operand(G, weight)
        self.original = G.original if isinstance(G, Converted) else None
        self.view, self.key, self.weighted = self.graph.view, self.graph.key, weight is not None
        if self.weighted and method == DIJKSTRA and self.graph.negative:
            raise NotImplementedError(
                "With negative weights, Dijkstra's algorithm gives other answers than reachdb."
            )
        self._any_cycle_counts = self.weighted and method == BELLMAN_FORD and self.graph.negative is not False

    def joined(self, source: Any, target: Any) -> bool:
        """A target of None is no node."""
        if self._any_cycle_counts:  # for networkx, also one that is not on the way to the target
            with unbounded():
                self.view.distances_from(source)
        return target is not None and self.view.has_path(source, target)

    def path(self, source: Any, target: Any, otherwise: str, on_a_tie: Callable[..., list[Any]]) -> list[Any]:
        if not self.joined(source, target):
            raise nx.NetworkXNoPath(otherwise.format(*self.graph.nodes([source, target])))
        with unbounded():
            if self.original is None:
                return self.view.shortest_path(source, target, weighted=self.weighted)
            path, *others = islice(self.view.all_shortest_paths(source, target, weighted=self.weighted), 2)
        if others:
            return on_a_tie(self.original, *self.graph.nodes([source, target]), backend="networkx")
        return list(self.graph.nodes(path))

    def length(self, source: Any, target: Any, otherwise: str) -> float:
        if source == target:
            return 0
        if not self.joined(source, target):
            raise nx.NetworkXNoPath(otherwise.format(*self.graph.nodes([source, target])))
        with unbounded():
            return self.graph.length(
                self.view.distance(source, target, weighted=self.weighted), self.weighted
            )

    def lengths(self, sources: list[Any], cutoff: float | None) -> Lengths:
        if cutoff is not None and cutoff < 0:
            return dict.fromkeys(self.graph.nodes(sources), 0)
        with unbounded():
            if len(sources) == 1:
                found = self.view.distances_from(sources[0], cutoff, self.weighted)
                keys, values = list(found), list(found.values())
            else:
                table = self.view.nearest_source(sources, cutoff=cutoff, weighted=self.weighted)
                keys, values = self.graph.keys_in(table["node"]), table["distance"].to_pylist()
        whole = self.graph.whole or not self.weighted
        return dict(zip(self.graph.nodes(keys), map(int, values) if whole else values, strict=True))

    def all_lengths(self, cutoff: float | None) -> Iterator[tuple[Any, Lengths]]:
        keys = sorted(self.view)
        return zip(self.graph.nodes(keys), (self.lengths([key], cutoff) for key in keys), strict=True)


@contextmanager
def unbounded() -> Iterator[None]:
    try:
        yield
    except NegativeCycleError:
        raise nx.NetworkXUnbounded("Negative cycle detected.") from None
