"""One search outward from several sources at once, around avoided nodes, nearest first.

It is breadth-first or, where weights count, Dijkstra's, and then none of them may be negative.
A source that is avoided is left out. Results are views of the scratch, which the next search overwrites.
"""

import math

import numpy as np
from pyroaring import BitMap

from reachdb.engine.adjacency import Adjacency, Side, side_of, slots
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.heap import pop
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network, as_bitmap
from reachdb.engine.paths.avoiding import NOTHING, begin_without
from reachdb.engine.paths.dijkstra import improve
from reachdb.engine.prefetch import prefetch
from reachdb.engine.scratch import Frontier, Scratch, enqueue, seen
from reachdb.settings import settings

_NO_END = -1  # as a number of nodes to find


def reached(
    network: Network, sources: Ints, avoided: Ints, forward: bool, most_hops: float = math.inf
) -> Ints:
    """The sources and the ids that they reach or, if not `forward`, that reach them."""
    edges, frontier = network.graph.edges, network.scratch.forward
    if most_hops == math.inf:
        network.scratch.searches += 1
        _flood(edges.outgoing if forward else edges.incoming, frontier, sources, avoided)
    else:
        _search(edges, network.scratch, sources, avoided, forward, False, most_hops, _NO_END)
    return frontier.queue[: frontier.queued]


def reached_by_any(network: Network, sources: Ints, avoided: Ints, forward: bool, most_hops: float) -> BitMap:
    """The same as a set: the union of a few sources' closures, if no avoided node is in it."""
    few = forward and most_hops == math.inf and len(sources) <= settings.closures_worth_a_union
    if few and all(map(network.explore, sources.tolist())):
        union = BitMap()
        for source in sources.tolist():
            if source not in union:
                union |= network.reached(source, True)
        if not (len(avoided) and union.intersect(as_bitmap(avoided))):
            return union
    return as_bitmap(np.sort(reached(network, sources, avoided, forward, most_hops)))


def distances(
    network: Network, sources: Ints, avoided: Ints, weighted: bool, cutoff: float
) -> tuple[Ints, Floats]:
    """The ids within `cutoff` of a source, and their distances from the nearest."""
    frontier = network.scratch.forward
    _search(network.graph.edges, network.scratch, sources, avoided, True, weighted, cutoff, _NO_END)
    ids = frontier.queue[: frontier.queued if cutoff >= 0 else 0]
    return ids, frontier.value[ids]


def origins(network: Network, ids: Ints) -> Ints:
    """After `distances`, the nearest source of each id."""
    return network.scratch.forward.parent[ids]


def nearest(
    network: Network, source: int, among: Ints, count: int, avoided: Ints, weighted: bool
) -> tuple[Ints, Floats]:
    """Up to `count` of the ids `among`, and their distances. It goes no farther than the last of them."""
    scratch = network.scratch
    count = min(count, _want(network.graph, scratch.backward, source, among, avoided))
    if not count:
        return NOTHING, np.empty(0)
    sources = np.array([source], np.int32)
    _search(network.graph.edges, scratch, sources, avoided, True, weighted, math.inf, count)
    ids = scratch.nodes[: scratch.listed]
    return ids, scratch.forward.value[ids]


@kernel
def _want(graph: IndexedGraph, wanted: Frontier, source: int, among: Ints, avoided: Ints) -> int:
    """Mark the ids that the source may reach. Returns how many of them are not avoided."""
    begin_without(wanted, avoided)
    for place in range(len(among)):
        node = among[place]
        if not seen(wanted, node) and look_up(graph, graph.components.label[source], node) != NO:
            enqueue(wanted, node)
    return wanted.queued


@kernel(nogil=True)
def _flood(side: Side, frontier: Frontier, sources: Ints, avoided: Ints) -> None:
    """Queue the nodes, and note nothing else about them."""
    begin_without(frontier, avoided)
    for place in range(len(sources)):
        if not seen(frontier, sources[place]):
            enqueue(frontier, sources[place])
    mark, stamp, queue, ends = frontier.mark, frontier.stamp, frontier.queue, side.node
    done, queued = 0, frontier.queued
    while done < queued:
        for slot in slots(side, queue[done]):
            if queued == len(queue):
                break
            # Whether a node is new cannot be predicted, so it is written either way.
            node = np.uint64(ends[np.uint64(slot)])
            queue[np.uint64(queued)] = node
            queued += mark[node] != stamp
            mark[node] = stamp
        done += 1
    frontier.queued = queued


@kernel(nogil=True)
def _search(
    edges: Adjacency,
    scratch: Scratch,
    sources: Ints,
    avoided: Ints,
    forward: bool,
    weighted: bool,
    cutoff: float,
    count: int,
) -> None:
    """Queue nodes in the forward frontier, each with its source as `parent`.

    It ends once it has listed `count` of the nodes that are marked in the backward frontier.
    """
    side, frontier = side_of(edges, forward), scratch.forward
    scratch.searches += 1
    scratch.listed = 0
    begin_without(frontier, avoided)
    for place in range(len(sources)):
        if not seen(frontier, sources[place]):
            arrive(frontier, sources[place], 0.0, sources[place], weighted)
    done = 0
    while frontier.heap.size or done < frontier.queued:
        if weighted:
            enqueue(frontier, pop(frontier.heap))
            _prefetch_scan(side, frontier, frontier.heap.item[0])
        node = frontier.queue[done]
        done += 1
        if count != _NO_END and seen(scratch.backward, node):
            scratch.nodes[scratch.listed] = node
            scratch.listed += 1
            if scratch.listed == count:
                break
        _scan(side, frontier, node, weighted, cutoff)


@kernel
def _prefetch_scan(side: Side, frontier: Frontier, node: int) -> None:
    """Around many sources the next node lies anywhere in memory."""
    prefetch(side.node, side.bounds[2 * node])
    prefetch(side.weight, side.bounds[2 * node])
    prefetch(frontier.mark, node)
    prefetch(frontier.value, node)
    prefetch(frontier.parent, node)


@kernel
def _scan(side: Side, frontier: Frontier, node: int, weighted: bool, cutoff: float) -> None:
    start, origin = frontier.value[node], frontier.parent[node]
    for slot in slots(side, node):
        neighbour, distance = side.node[slot], start + (side.weight[slot] if weighted else 1.0)
        if seen(frontier, neighbour) and (not weighted or distance >= frontier.value[neighbour]):
            continue
        if distance <= cutoff:
            arrive(frontier, neighbour, distance, origin, weighted)


@kernel
def arrive(frontier: Frontier, node: int, distance: float, parent: int, weighted: bool) -> None:
    """Record a way to a node, which then waits in the heap or, if weights do not count, in the queue."""
    if weighted:
        improve(frontier, node, distance, parent)
    else:
        enqueue(frontier, node)
        frontier.value[node], frontier.parent[node] = distance, parent
