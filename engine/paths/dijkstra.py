"""Shortest paths where no weight is negative (Dijkstra, 1959).

Between two nodes the search runs from both ends, and enters no node that the index knows to be
off the way. A path is left in `scratch.nodes`, and its length is summed from the source on, so
that it is the same number whichever way it was found.
"""

import math

from reachdb.engine.adjacency import degree, side_of, slots
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.heap import float_priority, pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import NO_SLOT, Frontier, Scratch, begin, enqueue, seen


@kernel
def improve(frontier: Frontier, node: int, distance: float, slot: int) -> None:
    """Record a shorter way to a node, and put it in the heap."""
    frontier.mark[node] = frontier.stamp
    frontier.value[node], frontier.parent[node] = distance, slot
    push(frontier.heap, node, float_priority(distance))


@kernel
def trace(graph: IndexedGraph, scratch: Scratch, node: int) -> None:
    """List the forward search's path from its source to this node in `scratch.nodes`."""
    edges, path, count = graph.edges, scratch.nodes, 1
    path[0] = node
    while scratch.forward.parent[node] != NO_SLOT:
        node = path[count] = edges.incoming.node[edges.outgoing.twin[scratch.forward.parent[node]]]
        count += 1
    for place in range(count // 2):
        path[place], path[count - 1 - place] = path[count - 1 - place], path[place]
    scratch.listed = count


@kernel
def shortest_path(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> float:
    """The length of a shortest path, which must exist."""
    begin(scratch.forward)
    begin(scratch.backward)
    return search_between(graph, scratch, source, target)


@kernel
def search_between(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> float:
    """The same on frontiers that have begun. Where it finds no path, it lists none and gives inf."""
    edges, label, ahead, behind = graph.edges, graph.components.label, scratch.forward, scratch.backward
    scratch.searches += 1
    scratch.listed = 0
    improve(ahead, source, 0.0, NO_SLOT)
    improve(behind, target, 0.0, NO_SLOT)
    best, meeting = (0.0, source) if source == target else (math.inf, -1)
    while ahead.heap.size and behind.heap.size:
        first, last = ahead.heap.item[0], behind.heap.item[0]
        if meeting >= 0 and ahead.value[first] + behind.value[last] >= best:
            break
        forward = ahead.work + degree(edges.outgoing, first) <= behind.work + degree(edges.incoming, last)
        near, far = (ahead, behind) if forward else (behind, ahead)
        side = side_of(edges, forward)
        node = pop(near.heap)
        near.work += 1 + degree(side, node)
        for slot in slots(side, node):
            neighbour, distance = side.node[slot], near.value[node] + side.weight[slot]
            if seen(near, neighbour):
                if distance >= near.value[neighbour]:
                    continue
            elif label[neighbour] != label[node]:
                tail, head = (neighbour, target) if forward else (source, neighbour)
                if look_up(graph, label[tail], head) == NO:
                    continue
            improve(near, neighbour, distance, slot)
            if seen(far, neighbour) and (meeting < 0 or distance + far.value[neighbour] < best):
                best, meeting = distance + far.value[neighbour], neighbour
    return _join_halves(graph, scratch, meeting) if meeting >= 0 else math.inf


@kernel
def _join_halves(graph: IndexedGraph, scratch: Scratch, meeting: int) -> float:
    incoming, ahead, behind = graph.edges.incoming, scratch.forward, scratch.backward
    # Over weights that count for nothing the halves can touch twice: join them nearest the target.
    trace(graph, scratch, meeting)
    path, count = scratch.nodes, scratch.listed
    for place in range(count):
        ahead.queue[path[place]] = place
    node, length = meeting, ahead.value[meeting]
    while behind.parent[node] != NO_SLOT:
        length += incoming.weight[behind.parent[node]]
        node = graph.edges.outgoing.node[incoming.twin[behind.parent[node]]]
        if ahead.queue[node] < count and path[ahead.queue[node]] == node:
            count, length = ahead.queue[node], ahead.value[node]
        path[count] = node
        count += 1
    scratch.listed = count
    return length


@kernel(nogil=True)
def shortest_paths(
    graph: IndexedGraph, scratch: Scratch, sources: Ints, targets: Ints, lengths: Floats
) -> None:
    for pair in range(len(sources)):
        lengths[pair] = shortest_path(graph, scratch, sources[pair], targets[pair])


@kernel(nogil=True)
def settle_from(graph: IndexedGraph, scratch: Scratch, source: int, cutoff: float) -> None:
    """Queue the nodes within `cutoff` in the forward frontier, nearest first, with their distances."""
    outgoing, frontier = graph.edges.outgoing, scratch.forward
    begin(frontier)
    improve(frontier, source, 0.0, NO_SLOT)
    while frontier.heap.size:
        node = pop(frontier.heap)
        enqueue(frontier, node)
        for slot in slots(outgoing, node):
            neighbour, distance = outgoing.node[slot], frontier.value[node] + outgoing.weight[slot]
            if distance <= cutoff and not (
                seen(frontier, neighbour) and distance >= frontier.value[neighbour]
            ):
                improve(frontier, neighbour, distance, slot)
