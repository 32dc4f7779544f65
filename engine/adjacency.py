"""The edges in both directions, in flat arrays that take single edits.

Each pair of nodes joined by rows of the table has one slot among its source's outgoing slots and
one among its target's incoming slots. A node's slots are adjacent and unordered. A node that
outgrows its place moves to the end of the arrays with twice the room, and renumbering reclaims what
it left. Finding a pair scans the shorter of its two lists; the edit itself takes constant time.
"""

from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.struct import Struct

# The rows of one pair: their number, and their least, greatest and total weight.
Pair = tuple[int, float, float, float]
NO_EDGE: Pair = (0, 0.0, 0.0, 0.0)


class Side(Struct):
    """One direction of the edges."""

    bounds: Ints  # at 2 * id and 2 * id + 1: the node's first slot, and the end of its slots
    room: Ints  # by id: where the node's slots may grow to
    node: Ints  # by slot: the other end
    weight: Floats  # by slot: the least weight of the pair's rows
    twin: Ints  # by slot: the same pair's slot on the other side
    bundle: Ints  # by slot: the entry in Bundles, or 0 for a pair of one row
    used: int = 0


class Bundles(Struct):
    """What only pairs with parallel rows need. Entry 0 is unused."""

    rows: Longs
    greatest: Floats
    total: Floats
    used: int = 1


class Adjacency(Struct):
    outgoing: Side
    incoming: Side
    bundles: Bundles
    nodes: int  # ids are below this; those of removed nodes have no edges
    pairs: int = 0
    rows: int = 0
    self_loops: int = 0
    negative_pairs: int = 0


@kernel
def side_of(edges: Adjacency, forward: bool) -> Side:
    return edges.outgoing if forward else edges.incoming


@kernel
def slots(side: Side, node: int) -> range:
    return range(side.bounds[2 * node] + 0, side.bounds[2 * node + 1] + 0)


@kernel
def degree(side: Side, node: int) -> int:
    return side.bounds[2 * node + 1] - side.bounds[2 * node]


@kernel
def greatest_weight(edges: Adjacency, side: Side, slot: int) -> float:
    bundle = side.bundle[slot]
    return edges.bundles.greatest[bundle] if bundle else side.weight[slot]


@kernel
def total_weight(edges: Adjacency, side: Side, slot: int) -> float:
    bundle = side.bundle[slot]
    return edges.bundles.total[bundle] if bundle else side.weight[slot]


@kernel
def prefetch_pair(edges: Adjacency, source: int, target: int) -> None:
    """Ask at once for the memory that finding and writing a pair would wait for piece by piece."""
    for side, node in (edges.outgoing, source), (edges.incoming, target):
        first = side.bounds[2 * node]
        prefetch(side.node, first)
        prefetch(side.weight, first)
        prefetch(side.twin, first)
    prefetch(edges.outgoing.bundle, edges.outgoing.bounds[2 * source])


@kernel
def find_slot(edges: Adjacency, source: int, target: int) -> int:
    """The pair's outgoing slot, or -1."""
    forward = degree(edges.outgoing, source) <= degree(edges.incoming, target)
    side = side_of(edges, forward)
    near, far = (source, target) if forward else (target, source)
    for slot in slots(side, near):
        if side.node[slot] == far:
            return slot if forward else side.twin[slot]
    return -1


@kernel
def pair_at(edges: Adjacency, slot: int) -> Pair:
    """The pair in an outgoing slot, or NO_EDGE for -1."""
    if slot < 0:
        return NO_EDGE
    least, bundle = edges.outgoing.weight[slot], edges.outgoing.bundle[slot]
    if bundle == 0:
        return 1, least, least, least
    bundles = edges.bundles
    return bundles.rows[bundle], least, bundles.greatest[bundle], bundles.total[bundle]


@kernel
def read_pair(edges: Adjacency, source: int, target: int) -> Pair:
    prefetch_pair(edges, source, target)
    return pair_at(edges, find_slot(edges, source, target))


@kernel
def write_pair(edges: Adjacency, source: int, target: int, pair: Pair) -> bool:
    """Add, change or remove a pair. False, with nothing changed, if the arrays lack the room."""
    return write_at(edges, source, target, find_slot(edges, source, target), pair)


@kernel
def write_at(edges: Adjacency, source: int, target: int, slot: int, pair: Pair) -> bool:
    """`write_pair`, given what `find_slot` returns."""
    rows, least, greatest, total = pair
    outgoing, incoming, bundles = edges.outgoing, edges.incoming, edges.bundles
    old_rows, old_least, _, _ = pair_at(edges, slot)
    if rows > 1 and old_rows <= 1 and bundles.used == len(bundles.rows):
        return False
    if slot < 0:
        if rows == 0:
            return True
        if not (_make_room(outgoing, incoming, source) and _make_room(incoming, outgoing, target)):
            return False
        slot, twin = _append(outgoing, source, target), _append(incoming, target, source)
        outgoing.twin[slot], incoming.twin[twin] = twin, slot
    twin = outgoing.twin[slot]

    added = int(rows > 0) - int(old_rows > 0)
    edges.pairs += added
    edges.rows += rows - old_rows
    edges.self_loops += added * (source == target)
    edges.negative_pairs += int(least < 0) - int(old_least < 0)

    if rows == 0:
        _remove(outgoing, incoming, source, slot)
        _remove(incoming, outgoing, target, twin)
        return True
    bundle = outgoing.bundle[slot] if old_rows > 1 and rows > 1 else 0
    if rows > 1:
        if bundle == 0:
            bundle = bundles.used
            bundles.used += 1
        bundles.rows[bundle], bundles.greatest[bundle], bundles.total[bundle] = rows, greatest, total
    if rows > 1 or old_rows != 1:
        outgoing.bundle[slot] = incoming.bundle[twin] = bundle
    outgoing.weight[slot] = incoming.weight[twin] = least
    return True


@kernel
def _move(side: Side, other: Side, slot: int, to: int) -> None:
    side.node[to], side.weight[to] = side.node[slot], side.weight[slot]
    side.twin[to], side.bundle[to] = side.twin[slot], side.bundle[slot]
    other.twin[side.twin[to]] = to


@kernel
def _make_room(side: Side, other: Side, node: int) -> bool:
    if side.bounds[2 * node + 1] < side.room[node]:
        return True
    count, start = degree(side, node), side.used
    room = start + 2 * count + 1
    if room > len(side.node):
        return False
    for offset in range(count):
        _move(side, other, side.bounds[2 * node] + offset, start + offset)
    side.bounds[2 * node], side.bounds[2 * node + 1] = start, start + count
    side.room[node] = side.used = room
    return True


@kernel
def _append(side: Side, node: int, neighbour: int) -> int:
    slot = side.bounds[2 * node + 1]
    side.bounds[2 * node + 1] += 1
    side.node[slot] = neighbour
    return slot


@kernel
def _remove(side: Side, other: Side, node: int, slot: int) -> None:
    side.bounds[2 * node + 1] -= 1
    if slot != side.bounds[2 * node + 1]:
        _move(side, other, side.bounds[2 * node + 1], slot)
