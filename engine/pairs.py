"""Many pairs at once: read them, and compare two sets of edges."""

from typing import NamedTuple

import numpy as np

from reachdb.engine.adjacency import (
    Adjacency,
    Side,
    degree,
    find_slot,
    slots,
)
from reachdb.engine.arrays import Bools, Floats, Ints, Longs
from reachdb.engine.kernel import kernel
from reachdb.engine.packing import all_pairs
from reachdb.engine.threads import run_in_slices

_FEW_SLOTS = 6
_SLOTS_PER_STEP = 8  # that are scanned in the time of one step elsewhere in memory


class Pairs(NamedTuple):
    """Columns of pairs. One with no rows is no edge."""

    sources: Ints
    targets: Ints
    rows: Longs
    least: Floats
    greatest: Floats
    total: Floats

    def where(self, chosen: Bools | Ints | slice) -> "Pairs":
        return Pairs(*(column[chosen] for column in self))  # type: ignore[arg-type]


def read_pairs(edges: Adjacency, sources: Ints, targets: Ints) -> Pairs:
    return pairs_at(edges, sources, targets, find_slots(edges, sources, targets))


def find_slots(edges: Adjacency, sources: Ints, targets: Ints) -> Ints:
    """`find_slot` for many pairs, at no more than the cost of a few passes over the graph."""
    found = np.empty(len(sources), np.int32)
    budget = _SLOTS_PER_STEP * (edges.nodes + len(sources)) + edges.pairs
    spent: list[int] = []

    def work(_: int, start: int, stop: int) -> None:
        part = slice(start, stop)
        spent.append(_find_each(edges, sources[part], targets[part], found[part], budget - sum(spent)))

    run_in_slices(len(sources), work, first_slice=1 << 15)
    if sum(spent) > budget:
        first_pair, slot_to = np.full((2, edges.nodes), -1, np.int32)
        _find_by_source(edges.outgoing, sources, targets, found, first_pair, slot_to)
    return found


def pairs_at(edges: Adjacency, sources: Ints, targets: Ints, found: Ints) -> Pairs:
    """The pairs in these outgoing slots, with -1 for no edge."""
    present = found >= 0
    least = np.where(present, edges.outgoing.weight[found], 0.0)
    pairs = Pairs(sources, targets, present.astype(np.int64), least, least.copy(), least.copy())
    bundles = edges.bundles
    if bundles.used > 1:
        bundle = np.where(present, edges.outgoing.bundle[found], 0)
        parallel = np.flatnonzero(bundle)
        entry = bundle[parallel]
        pairs.rows[parallel], pairs.greatest[parallel] = bundles.rows[entry], bundles.greatest[entry]
        pairs.total[parallel] = bundles.total[entry]
    return pairs


def every_pair(edges: Adjacency) -> Pairs:
    """All pairs, by ascending source."""
    sources, found = all_pairs(edges)
    return pairs_at(edges, sources, edges.outgoing.node[found], found)


def pairs_of_node(edges: Adjacency, node: int) -> Pairs:
    """The pairs that start or end at a node."""
    successors, predecessors = (
        side.node[slice(*side.bounds[2 * node : 2 * node + 2])] for side in (edges.outgoing, edges.incoming)
    )
    predecessors = predecessors[predecessors != node]
    sources = np.concatenate([np.full_like(successors, node), predecessors])
    return read_pairs(edges, sources, np.concatenate([successors, np.full_like(predecessors, node)]))


def difference(old: Adjacency, new: Adjacency) -> Pairs:
    """The pairs to write to `old` to make it `new`. Both have the same ids; outgoing sides suffice."""
    in_old = np.empty(len(new.outgoing.node), np.int32)
    kept = np.zeros(len(old.outgoing.node), np.bool_)
    _match(old.outgoing, new.outgoing, np.full(new.nodes, -1, np.int32), in_old, kept)

    wanted = every_pair(new)
    present = pairs_at(old, wanted.sources, wanted.targets, in_old[all_pairs(new)[1]])
    changed = (
        (wanted.rows != present.rows)
        | (wanted.least != present.least)
        | (wanted.greatest != present.greatest)
    )
    # Parallel rows may have been added up in another order.
    rounding = (
        2.0**-52 * wanted.rows * (wanted.rows - 1) * np.maximum(abs(wanted.least), abs(wanted.greatest))
    )
    with np.errstate(invalid="ignore"):
        changed |= abs(wanted.total - present.total) > rounding

    sources, found = all_pairs(old)
    gone = ~kept[found]
    removed = pairs_at(old, sources[gone], old.outgoing.node[found[gone]], np.full(gone.sum(), -1, np.int32))
    return Pairs._make(np.r_[one, other] for one, other in zip(removed, wanted.where(changed), strict=True))


@kernel(nogil=True)
def _find_each(edges: Adjacency, sources: Ints, targets: Ints, found: Ints, budget: int) -> int:
    """Returns the slots scanned. Stops once they pass `budget`, since a pass over all is then quicker."""
    outgoing, spent = edges.outgoing, 0
    for pair in range(len(sources)):
        source, target = sources[pair] + 0, targets[pair] + 0
        few = degree(outgoing, source) <= _FEW_SLOTS
        spent += _FEW_SLOTS if few else min(degree(outgoing, source), degree(edges.incoming, target))
        if spent > budget:
            break
        match = -1
        if few:  # with no early exit, which the processor could not predict
            for slot in slots(outgoing, source):
                match = slot if outgoing.node[np.uint64(slot)] == target else match
        found[pair] = match if few else find_slot(edges, source, target)
    return spent


@kernel(nogil=True)
def _find_by_source(
    outgoing: Side, sources: Ints, targets: Ints, found: Ints, first_pair: Ints, slot_to: Ints
) -> None:
    """Scan each source's slots once. Until a pair is found, `found` links it to the next of its source."""
    for pair in range(len(sources)):
        found[pair], first_pair[sources[pair]] = first_pair[sources[pair]], pair
    for source in range(len(first_pair)):
        pair = first_pair[source]
        if pair >= 0:
            for slot in slots(outgoing, source):
                slot_to[outgoing.node[slot]] = slot
        while pair >= 0:
            following, slot = found[pair], slot_to[targets[pair]]
            found[pair] = (
                slot if outgoing.bounds[2 * source] <= slot < outgoing.bounds[2 * source + 1] else -1
            )
            pair = following


@kernel(nogil=True)
def _match(old: Side, new: Side, old_slot: Ints, in_old: Ints, kept: Bools) -> None:
    for source in range(len(old_slot)):
        for slot in slots(old, source):
            old_slot[old.node[slot]] = slot
        for slot in slots(new, source):
            match = old_slot[new.node[slot]]
            if old.bounds[2 * source] <= match < old.bounds[2 * source + 1]:
                in_old[slot], kept[match] = match, True
            else:
                in_old[slot] = -1
