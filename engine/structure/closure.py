"""List every pair of nodes joined by one or more edges, from a copy that later edits leave alone.

A node's pairs are decoded from its bitmap. Where the index has no room for that, they are searched for.
"""

from collections.abc import Iterator

import numpy as np

from reachdb.engine.arrays import Bools, Bytes, Ints, Longs
from reachdb.engine.index.model import COMPLETE, IndexedGraph
from reachdb.engine.index.roaring import STOP_BITS, read_runs
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths.acyclic import on_cycle
from reachdb.engine.paths.subgraph import Subgraph, copy_of
from reachdb.engine.struct import Struct
from reachdb.settings import settings


class _Listing(Struct):
    arena: Bytes
    offset: Longs  # by id: where its closure is in the arena, or -1
    cyclic: Bools  # by id: whether it is paired with itself
    edges: Subgraph  # empty if the index is complete
    found_by: Ints  # by id: the last source whose search reached it
    runs: Longs
    source: int = 0  # the next to list


def closure_pairs(network: Network) -> Iterator[tuple[Ints, Ints]]:
    """Batches of sources and targets, each overwritten by the next. The copy is made at the call."""
    network.complete_index()
    graph, nodes = network.graph, network.graph.edges.nodes
    closures, label = graph.closures, graph.components.label[:nodes]
    searched = nodes if closures.complete < graph.components.count else 0
    cyclic = np.empty(nodes, np.bool_)
    _mark_cyclic(graph, cyclic)
    listing = _Listing(
        arena=closures.arena[: closures.used].copy(),
        offset=np.where(closures.state[label] == COMPLETE, closures.offset[label], -1),
        cyclic=cyclic,
        edges=copy_of(graph.edges.outgoing, network.scratch, np.arange(searched, dtype=np.int32)),
        found_by=np.full(searched, -1, np.int32),
        runs=np.empty(nodes, np.int64),
    )
    return _batches(listing, nodes)


def _batches(listing: _Listing, nodes: int) -> Iterator[tuple[Ints, Ints]]:
    sources, targets = np.empty((2, settings.closure_pairs_at_once + nodes), np.int32)
    while listing.source < nodes:
        if count := _fill(listing, sources, targets, settings.closure_pairs_at_once):
            yield sources[:count], targets[:count]


@kernel(nogil=True)
def _mark_cyclic(graph: IndexedGraph, cyclic: Bools) -> None:
    for node in range(len(cyclic)):
        cyclic[node] = on_cycle(graph, node)


@kernel(nogil=True)
def _fill(listing: _Listing, sources: Ints, targets: Ints, enough: int) -> int:
    count = 0
    while count < enough and listing.source < len(listing.offset):
        source = listing.source
        listing.source += 1
        if listing.offset[source] >= 0:
            end = _decode(listing, source, targets, count)
        else:
            end = _search(listing, source, targets, count) if len(listing.found_by) else count
        for pair in range(count, end):
            sources[pair] = source
        count = end
    return count


@kernel
def _decode(listing: _Listing, source: int, targets: Ints, end: int) -> int:
    left_out = -1 if listing.cyclic[source] else source
    for run in range(read_runs(listing.arena, listing.offset[source], listing.runs, 0)):
        for target in range(listing.runs[run] >> 32, listing.runs[run] & STOP_BITS):
            targets[end] = target
            end += target != left_out
    return end


@kernel
def _search(listing: _Listing, source: int, targets: Ints, end: int) -> int:
    edges, node, done = listing.edges, source, end
    while True:
        for slot in range(edges.bounds[node], edges.bounds[node + 1]):
            if listing.found_by[edges.node[slot]] != source:
                listing.found_by[edges.node[slot]] = source
                targets[end] = edges.node[slot]
                end += 1
        if done == end:
            return end
        node = targets[done]
        done += 1
