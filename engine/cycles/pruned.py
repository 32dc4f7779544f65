"""A copy of the edges that can lie on the cycles asked for, which a search has to itself.

It holds only edges inside components. Its nodes are numbered by falling degree, and a cycle's head
is its least node, so a hub is searched once and is then out of the way of all later heads. Ties go
by key, so the numbers, and with them the order of the results, depend on the edges alone.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from reachdb import progress
from reachdb.engine.adjacency import Side, greatest_weight, slots
from reachdb.engine.arrays import Floats, Ints, ids_where
from reachdb.engine.cycles.corridor import ANY_STEP, NO_IDS, find_corridor, list_corridor, new_corridor
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.struct import Struct

NO_HEAD = -1
NO_WEIGHTS = np.empty(0)
_SLOTS_AT_ONCE = 1 << 21


class Pruned(Struct):
    """Each node's neighbours stand in falling order. Only a weighted one has `weight` and `twin`."""

    outgoing: Side  # `weight` is the greatest of the pair's rows
    incoming: Side  # `twin` is the outgoing slot
    place: Ints  # by node: its place in the order of the keys
    exits: Ints  # by node: its edges to itself and to later nodes, which are its first slots
    entries: Ints  # by node: the same for edges to it
    parallel: bool = False  # some pair has several rows


class Scope(NamedTuple):
    """Which edges matter. With a `head`, only those on cycles through it, and then on to `step`."""

    max_length: int
    min_weight: float
    head: int = NO_HEAD
    step: int = ANY_STEP


class _Selection(Struct):
    graph: IndexedGraph
    number: Ints  # by id: 1 + the node's place in the list being copied; 0 for all others
    min_weight: float = 0.0
    head: int = NO_HEAD
    step: int = ANY_STEP


class _Workspace:
    """Arrays by id that outlast a query, so that a local one costs only what it visits."""

    def __init__(self, network: Network) -> None:
        self.corridor = new_corridor(network.capacity)
        self.corridor.label = network.graph.components.label
        self.selection = _Selection(graph=network.graph, number=np.zeros(network.capacity, np.int32))


def prune(
    network: Network, scope: Scope, weighted: bool, by_key: Callable[[Ints], Ints]
) -> tuple[Pruned, Ints] | None:
    """A pruned graph and its nodes' ids in the order of their keys, or None if there can be no cycle.

    `by_key` gives the positions that sort some ids. The head of the scope, if any, becomes node 0.
    """
    space = network.caches.get(_Workspace)
    if space is None or space.corridor.label is not network.graph.components.label:
        space = network.caches[_Workspace] = _Workspace(network)
    ids = _on_any_cycle(network) if scope.head == NO_HEAD else _near_head(network, space, scope)
    if not len(ids):
        return None
    selection = space.selection
    selection.min_weight, selection.head, selection.step = scope.min_weight, scope.head, scope.step
    try:
        return _copy(selection, ids, weighted, by_key)
    finally:
        selection.number[ids] = 0


def _on_any_cycle(network: Network) -> Ints:
    edges, components = network.graph.edges, network.graph.components
    ids = ids_where(components.size[components.label[: edges.nodes]] > (0 if edges.self_loops else 1))
    network.counters["searches"] += len(ids) > 0
    return ids


def _near_head(network: Network, space: _Workspace, scope: Scope) -> Ints:
    edges, components = network.graph.edges, network.graph.components
    head, step, component = scope.head, scope.step, components.label.item(scope.head)
    if step != ANY_STEP and components.label.item(step) != component:
        return NO_IDS
    count = 1
    if step != head and components.size.item(component) > 1:
        network.counters["searches"] += 1
        find_corridor(space.corridor, edges.outgoing, edges.incoming, head, step, scope.max_length)
        count = list_corridor(space.corridor, network.scratch.nodes)
    if count > 1:
        return network.scratch.nodes[:count].copy()
    has_loop = step in (ANY_STEP, head) and network.pair(head, head)[0]
    return np.array([head], np.int32) if has_loop else NO_IDS


def _copy(
    selection: _Selection, ids: Ints, weighted: bool, by_key: Callable[[Ints], Ints]
) -> tuple[Pruned, Ints] | None:
    out_degree, in_degree = np.zeros((2, len(ids)), np.int32)
    selection.number[ids] = np.arange(1, len(ids) + 1)
    for start, stop in _slices(selection, ids):
        _count_edges(selection, ids, start, stop, out_degree, in_degree)
    degree = out_degree + in_degree
    if selection.head != NO_HEAD:
        degree[0] = 2**31 - 1 if out_degree[0] else 0
    if not degree[0 if selection.head != NO_HEAD else degree.argmax()]:
        return None
    kept = degree.nonzero()[0]
    kept = kept[by_key(ids[kept])]
    place = (-degree[kept]).argsort(kind="stable").astype(np.int32)
    ranked = kept[place]

    exits, entries = np.zeros((2, len(kept)), np.int32)
    pruned = Pruned(
        outgoing=_empty_side(out_degree[ranked], weights=weighted, twins=False),
        incoming=_empty_side(in_degree[ranked], weights=False, twins=weighted),
        place=place,
        exits=exits,
        entries=entries,
    )
    falling = ids[ranked[::-1]]
    selection.number[falling] = np.arange(len(kept), 0, -1)
    parts = list(_slices(selection, falling))
    for start, stop in parts:
        progress.report("Pruning", start, 2 * len(kept))
        _fill_outgoing(selection, falling, start, stop, pruned)
    for start, stop in parts:
        progress.report("Pruning", len(kept) + start, 2 * len(kept))
        _fill_incoming(pruned, start, stop)
    return pruned, ids[kept]


def _slices(selection: _Selection, ids: Ints) -> Iterator[tuple[int, int]]:
    """Ranges of `ids` whose edges are few enough for Ctrl-C to be heard between them."""
    edges, cuts = selection.graph.edges, []
    if edges.pairs > _SLOTS_AT_ONCE:
        bounds = edges.incoming.bounds
        scanned = np.cumsum(bounds[2 * ids + 1] - bounds[2 * ids])
        cuts = scanned.searchsorted(np.arange(_SLOTS_AT_ONCE, scanned[-1], _SLOTS_AT_ONCE)).tolist()
    return zip([0, *cuts], [*cuts, len(ids)], strict=True)


def _empty_side(degrees: Ints, weights: bool, twins: bool) -> Side:
    ends = degrees.cumsum(dtype=np.int32)
    count = ends.item(-1)
    weight: Floats = np.empty(count) if weights else NO_WEIGHTS
    return Side(
        bounds=(ends - degrees).repeat(2),
        node=np.empty(count, np.int32),
        weight=weight,
        twin=np.empty(count, np.int32) if twins else NO_IDS,
        room=NO_IDS,
        bundle=NO_IDS,
    )


@kernel
def _source_at(selection: _Selection, target: int, slot: int) -> int:
    """The number of the source of an incoming slot of the graph, or -1 if the edge is left out."""
    edges, label = selection.graph.edges, selection.graph.components.label
    source = edges.incoming.node[slot]
    if selection.number[source] == 0 or label[source] != label[target]:
        return -1
    if source == selection.head and selection.step != ANY_STEP and target != selection.step:
        return -1
    if selection.min_weight > -np.inf and greatest_weight(edges, edges.incoming, slot) < selection.min_weight:
        return -1
    return selection.number[source] - 1


@kernel(nogil=True)
def _count_edges(
    selection: _Selection, ids: Ints, start: int, stop: int, outward: Ints, inward: Ints
) -> None:
    for target in range(start, stop):
        for slot in slots(selection.graph.edges.incoming, ids[target]):
            source = _source_at(selection, ids[target], slot)
            if source >= 0:
                outward[source] += 1
                inward[target] += 1


@kernel(nogil=True)
def _fill_outgoing(selection: _Selection, falling: Ints, start: int, stop: int, pruned: Pruned) -> None:
    edges, side = selection.graph.edges, pruned.outgoing
    for done in range(start, stop):
        target = len(falling) - 1 - done
        for slot in slots(edges.incoming, falling[done]):
            source = _source_at(selection, falling[done], slot)
            if source < 0:
                continue
            free = side.bounds[2 * source + 1]
            side.node[free], side.bounds[2 * source + 1] = target, free + 1
            pruned.entries[target] += source >= target
            if len(side.weight):
                side.weight[free] = greatest_weight(edges, edges.incoming, slot)
                pruned.parallel |= edges.incoming.bundle[slot] != 0


@kernel(nogil=True)
def _fill_incoming(pruned: Pruned, start: int, stop: int) -> None:
    side = pruned.incoming
    for done in range(start, stop):
        source = len(pruned.place) - 1 - done
        for slot in slots(pruned.outgoing, source):
            target = pruned.outgoing.node[slot]
            free = side.bounds[2 * target + 1]
            side.node[free], side.bounds[2 * target + 1] = source, free + 1
            pruned.exits[source] += target >= source
            if len(side.twin):
                side.twin[free] = slot


@kernel
def slot_of(pruned: Pruned, source: int, target: int) -> int:
    """The outgoing slot of an edge, or -1."""
    side = pruned.outgoing
    low, end = side.bounds[2 * source] + 0, side.bounds[2 * source + 1] + 0
    high = end
    while low < high:
        middle = (low + high) // 2
        if side.node[middle] > target:
            low = middle + 1
        else:
            high = middle
    return low if low < end and side.node[low] == target else -1
