"""Paths of fewest edges, by breadth-first search from both ends.

The side that will then have scanned fewer slots goes next, and enters no node that the index knows to be
off the way. Levels are taken whole, so the first meeting is on a shortest path.
"""

import math

from reachdb.engine.adjacency import degree, side_of, slots
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Scratch, begin, enqueue, seen

_NO_NODE = -1


@kernel
def shortest_path(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> float:
    """The number of edges of a path, which must exist. Its ids are left in `scratch.nodes`."""
    begin(scratch.forward)
    begin(scratch.backward)
    return search_between(graph, scratch, source, target)


@kernel
def search_between(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> float:
    """The same on frontiers that have begun. Where it finds no path, it lists none and gives inf."""
    ahead, behind, path = scratch.forward, scratch.backward, scratch.nodes
    meeting = _meet(graph, scratch, source, target)
    if meeting == _NO_NODE:
        scratch.listed = 0
        return math.inf
    before, after = int(ahead.value[meeting]), int(behind.value[meeting])
    path[before] = meeting
    for place in range(before, 0, -1):
        path[place - 1] = ahead.parent[path[place]]
    for place in range(before, before + after):
        path[place + 1] = behind.parent[path[place]]
    scratch.listed = before + after + 1
    return before + after


@kernel(nogil=True)
def shortest_paths(
    graph: IndexedGraph, scratch: Scratch, sources: Ints, targets: Ints, lengths: Floats
) -> None:
    for pair in range(len(sources)):
        lengths[pair] = shortest_path(graph, scratch, sources[pair], targets[pair])


@kernel
def _meet(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> int:
    """The node at which the searches meet, if they do. Each leaves hops as `value` and nodes as `parent`."""
    edges, label, ahead, behind = graph.edges, graph.components.label, scratch.forward, scratch.backward
    scratch.searches += 1
    enqueue(ahead, source)
    enqueue(behind, target)
    ahead.value[source] = behind.value[target] = 0
    ahead.work, behind.work = degree(edges.outgoing, source), degree(edges.incoming, target)
    meeting = source if source == target else _NO_NODE
    done_ahead = done_behind = 0
    while meeting == _NO_NODE and done_ahead < ahead.queued and done_behind < behind.queued:
        forward = ahead.work <= behind.work
        near, far, done = (ahead, behind, done_ahead) if forward else (behind, ahead, done_behind)
        done_ahead, done_behind = (near.queued, done_behind) if forward else (done_ahead, near.queued)
        side = side_of(edges, forward)
        for place in range(done, near.queued):
            node = near.queue[place]
            for slot in slots(side, node):
                neighbour = side.node[slot]
                if seen(near, neighbour):
                    continue
                if label[neighbour] != label[node]:
                    tail, head = (neighbour, target) if forward else (source, neighbour)
                    if look_up(graph, label[tail], head) == NO:
                        continue
                enqueue(near, neighbour)
                near.value[neighbour], near.parent[neighbour] = near.value[node] + 1, node
                near.work += degree(side, neighbour)
                if seen(far, neighbour):
                    return neighbour
    return meeting
