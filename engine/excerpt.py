"""The part of a graph that some sources reach, as plain rows from which another process can build it.

Nodes are named by their place in the order of the keys and the rows are sorted, so an excerpt
depends on the edges alone, not on the edits that led to them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reachdb.engine import packing
from reachdb.engine.adjacency import slots
from reachdb.engine.arrays import Bools, Floats, Ints, ids_where, packed
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network


class Excerpt(NamedTuple):
    nodes: int
    sources: Ints
    targets: Ints
    weights: Floats

    def build(self) -> tuple[Network, Ints]:
        """A network without closures, and the place of each of its ids."""
        return Network.build(packing.from_rows(*self), np.ones(self.nodes, np.bool_), 0)


def take_excerpt(
    graph: IndexedGraph, starts: Ints, summed: bool, by_key: Callable[[Ints], Ints]
) -> tuple[Excerpt, Ints]:
    """An excerpt, and the id at each of its places. Parallel rows are `summed`, or else the least is kept."""
    edges, label = graph.edges, graph.components.label[: graph.edges.nodes]
    marked = np.zeros(edges.nodes, np.bool_)
    marked[label[starts]] = True
    _mark_reached(graph, marked)
    reached = marked[label]
    ids = ids_where(reached)
    ids = ids[by_key(ids)]
    place = places_of(ids, edges.nodes)

    sources, found = packing.all_pairs(edges)
    kept = reached[sources]
    sources, found = place[sources[kept]], found[kept]
    targets = place[edges.outgoing.node[found]]
    order = np.argsort(packed(sources, targets))
    found = found[order]
    weights, bundles = edges.outgoing.weight[found], edges.outgoing.bundle[found]
    if summed:
        weights[bundles > 0] = edges.bundles.total[bundles[bundles > 0]]
    return Excerpt(len(ids), sources[order], targets[order], weights), ids


def places_of(ids: Ints, count: int) -> Ints:
    """For each id below `count`, where it stands in `ids`, if it does."""
    place = np.zeros(count, np.int32)
    place[ids] = np.arange(len(ids), dtype=np.int32)
    return place


def reach_bounds(graph: IndexedGraph, sources: Ints) -> Floats:
    """For each source, no less than the number of nodes and edges that it reaches. Exact in a tree."""
    bounds = np.zeros(graph.edges.nodes)
    _bound_reach(graph, bounds)
    return bounds[graph.components.label[sources]]


@kernel(nogil=True)
def _mark_reached(graph: IndexedGraph, marked: Bools) -> None:
    components, outgoing = graph.components, graph.edges.outgoing
    component = components.first
    while component >= 0:
        node = component
        for _ in range(components.size[component] if marked[component] else 0):
            for slot in slots(outgoing, node):
                marked[components.label[outgoing.node[slot]]] = True
            node = components.next_member[node]
        component = components.after[component]


@kernel(nogil=True)
def _bound_reach(graph: IndexedGraph, bounds: Floats) -> None:
    components, outgoing = graph.components, graph.edges.outgoing
    component = components.last
    while component >= 0:
        node, total = component, 0.0
        for _ in range(components.size[component]):
            total += 1
            for slot in slots(outgoing, node):
                total += 1 + bounds[components.label[outgoing.node[slot]]]  # still 0 for its own
            node = components.next_member[node]
        bounds[component] = min(total, graph.edges.nodes + graph.edges.pairs)
        component = components.before[component]
