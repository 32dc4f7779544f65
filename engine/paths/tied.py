"""List all shortest paths between two nodes, from a copy of the edges that lie on one.

An edge is tight if it arrives no later than its target's distance from the source. The shortest paths
are the simple paths of tight edges, which may form cycles of weight zero. Sums are compared exactly.
"""

from collections.abc import Iterator

import numpy as np

from reachdb.engine.adjacency import Side, slots
from reachdb.engine.arrays import Ints
from reachdb.engine.heap import pop
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths import shortest
from reachdb.engine.paths.outward import arrive
from reachdb.engine.paths.simple import paths_in, simple_paths
from reachdb.engine.paths.subgraph import Subgraph, copy_of, near_ends
from reachdb.engine.scratch import NO_SLOT, Frontier, begin, enqueue, seen


def all_shortest_paths(
    network: Network, source: int, target: int, weighted: bool
) -> Iterator[tuple[Ints, Ints]]:
    """Batches as `simple_paths` gives them. A path must exist. The copy is made at the call."""
    graph, scratch = network.graph, network.scratch
    if weighted and graph.edges.negative_pairs:
        shortest.relax(graph, scratch, source, target)
    else:
        scratch.searches += 1
        _settle(graph, scratch.forward, source, target, weighted)
    if source == target:
        return simple_paths(network, source, target, None)
    _walk_back(graph.edges.incoming, scratch.forward, scratch.backward, target, weighted)
    ids = scratch.backward.queue[: scratch.backward.queued].copy()
    edges, distance = copy_of(graph.edges.outgoing, scratch, ids), scratch.forward.value[ids]
    with np.errstate(over="ignore"):
        tight = distance[near_ends(edges)] + (edges.weight if weighted else 1) <= distance[edges.node]
    kept = Subgraph(
        bounds=np.append(0, tight.cumsum())[edges.bounds].astype(np.int32),
        node=edges.node[tight],
        weight=edges.weight[tight],
        origin=edges.origin[tight],
    )
    return paths_in(kept, ids, source, target, np.zeros_like(ids), len(ids))


@kernel(nogil=True)
def _settle(graph: IndexedGraph, frontier: Frontier, source: int, target: int, weighted: bool) -> None:
    """Find the distances of the nodes that are no farther than the target, and may lead to it."""
    outgoing, label = graph.edges.outgoing, graph.components.label
    begin(frontier)
    arrive(frontier, source, 0.0, NO_SLOT, weighted)
    done = 0
    while frontier.heap.size or done < frontier.queued:
        if weighted:
            enqueue(frontier, pop(frontier.heap))
        node = frontier.queue[done]
        done += 1
        if seen(frontier, target) and frontier.value[node] + (not weighted) > frontier.value[target]:
            break
        for slot in slots(outgoing, node):
            neighbour = outgoing.node[slot]
            distance = frontier.value[node] + (outgoing.weight[slot] if weighted else 1.0)
            if seen(frontier, neighbour):
                if distance >= frontier.value[neighbour]:
                    continue
            elif label[neighbour] != label[node] and look_up(graph, label[neighbour], target) == NO:
                continue
            arrive(frontier, neighbour, distance, slot, weighted)


@kernel(nogil=True)
def _walk_back(incoming: Side, ahead: Frontier, behind: Frontier, target: int, weighted: bool) -> None:
    """Queue in `behind` the nodes from which tight edges lead to the target."""
    begin(behind)
    enqueue(behind, target)
    done = 0
    while done < behind.queued:
        node = behind.queue[done]
        done += 1
        for slot in slots(incoming, node):
            earlier = incoming.node[slot]
            if seen(behind, earlier) or not seen(ahead, earlier):
                continue
            if ahead.value[earlier] + (incoming.weight[slot] if weighted else 1.0) <= ahead.value[node]:
                enqueue(behind, earlier)
