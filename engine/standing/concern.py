"""Which watches an edit concerns: by an inverted map from ids to the trees that hold them, or by the index."""

import numpy as np

from reachdb.engine.adjacency import Side, degree, slots
from reachdb.engine.arrays import Ints, grown, with_headroom
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.scratch import Frontier, begin, enqueue, seen
from reachdb.engine.standing.tree import Tree
from reachdb.engine.struct import Struct

_LOOK_UPS_AT_ONCE = 1 << 20


class Holders(Struct):
    """For each id, a linked list of the numbers of trees. Entries are only added, and entry 0 is unused."""

    first: Ints  # by id
    tree: Ints  # by entry
    next: Ints  # by entry
    found: Ints  # the trees and the places of a look-up, by turns
    used: int = 1


def new_holders() -> Holders:
    first, tree, following, found = (np.zeros(0, np.int32) for _ in range(4))
    return Holders(first=first, tree=tree, next=following, found=found)


def add_holder(holders: Holders, number: int, ids: Ints, capacity: int) -> None:
    _make_room(holders, len(ids), capacity)
    _add.unchecked(holders, number, ids, 0)


def add_tree(holders: Holders, number: int, tree: Tree, capacity: int) -> None:
    """`add_holder` for all that have a place in it."""
    _make_room(holders, tree.used, capacity)
    _add.unchecked(holders, number, tree.node, 1)


def _make_room(holders: Holders, entries: int, capacity: int) -> None:
    if len(holders.first) < capacity:
        holders.first = grown(holders.first, capacity)
    if holders.used + entries > len(holders.next):
        size = with_headroom(holders.used + entries)
        holders.tree = grown(holders.tree, size)
        holders.next = grown(holders.next, size)


def holders_of(holders: Holders, ids: Ints) -> dict[int, list[int]]:
    """For each tree that holds some of these ids, their places among them."""
    while (count := _look_up(holders, ids)) > len(holders.found):
        holders.found = np.empty(2 * count, np.int32)
    places: dict[int, list[int]] = {}
    found = iter(holders.found[:count].tolist())
    for tree in found:
        places.setdefault(tree, []).append(next(found))
    return places


@kernel
def _add(holders: Holders, number: int, ids: Ints, offset: int) -> None:
    for at in range(len(ids)):
        node, entry = ids[at] - offset, holders.used
        if node >= 0:
            holders.tree[entry], holders.next[entry] = number, holders.first[node]
            holders.first[node] = entry
            holders.used += 1


@kernel
def _look_up(holders: Holders, ids: Ints) -> int:
    count = 0
    for at in range(len(ids)):
        entry = holders.first[ids[at]] if ids[at] < len(holders.first) else 0
        while entry:
            if count < len(holders.found):
                holders.found[count], holders.found[count + 1] = holders.tree[entry], at
            count += 2
            entry = holders.next[entry]
    return count


def joined(network: Network, anchors: Ints, ends: Ints, forward: bool) -> Ints:
    """Those of the sorted `anchors` that reach one of the `ends` or, if not `forward`, that one of them reaches.

    It searches from the ends, unless that proves to cost more than a look-up in the index for each pair.
    """
    edges, frontier, pairs = network.graph.edges, network.scratch.forward, len(anchors) * len(ends)
    budget = 256 + pairs if pairs <= _LOOK_UPS_AT_ONCE else 2**62
    if _flood(edges.incoming if forward else edges.outgoing, frontier, ends, budget):
        if frontier.queued > len(anchors):
            return anchors[frontier.mark[anchors] == frontier.stamp]
        reached = frontier.queue[: frontier.queued]
        return reached[anchors.take(anchors.searchsorted(reached), mode="clip") == reached]
    near, far = anchors.repeat(len(ends)), np.tile(ends, len(anchors))
    answers = network.has_paths(near, far) if forward else network.has_paths(far, near)
    return anchors[answers.reshape(len(anchors), -1).any(axis=1)]


@kernel
def _flood(side: Side, frontier: Frontier, starts: Ints, budget: int) -> bool:
    """Queue all that they reach. False if that takes more slots than the budget."""
    begin(frontier)
    for at in range(len(starts)):
        if not seen(frontier, starts[at]):
            enqueue(frontier, starts[at])
    done = 0
    while done < frontier.queued:
        node = frontier.queue[done]
        done += 1
        budget -= 1 + degree(side, node)
        if budget < 0:
            return False
        for slot in slots(side, node):
            if not seen(frontier, side.node[slot]):
                enqueue(frontier, side.node[slot])
    return True
