"""Build an Adjacency with no gaps: from rows, or from another one under new ids. Linear time.

`from_rows` and `renumbered` fill the outgoing side alone, which is all that numbering and
comparing need; `mirror` adds the incoming side.
"""

import numpy as np

from reachdb.engine.adjacency import Adjacency, Bundles, Side, slots
from reachdb.engine.arrays import Floats, Ints, grown, with_headroom
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.errors import InputError

MAX_SLOTS = 2**31 - 1
_AHEAD = 16  # rows or slots, for prefetching


def from_rows(nodes: int, sources: Ints, targets: Ints, weights: Floats) -> Adjacency:
    """Gather rows by source, and merge those that are parallel."""
    edges = _empty(nodes, len(sources), len(sources) // 2)
    _gather(edges.outgoing, sources, targets, weights, nodes)
    edges.rows = edges.pairs = len(sources)
    if _has_parallel_rows(edges.outgoing, nodes, np.full(nodes, -1, np.int32)):
        _merge_parallel_rows(edges, np.full(nodes, -1, np.int32))
    return edges


def renumbered(edges: Adjacency, old_ids: Ints) -> Adjacency:
    """The same edges, with node `old_ids[i]` now called i. Nodes left out must have no edges."""
    new_ids = np.zeros(edges.nodes, np.int32)
    new_ids[old_ids] = np.arange(len(old_ids), dtype=np.int32)
    packed = _empty(len(old_ids), edges.pairs, edges.bundles.used)
    _copy(edges, packed, old_ids, new_ids)
    packed.pairs, packed.rows = edges.pairs, edges.rows
    return packed


def mirror(edges: Adjacency) -> Adjacency:
    """Fill in the incoming side, and the counts of special pairs. Once, and before any edit."""
    edges.incoming = _empty_side(len(edges.outgoing.room), len(edges.outgoing.node))
    _transpose(edges)
    return edges


def make_room(edges: Adjacency) -> None:
    """Lengthen the arrays that are full, so that any one pair can be written. Every slot stays where it is."""
    for side in edges.outgoing, edges.incoming:
        needed = side.used + 2 * int(degrees(side).max(initial=0)) + 1
        if needed > len(side.node):
            # Finding that out takes a pass over the nodes, so the room must last that long.
            length = _slot_count(needed, with_headroom(needed) + edges.nodes // 4)
            for name in "node", "weight", "twin":
                setattr(side, name, grown(getattr(side, name)[: side.used], length))
            side.bundle = grown(side.bundle[: side.used if edges.bundles.used > 1 else 0], length)
    if edges.bundles.used == len(edges.bundles.rows):
        most = min(edges.bundles.used, edges.rows - edges.pairs)
        bundles = _empty_bundles(most, edges.pairs + edges.nodes)
        _move_bundles(edges, bundles)
        edges.bundles = bundles


def outgoing_copy(edges: Adjacency) -> Adjacency:
    """As much of the edges as `renumbered` reads."""
    side, bundles, copy = edges.outgoing, edges.bundles, _empty(0, 0, 0)
    copy.nodes, copy.pairs, copy.rows = edges.nodes, edges.pairs, edges.rows
    copy.outgoing.bounds = side.bounds[: 2 * edges.nodes].copy()
    copy.outgoing.node, copy.outgoing.weight = side.node[: side.used].copy(), side.weight[: side.used].copy()
    copy.outgoing.bundle = grown(side.bundle[: side.used if bundles.used > 1 else 0], side.used)
    for name in "rows", "greatest", "total":
        setattr(copy.bundles, name, getattr(bundles, name)[: bundles.used].copy())
    copy.bundles.used = bundles.used
    return copy


def reserve_nodes(edges: Adjacency, capacity: int) -> None:
    for side in (edges.outgoing, edges.incoming):
        if capacity > len(side.room):
            side.bounds, side.room = grown(side.bounds, 2 * capacity), grown(side.room, capacity)


def degrees(side: Side) -> Ints:
    """Each id's number of slots, for the whole capacity."""
    return side.bounds[1::2] - side.bounds[::2]


def all_pairs(edges: Adjacency) -> tuple[Ints, Ints]:
    """The source and the outgoing slot of every pair, by ascending source."""
    counts = degrees(edges.outgoing)[: edges.nodes]
    skipped = edges.outgoing.bounds[: 2 * edges.nodes : 2] - (np.cumsum(counts, dtype=np.int32) - counts)
    sources = np.repeat(np.arange(edges.nodes, dtype=np.int32), counts)
    return sources, np.arange(len(sources), dtype=np.int32) + skipped[sources]


def _slot_count(needed: int, wanted: int) -> int:
    if needed > MAX_SLOTS:
        raise InputError("The graph has too many edges: reachdb holds up to 1.7 billion.")
    return min(wanted, MAX_SLOTS)


def _empty(nodes: int, pairs: int, bundles: int) -> Adjacency:
    return Adjacency(
        outgoing=_empty_side(with_headroom(nodes), _slot_count(with_headroom(pairs), with_headroom(pairs))),
        incoming=_empty_side(0, 0),
        bundles=_empty_bundles(bundles, pairs),
        nodes=nodes,
    )


def _empty_bundles(count: int, size_of_graph: int) -> Bundles:
    entries = with_headroom(count + size_of_graph // 16)
    return Bundles(rows=np.zeros(entries, np.int64), greatest=np.zeros(entries), total=np.zeros(entries))


def _empty_side(nodes: int, length: int) -> Side:
    return Side(
        bounds=np.zeros(2 * nodes, np.int32),
        room=np.zeros(nodes, np.int32),
        node=np.zeros(length, np.int32),
        weight=np.zeros(length),
        twin=np.zeros(length, np.int32),
        bundle=np.zeros(length, np.int32),
    )


@kernel
def _lay_out(side: Side, nodes: int) -> None:
    """Turn the counts in `room` into empty places of those sizes."""
    for node in range(nodes):
        side.bounds[2 * node] = side.bounds[2 * node + 1] = side.used
        side.used += side.room[node]
        side.room[node] = side.used


@kernel(nogil=True)
def _gather(side: Side, sources: Ints, targets: Ints, weights: Floats, nodes: int) -> None:
    bounds, last = side.bounds, len(sources) - 1
    for row in range(len(sources)):
        prefetch(side.room, sources[min(row + 2 * _AHEAD, last)])
        side.room[sources[row]] += 1
    _lay_out(side, nodes)
    for row in range(len(sources)):
        prefetch(bounds, 2 * sources[min(row + 2 * _AHEAD, last)] + 1)
        soon = bounds[2 * sources[min(row + _AHEAD, last)] + 1]
        prefetch(side.node, soon)
        prefetch(side.weight, soon)
        slot = bounds[2 * sources[row] + 1]
        bounds[2 * sources[row] + 1] += 1
        side.node[slot], side.weight[slot] = targets[row], weights[row]


@kernel
def _mark_first_slots(side: Side, nodes: int) -> None:
    """Leave each node's id in the `twin` of its first slot, so that a slot's node is the greatest mark so far.

    One loop over all slots is then enough. A loop a node would mispredict its end nearly every time.
    """
    for node in range(nodes):
        side.twin[side.bounds[2 * node]] = node  # one with no slots gives way to the next


@kernel(nogil=True)
def _has_parallel_rows(side: Side, nodes: int, latest_source: Ints) -> bool:
    _mark_first_slots(side, nodes)
    source, last = 0, len(side.node) - 1
    for row in range(side.used):
        prefetch(latest_source, side.node[min(row + 2 * _AHEAD, last)])
        source = max(source, side.twin[row])
        if latest_source[side.node[row]] == source:
            return True
        latest_source[side.node[row]] = source
    return False


@kernel(nogil=True)
def _merge_parallel_rows(edges: Adjacency, latest_slot: Ints) -> None:
    side, bundles, end = edges.outgoing, edges.bundles, 0
    for source in range(edges.nodes):
        start = end
        for row in slots(side, source):
            target, weight = side.node[row], side.weight[row]
            prefetch(latest_slot, side.node[min(row + 2 * _AHEAD, len(side.node) - 1)])
            slot, side.twin[row] = latest_slot[target], 0
            if slot < start:
                latest_slot[target], side.node[end], side.weight[end] = end, target, weight
                end += 1
                continue
            bundle = side.bundle[slot]
            if bundle == 0:
                bundle = side.bundle[slot] = bundles.used
                bundles.used += 1
                bundles.rows[bundle] = 1
                bundles.greatest[bundle] = bundles.total[bundle] = side.weight[slot]
            bundles.rows[bundle] += 1
            bundles.total[bundle] += weight
            if weight > bundles.greatest[bundle]:
                bundles.greatest[bundle] = weight
            if weight < side.weight[slot]:
                side.weight[slot] = weight
        side.bounds[2 * source], side.bounds[2 * source + 1], side.room[source] = start, end, end
    edges.pairs = side.used = end


@kernel
def _copy_bundle(old: Bundles, bundle: int, new: Bundles) -> int:
    entry = new.used
    new.used += 1
    new.rows[entry], new.greatest[entry], new.total[entry] = (
        old.rows[bundle],
        old.greatest[bundle],
        old.total[bundle],
    )
    return entry


@kernel(nogil=True)
def _move_bundles(edges: Adjacency, bundles: Bundles) -> None:
    """Those that pairs still have."""
    outgoing = edges.outgoing
    for source in range(edges.nodes):
        for slot in slots(outgoing, source):
            if outgoing.bundle[slot]:
                entry = _copy_bundle(edges.bundles, outgoing.bundle[slot], bundles)
                outgoing.bundle[slot] = edges.incoming.bundle[outgoing.twin[slot]] = entry


@kernel(nogil=True)
def _copy(edges: Adjacency, packed: Adjacency, old_ids: Ints, new_ids: Ints) -> None:
    old, new, bundles = edges.outgoing, packed.outgoing, packed.bundles
    end = 0
    for node in range(len(old_ids)):
        new.bounds[2 * node] = end
        for slot in slots(old, old_ids[node]):
            new.node[end], new.weight[end] = new_ids[old.node[slot]], old.weight[slot]
            bundle = old.bundle[slot]
            if bundle:
                new.bundle[end] = _copy_bundle(edges.bundles, bundle, bundles)
            end += 1
        new.bounds[2 * node + 1] = new.room[node] = end
    new.used = end


@kernel(nogil=True)
def _transpose(edges: Adjacency) -> None:
    outgoing, incoming = edges.outgoing, edges.incoming
    last = len(outgoing.node) - 1  # a slot that is not in use holds some id too
    for slot in range(outgoing.used):
        prefetch(incoming.room, outgoing.node[min(slot + 2 * _AHEAD, last)])
        incoming.room[outgoing.node[slot]] += 1
    _lay_out(incoming, edges.nodes)
    _mark_first_slots(outgoing, edges.nodes)
    source = self_loops = negative_pairs = 0
    bundled = edges.bundles.used > 1
    for slot in range(outgoing.used):
        prefetch(incoming.bounds, 2 * outgoing.node[min(slot + 2 * _AHEAD, last)] + 1)
        soon = incoming.bounds[2 * outgoing.node[min(slot + _AHEAD, last)] + 1]
        prefetch(incoming.node, soon)
        prefetch(incoming.weight, soon)
        prefetch(incoming.twin, soon)
        source, target = max(source, outgoing.twin[slot]), outgoing.node[slot]
        twin = incoming.bounds[2 * target + 1]
        incoming.bounds[2 * target + 1] += 1
        incoming.node[twin], incoming.weight[twin] = source, outgoing.weight[slot]
        incoming.twin[twin], outgoing.twin[slot] = slot, twin
        if bundled and outgoing.bundle[slot]:
            incoming.bundle[twin] = outgoing.bundle[slot]
        self_loops += source == target
        negative_pairs += outgoing.weight[slot] < 0
    edges.self_loops, edges.negative_pairs = self_loops, negative_pairs
