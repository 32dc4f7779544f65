"""The path whose least weight is greatest (Pollack, 1960), and among those one of fewest edges.

The search is breadth-first over the edges that are at least as wide as the path so far. Narrower
ones wait in a heap, and the widest of them sets a new width whenever the queue runs out. A second
run, at the final width from the start, finds the fewest edges. Of parallel rows the widest counts.
"""

import math

from reachdb.engine.adjacency import greatest_weight, slots
from reachdb.engine.arrays import Ints
from reachdb.engine.heap import float_priority, holds, pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths.avoiding import begin_without
from reachdb.engine.paths.dijkstra import trace
from reachdb.engine.scratch import NO_SLOT, Frontier, Scratch, enqueue, seen


def widest_path(network: Network, source: int, target: int, avoided: Ints) -> Ints:
    """The ids along the path, which must exist. They last until the next search."""
    scratch = network.scratch
    _widest_path(network.graph, scratch, source, target, avoided)
    return scratch.nodes[: scratch.listed]


@kernel(nogil=True)
def _widest_path(graph: IndexedGraph, scratch: Scratch, source: int, target: int, avoided: Ints) -> None:
    scratch.searches += 1
    width = math.inf
    for _ in range(2):
        begin_without(scratch.forward, avoided)
        width = _search(graph, scratch.forward, source, target, width)
    trace(graph, scratch, target)


@kernel
def _search(graph: IndexedGraph, frontier: Frontier, source: int, target: int, width: float) -> float:
    """Search until the target is queued, narrowing `width` as little as that takes. Returns what is left."""
    edges, outgoing, label = graph.edges, graph.edges.outgoing, graph.components.label
    enqueue(frontier, source)
    frontier.parent[source] = NO_SLOT
    done = 0
    while not seen(frontier, target):
        if done == frontier.queued:
            node = pop(frontier.heap)
            if not seen(frontier, node):
                enqueue(frontier, node)
                width = min(width, frontier.value[node])
            continue
        node = frontier.queue[done] + 0
        done += 1
        for slot in slots(outgoing, node):
            neighbour = outgoing.node[slot]
            if seen(frontier, neighbour):
                continue
            if label[neighbour] != label[node] and look_up(graph, label[neighbour], target) == NO:
                continue
            weight = greatest_weight(edges, outgoing, slot)
            if weight >= width:
                enqueue(frontier, neighbour)
            elif holds(frontier.heap, neighbour) and weight <= frontier.value[neighbour]:
                continue
            else:
                push(frontier.heap, neighbour, float_priority(-weight))
            frontier.value[neighbour], frontier.parent[neighbour] = weight, slot
    return width
