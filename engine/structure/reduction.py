"""The transitive reduction of an acyclic graph: the edges that no longer path repeats.

An edge is redundant if another successor of its source reaches its target. Each successor that is
not known to be redundant covers the others with its closure: by a look-up for each of them or, if
the closure has fewer runs, by finding each run among them. One with no closure is searched from.
"""

import numpy as np

from reachdb.engine.adjacency import degree, slots
from reachdb.engine.arrays import Bools, Ints
from reachdb.engine.heap import pop, push
from reachdb.engine.index.model import COMPLETE, IndexedGraph
from reachdb.engine.index.reach import YES, look_up
from reachdb.engine.index.roaring import STOP_BITS, read_runs
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.packing import all_pairs
from reachdb.engine.scratch import Frontier, Scratch, begin, enqueue, seen
from reachdb.engine.threads import run_in_slices

_BYTES_A_RUN = 4


def transitive_reduction(network: Network) -> tuple[Ints, Ints]:
    """The sources and targets of the edges that are kept. It completes the index."""
    network.complete_index()
    graph = network.graph
    redundant = np.zeros(len(graph.edges.outgoing.node), np.bool_)

    def work(worker: int, start: int, stop: int) -> None:
        _find_redundant(graph, network.scratch_of(worker), start, stop, redundant)

    run_in_slices(graph.edges.nodes, work, first_slice=256)
    sources, found = all_pairs(graph.edges)
    kept = ~redundant[found]
    return sources[kept], graph.edges.outgoing.node[found[kept]]


@kernel(nogil=True)
def _find_redundant(graph: IndexedGraph, scratch: Scratch, start: int, stop: int, redundant: Bools) -> None:
    outgoing, closures, covered = graph.edges.outgoing, graph.closures, scratch.forward
    for source in range(start, stop):
        if degree(outgoing, source) < 2:
            continue
        begin(covered)
        latest = _list_successors(graph, scratch, source)
        # Ids follow a post-order until edits disturb it, so the highest covers the most.
        for place in range(scratch.listed - 1, -1, -1):
            node = scratch.nodes[place]
            if seen(covered, node) or degree(outgoing, node) == 0 or graph.components.order[node] == latest:
                continue
            if closures.state[node] != COMPLETE:
                scratch.searches += 1
                _cover_by_search(graph, covered, node, latest)
            elif closures.length[node] < _BYTES_A_RUN * scratch.listed:
                _cover_by_runs(graph, scratch, node)
            else:
                _cover_by_look_ups(graph, scratch, node)
        for slot in slots(outgoing, source):
            redundant[slot] = seen(covered, outgoing.node[slot])


@kernel
def _list_successors(graph: IndexedGraph, scratch: Scratch, source: int) -> int:
    """List them by ascending id. Returns the place of the latest in the order."""
    outgoing, order, heap = graph.edges.outgoing, graph.components.order, scratch.forward.heap
    latest = order[source]
    for slot in slots(outgoing, source):
        push(heap, outgoing.node[slot], outgoing.node[slot])
        latest = max(latest, order[outgoing.node[slot]])
    scratch.listed = heap.size
    for place in range(scratch.listed):
        scratch.nodes[place] = pop(heap)
    return latest


@kernel
def _cover_by_look_ups(graph: IndexedGraph, scratch: Scratch, node: int) -> None:
    covered = scratch.forward
    for place in range(scratch.listed):
        other = scratch.nodes[place]
        if other != node and not seen(covered, other) and look_up(graph, node, other) == YES:
            covered.mark[other] = covered.stamp


@kernel
def _cover_by_runs(graph: IndexedGraph, scratch: Scratch, node: int) -> None:
    successors, covered, place = scratch.nodes, scratch.forward, 0
    for run in range(read_runs(graph.closures.arena, graph.closures.offset[node], scratch.runs, 0)):
        first, stop, end = scratch.runs[run] >> 32, scratch.runs[run] & STOP_BITS, scratch.listed
        while place < end:
            middle = (place + end) >> 1
            place, end = (middle + 1, end) if successors[middle] < first else (place, middle)
        while place < scratch.listed and successors[place] < stop:
            if successors[place] != node:
                covered.mark[successors[place]] = covered.stamp
            place += 1


@kernel
def _cover_by_search(graph: IndexedGraph, covered: Frontier, node: int, latest: int) -> None:
    outgoing, done = graph.edges.outgoing, covered.queued
    while True:
        for slot in slots(outgoing, node):
            if (
                not seen(covered, outgoing.node[slot])
                and graph.components.order[outgoing.node[slot]] <= latest
            ):
                enqueue(covered, outgoing.node[slot])
        if done == covered.queued:
            return
        node = covered.queue[done]
        done += 1
