"""List all shortest paths between two nodes, from a copy of the edges that lie on one.

An edge is tight if it arrives no later than its target's distance from the source. The shortest paths
are the simple paths of tight edges, which may form cycles of weight zero. Sums are compared exactly.

A search from both ends finds the length. Its backward half then bounds what is still to go from any
node, so that the search for the distances from the source enters little more than the forward half did.
"""

import math
from collections.abc import Iterator

import numpy as np

from reachdb.engine.adjacency import Side, slots
from reachdb.engine.arrays import Ints
from reachdb.engine.heap import pop
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths import dijkstra, hops, shortest
from reachdb.engine.paths.outward import arrive
from reachdb.engine.paths.simple import paths_in, simple_paths
from reachdb.engine.scratch import NO_SLOT, Frontier, Scratch, begin, enqueue, seen

_ROUNDING = 1 + 2.0**-20  # more than the order of a sum can change it by, with up to 2**31 terms


def all_shortest_paths(
    network: Network, source: int, target: int, weighted: bool
) -> Iterator[tuple[Ints, Ints]]:
    """Batches as `simple_paths` gives them. A path must exist. The copy is made at the call."""
    graph, scratch = network.graph, network.scratch
    if weighted and graph.edges.negative_pairs:
        shortest.relax(graph, scratch, source, target)
    else:
        _settle(graph, scratch, source, target, weighted)
    if source == target:
        return simple_paths(network, source, target, None)
    count = _walk_back(graph.edges.incoming, scratch.forward, scratch.backward, target, weighted)
    ids = scratch.backward.queue[: scratch.backward.queued].copy()
    bounds, ends = np.zeros(len(ids) + 1, np.int32), np.empty(count, np.int32)
    _copy_tight(graph.edges.outgoing, scratch.forward, scratch.backward, weighted, bounds, ends)
    return paths_in(
        bounds, ends, ids, scratch.backward.parent.item(source), 0, np.zeros(len(ids), np.int32), len(ids)
    )


@kernel(nogil=True)
def _settle(graph: IndexedGraph, scratch: Scratch, source: int, target: int, weighted: bool) -> None:
    """Leave in the forward frontier the distances of all nodes that may lie on a shortest path."""
    outgoing, label, ahead, behind = (
        graph.edges.outgoing,
        graph.components.label,
        scratch.forward,
        scratch.backward,
    )
    if weighted:
        limit = dijkstra.shortest_path(graph, scratch, source, target) * _ROUNDING
        radius = behind.value[behind.heap.item[0]] if behind.heap.size else math.inf
    else:
        limit = hops.shortest_path(graph, scratch, source, target)
        radius = behind.value[behind.queue[behind.queued - 1]]
    begin(ahead)
    arrive(ahead, source, 0.0, NO_SLOT, weighted)
    done = 0
    while ahead.heap.size or done < ahead.queued:
        if weighted:
            enqueue(ahead, pop(ahead.heap))
        node = ahead.queue[done]
        done += 1
        for slot in slots(outgoing, node):
            neighbour = outgoing.node[slot]
            distance = ahead.value[node] + (outgoing.weight[slot] if weighted else 1.0)
            if (
                distance + (min(behind.value[neighbour], radius) if seen(behind, neighbour) else radius)
                > limit
            ):
                continue
            if seen(ahead, neighbour):
                if distance >= ahead.value[neighbour]:
                    continue
            elif label[neighbour] != label[node] and look_up(graph, label[neighbour], target) == NO:
                continue
            arrive(ahead, neighbour, distance, slot, weighted)


@kernel
def _is_tight(ahead: Frontier, source: int, target: int, weight: float, weighted: bool) -> bool:
    return ahead.value[source] + (weight if weighted else 1.0) <= ahead.value[target]


@kernel(nogil=True)
def _walk_back(incoming: Side, ahead: Frontier, behind: Frontier, target: int, weighted: bool) -> int:
    """Queue in `behind` the nodes from which tight edges lead to the target, with their places as `parent`.

    Returns the number of those edges.
    """
    begin(behind)
    enqueue(behind, target)
    done = count = 0
    while done < behind.queued:
        node = behind.queue[done]
        behind.parent[node] = done
        done += 1
        for slot in slots(incoming, node):
            earlier = incoming.node[slot]
            if seen(ahead, earlier) and _is_tight(ahead, earlier, node, incoming.weight[slot], weighted):
                count += 1
                if not seen(behind, earlier):
                    enqueue(behind, earlier)
    return count


@kernel
def _copy_tight(
    outgoing: Side, ahead: Frontier, behind: Frontier, weighted: bool, bounds: Ints, ends: Ints
) -> None:
    count = 0
    for place in range(behind.queued):
        node = behind.queue[place]
        for slot in slots(outgoing, node):
            later = outgoing.node[slot]
            if seen(behind, later) and _is_tight(ahead, node, later, outgoing.weight[slot], weighted):
                ends[count] = behind.parent[later]
                count += 1
        bounds[place + 1] = count
