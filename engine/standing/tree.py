"""Keep the distances from some sources while edges change (Ramalingam and Reps, 1996).

A repair costs the edges of the nodes whose distance changes. It first drops the distances that no edge supports
any more, nearest first, and then runs Dijkstra's search from their rim and from the edges that were written.
Only a nearer node counts as support, so cycles of zero weight cannot hold themselves up. No weight may be negative.

A repair leaves the tree as it is. What it finds is written later, by `write`, if the transaction commits.
"""

import math
from typing import NamedTuple

import numpy as np

from reachdb.engine.adjacency import Adjacency, find_slot, side_of, slots
from reachdb.engine.arrays import Floats, Ints, ids_where
from reachdb.engine.heap import float_priority, pop, push
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Frontier, Scratch, begin, enqueue, seen
from reachdb.engine.struct import Struct
from reachdb.settings import settings

AVOIDED = -math.inf  # as a distance, on which no path improves
NOISE = 1e-12  # the relative difference up to which two sums count as the same
_MIX = -0x61C8864680B583EB  # 2⁶⁴ divided by the golden ratio
_NO_NODES = np.empty(0, np.int32)


class Tree(Struct):
    """A hash table from ids to distances. A dense one has no `node`, and an id is its own place."""

    node: Ints  # by place: 1 + the id, or 0. One that is out of reach keeps its place
    distance: Floats  # by place; inf if out of reach
    reported: Floats  # by place: the distance as last told, which may differ by rounding noise
    used: int = 0  # places
    forward: bool
    weighted: bool
    cutoff: float
    root: int  # the one source of a weighted tree. In the others, all nodes at distance 0 are sources
    renamed: bool = False  # flips whenever it gets other ids


class Entries(NamedTuple):
    ids: Ints
    distance: Floats
    reported: Floats


class Rules(NamedTuple):
    """The fields of a Tree that tell what it is of."""

    forward: bool
    weighted: bool
    cutoff: float
    root: int
    renamed: bool = False


def new_tree(rules: Rules, entries: Entries, capacity: int, more: int = 0) -> Tree:
    """With room for so many `more` entries. `capacity` is the number of ids."""
    count = len(entries.ids) + more
    dense = count >= settings.dense_tree and 8 * count >= capacity
    size = capacity if dense else 1 << (2 * count + 2).bit_length()
    node, distance = _NO_NODES if dense else np.zeros(size, np.int32), np.full(size, math.inf)
    reported = distance.copy() if rules.weighted else distance
    tree = Tree(node=node, distance=distance, reported=reported, **rules._asdict())
    write(tree, *entries)
    return tree


def rules_of(tree: Tree) -> Rules:
    return Rules(tree.forward, tree.weighted, tree.cutoff, tree.root, tree.renamed)


def is_dense(tree: Tree) -> bool:
    return not len(tree.node)


def entries_of(tree: Tree) -> Entries:
    """The nodes within reach, and the avoided ones."""
    places = ids_where(tree.distance < math.inf)
    ids = places if is_dense(tree) else tree.node[places] - 1
    return Entries(ids, tree.distance[places], tree.reported[places])


def with_room(tree: Tree, placeless: int, written: int, capacity: int) -> Tree:
    """It or an equal one, for writing so many nodes, of which some have no place."""
    if len(tree.distance) < capacity if is_dense(tree) else 3 * (tree.used + placeless) > 2 * len(tree.node):
        return new_tree(rules_of(tree), entries_of(tree), capacity, written)
    return tree


@kernel
def _place_of(tree: Tree, node: int) -> int:
    """Where the node is, or else would be put."""
    mask = len(tree.node) - 1
    if mask < 0:
        return node
    place = (node * _MIX >> 32) & mask
    while tree.node[place] != 0 and tree.node[place] != node + 1:
        place = (place + 1) & mask
    return place


@kernel
def _distance_of(tree: Tree, node: int) -> float:
    place = _place_of(tree, node)
    return tree.distance[place] if place < len(tree.distance) else math.inf


@kernel
def write(tree: Tree, ids: Ints, distance: Floats, reported: Floats) -> None:
    for at in range(len(ids)):
        place = _place_of(tree, ids[at])
        if len(tree.node) and tree.node[place] == 0:
            tree.node[place] = ids[at] + 1
            tree.used += 1
        tree.distance[place], tree.reported[place] = distance[at], reported[at]


@kernel
def rename(tree: Tree, new_ids: Ints, ids: Ints, distance: Floats, reported: Floats) -> bool:
    """Give other ids to a tree that is not dense. False, with nothing done, if a node within reach has none.

    The last three are working arrays, as long as it has used places.
    """
    count = 0
    for place in range(len(tree.node)):
        if tree.distance[place] < math.inf:
            ids[count] = new_ids[tree.node[place] - 1]
            distance[count], reported[count] = tree.distance[place], tree.reported[place]
            if ids[count] < 0:
                return False
            count += 1
    for place in range(len(tree.node)):
        tree.node[place], tree.distance[place], tree.reported[place] = 0, math.inf, math.inf
    tree.used, tree.renamed = 0, not tree.renamed
    if tree.weighted:
        tree.root = new_ids[tree.root]
    write(tree, ids[:count], distance[:count], reported[:count])
    return True


@kernel
def is_noise(old: float, new: float) -> bool:
    """Whether two values differ by no more than rounding explains. Sums of whole numbers are not rounded."""
    if old == new:
        return True
    whole = abs(old) < 2.0**53 and old == math.floor(old) and abs(new) < 2.0**53 and new == math.floor(new)
    return not whole and abs(old - new) <= NOISE * min(abs(old), abs(new))


@kernel
def _current(tree: Tree, found: Frontier, node: int) -> float:
    return found.value[node] if seen(found, node) else _distance_of(tree, node)


@kernel
def _offer(tree: Tree, found: Frontier, node: int, distance: float) -> None:
    if distance <= tree.cutoff and distance < _current(tree, found, node):
        if not seen(found, node):
            enqueue(found, node)
        found.value[node] = distance
        push(found.heap, node, float_priority(distance))


@kernel
def _doubt(tree: Tree, doubted: Frontier, node: int, distance: float) -> None:
    is_source = node == tree.root if tree.weighted else distance == 0
    if not (is_source or seen(doubted, node)):
        doubted.mark[node] = doubted.stamp
        push(doubted.heap, node, float_priority(distance))


@kernel
def _drop_unsupported(tree: Tree, edges: Adjacency, doubted: Frontier, found: Frontier) -> None:
    ahead, behind = side_of(edges, tree.forward), side_of(edges, not tree.forward)
    while doubted.heap.size:
        node = pop(doubted.heap)
        distance, supported = _distance_of(tree, node), False
        for slot in slots(behind, node):
            before = _current(tree, found, behind.node[slot])
            if (
                0 <= before < distance
                and before + (behind.weight[slot] if tree.weighted else 1.0) <= distance
            ):
                supported = True
                break
        if supported:
            continue
        enqueue(found, node)
        found.value[node] = math.inf
        for slot in slots(ahead, node):
            after = _distance_of(tree, ahead.node[slot])
            if distance + (ahead.weight[slot] if tree.weighted else 1.0) <= after < math.inf:
                _doubt(tree, doubted, ahead.node[slot], after)


@kernel(nogil=True)
def _settle(tree: Tree, edges: Adjacency, found: Frontier) -> None:
    ahead = side_of(edges, tree.forward)
    while found.heap.size:
        node = pop(found.heap)
        distance = found.value[node]
        for slot in slots(ahead, node):
            _offer(tree, found, ahead.node[slot], distance + (ahead.weight[slot] if tree.weighted else 1.0))


@kernel
def repair(tree: Tree, edges: Adjacency, scratch: Scratch, sources: Ints, targets: Ints) -> int:
    """Find the new distances, given all pairs that were written.

    The nodes whose distance has changed are left in the forward frontier. Returns their number, or -1 if
    no pair starts within the tree.
    """
    tails, heads = (sources, targets) if tree.forward else (targets, sources)
    found, doubted, concerned = scratch.forward, scratch.backward, False
    begin(found)
    begin(doubted)
    for at in range(len(tails)):
        before = _distance_of(tree, tails[at])
        if 0 <= before < math.inf:
            concerned, after = True, _distance_of(tree, heads[at])
            if before <= after < math.inf:
                _doubt(tree, doubted, heads[at], after)
    if not concerned:
        return -1
    _drop_unsupported(tree, edges, doubted, found)

    behind = side_of(edges, not tree.forward)
    for at in range(found.queued):
        node, best = found.queue[at], math.inf
        for slot in slots(behind, node):
            before = _distance_of(tree, behind.node[slot])
            if before >= 0 and not seen(found, behind.node[slot]):
                best = min(best, before + (behind.weight[slot] if tree.weighted else 1.0))
        _offer(tree, found, node, best)
    for at in range(len(tails)):
        before = _current(tree, found, tails[at])
        slot = find_slot(edges, sources[at], targets[at]) if 0 <= before < math.inf else -1
        if slot >= 0:
            _offer(tree, found, heads[at], before + (edges.outgoing.weight[slot] if tree.weighted else 1.0))
    _settle(tree, edges, found)

    count = 0
    for at in range(found.queued):
        node = found.queue[count] = found.queue[at]
        count += found.value[node] != _distance_of(tree, node)
    return count


@kernel
def collect(
    tree: Tree, found: Frontier, ids: Ints, distance: Floats, before: Floats, after: Floats
) -> tuple[int, int, int]:
    """After `repair`, its nodes with their distances, and what was and is to be reported of those.

    Those that have no place come first. Returns how many they are, and for how many nodes the reported
    distance changes, and how many come or go.
    """
    placeless, end, changed, moved = 0, len(ids), 0, 0
    for index in range(len(ids)):
        node = found.queue[index]
        place = _place_of(tree, node)
        if len(tree.node) and tree.node[place] == 0:
            at = placeless
            placeless += 1
        else:
            at = end = end - 1
        old, new = tree.reported[place] if place < len(tree.reported) else math.inf, found.value[node]
        ids[at], distance[at], before[at], after[at] = node, new, old, old if is_noise(old, new) else new
        changed += after[at] != old
        moved += old == math.inf or new == math.inf
    return placeless, changed, moved


@kernel
def search(tree: Tree, edges: Adjacency, scratch: Scratch, sources: Ints) -> int:
    """`repair` for a tree that has only its avoided nodes."""
    found = scratch.forward
    begin(found)
    for at in range(len(sources)):
        _offer(tree, found, sources[at], 0.0)
    _settle(tree, edges, found)
    return found.queued
