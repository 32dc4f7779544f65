"""Write pairs to the adjacency of an indexed graph, and outdate what is cached for their components."""

import numpy as np

from reachdb.engine import packing
from reachdb.engine.adjacency import Pair, prefetch_pair, write_at, write_pair
from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.index.model import IndexedGraph, revise
from reachdb.engine.kernel import kernel
from reachdb.engine.pairs import Pairs, find_slots
from reachdb.engine.prefetch import prefetch
from reachdb.engine.rows import RowStore, next_pair

_AHEAD = 8  # pairs, for prefetching


# The outcomes of `write_next`, beside the change in the number of edges: 1, 0 or -1.
NOT_TAKEN, LACKS_ROOM = 2, 3


@kernel
def write_revised(graph: IndexedGraph, source: int, target: int, pair: Pair) -> bool:
    """Write a pair, and outdate what is cached for its source's component. False if it lacks the room."""
    revise(graph.components, graph.components.label[source])
    return write_pair(graph.edges, source, target, pair)


@kernel(nogil=True)
def reweigh_each(graph: IndexedGraph, sources: Ints, found: Ints, weights: Floats) -> None:
    """Give all rows of the pairs in these outgoing slots one weight each."""
    edges, components = graph.edges, graph.components
    outgoing, incoming, bundles = edges.outgoing, edges.incoming, edges.bundles
    revised, negatives = -1, 0
    for at in range(len(sources)):
        if at + 4 * _AHEAD < len(sources):
            later = found[at + 4 * _AHEAD]
            prefetch(outgoing.weight, later)
            prefetch(outgoing.twin, later)
            prefetch(outgoing.bundle, later)
            prefetch(incoming.weight, outgoing.twin[found[at + 2 * _AHEAD]])
        slot, weight = found[at], weights[at]
        if components.label[sources[at]] != revised:
            revised = components.label[sources[at]] + 0
            revise(components, revised)
        negatives += int(weight < 0) - int(outgoing.weight[slot] < 0)
        twin, bundle = outgoing.twin[slot], outgoing.bundle[slot]
        outgoing.weight[slot] = incoming.weight[twin] = weight
        if bundle:
            bundles.greatest[bundle], bundles.total[bundle] = weight, bundles.rows[bundle] * weight
    edges.negative_pairs += negatives


@kernel
def write_next(graph: IndexedGraph, rows: RowStore, most: int, first: bool) -> tuple[int, int, int, bool]:
    """Write the next pair of the rows' log, unless more than `most` entries wait.

    Returns one of the outcomes above, the pair's ends, and whether further entries wait.
    """
    waiting = rows.logged - rows.applied
    if not 0 < waiting <= most:
        return NOT_TAKEN, 0, 0, waiting > 0
    end, source, target, pair = next_pair(rows, graph.edges, first)
    pairs = graph.edges.pairs
    if end < 0 or not write_revised(graph, source, target, pair):
        return NOT_TAKEN if end < 0 else LACKS_ROOM, source, target, True
    rows.applied = end
    return graph.edges.pairs - pairs, source, target, end < rows.logged


def write_all(graph: IndexedGraph, pairs: Pairs, found: Ints) -> None:
    """Write pairs with no repair of the index. `found` holds their slots as they are now."""
    while (written := _write_each(graph, found, *pairs)) < len(found):
        packing.make_room(graph.edges)
        pairs, found = pairs.where(slice(written, None)), found[written:]


def write_edges(graph: IndexedGraph, edges: Pairs) -> None:
    """`write_all` for pairs that come or go, each of which stands once."""
    found = find_slots(graph.edges, edges.sources, edges.targets)
    # A removal moves only a later slot, and an insertion needs none, so in this order all stay valid.
    order = np.argsort(-found).astype(np.int32)
    write_all(graph, edges.where(order), found[order])


@kernel(nogil=True)
def _write_each(
    graph: IndexedGraph,
    found: Ints,
    sources: Ints,
    targets: Ints,
    rows: Longs,
    least: Floats,
    greatest: Floats,
    total: Floats,
) -> int:
    """Returns how many pairs there was room for."""
    edges, components = graph.edges, graph.components
    for at in range(len(sources)):
        if at + _AHEAD < len(sources):
            prefetch_pair(edges, sources[at + _AHEAD], targets[at + _AHEAD])
        revise(components, components.label[sources[at]])
        if not write_at(
            edges, sources[at], targets[at], found[at], (rows[at], least[at], greatest[at], total[at])
        ):
            return at
    return len(sources)
