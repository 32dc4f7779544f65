"""Write pairs to the adjacency of an indexed graph, and outdate what is cached for their components."""

from reachdb.engine.adjacency import Pair, find_slot, pair_at, prefetch_pair, write_pair
from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.index.model import IndexedGraph, revise
from reachdb.engine.kernel import kernel

_AHEAD = 8  # pairs, for prefetching


@kernel
def write_revised(graph: IndexedGraph, source: int, target: int, pair: Pair) -> bool:
    """Write a pair, and outdate what is cached for its source's component. False if it lacks the room."""
    revise(graph.components, graph.components.label[source])
    return write_pair(graph.edges, source, target, pair)


@kernel
def reweigh(graph: IndexedGraph, source: int, target: int, weight: float) -> Pair:
    """Give all rows of a pair this weight, if it has any. Returns the pair as it was."""
    edges, component = graph.edges, graph.components.label[source]
    prefetch_pair(edges, source, target)
    slot = find_slot(edges, source, target)
    rows, least, greatest, total = pair_at(edges, slot)
    if rows:
        revise(graph.components, component)
        edges.negative_pairs += int(weight < 0) - int(least < 0)
        edges.outgoing.weight[slot] = weight
        edges.incoming.weight[edges.outgoing.twin[slot]] = weight
    if rows > 1:
        bundle = edges.outgoing.bundle[slot]
        edges.bundles.greatest[bundle], edges.bundles.total[bundle] = weight, rows * weight
    return rows, least, greatest, total


@kernel(nogil=True)
def write_each(
    graph: IndexedGraph,
    sources: Ints,
    targets: Ints,
    rows: Longs,
    least: Floats,
    greatest: Floats,
    total: Floats,
) -> int:
    """Write pairs in turn, with no repair of the index. Returns how many there was room for."""
    for at in range(len(sources)):
        if at + _AHEAD < len(sources):
            prefetch_pair(graph.edges, sources[at + _AHEAD], targets[at + _AHEAD])
        if not write_revised(graph, sources[at], targets[at], (rows[at], least[at], greatest[at], total[at])):
            return at
    return len(sources)
