"""Immediate dominators, by the Semi-NCA algorithm (Georgiadis, Tarjan and Werneck, 2006).

A node dominates another if every path from the root to that one passes through it. Semidominators are
found as Lengauer and Tarjan do, with path compression. A node's immediate dominator is then the nearest
common ancestor of its parent and its semidominator. Inside, a node is called by its depth-first number.
"""

import numpy as np

from reachdb.engine.adjacency import Side, slots
from reachdb.engine.arrays import Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.scratch import Frontier, begin, enqueue, seen


def immediate_dominators(network: Network, root: int) -> tuple[Ints, Ints]:
    """The ids that the root reaches, without its own, and the dominator of each, which stands before it."""
    edges, scratch = network.graph.edges, network.scratch
    visited, parent, spare = scratch.forward, scratch.nodes, scratch.backward.queue
    scratch.searches += 1
    _number(edges.outgoing, visited, root, parent, spare)
    ids = visited.queue[: visited.queued].copy()
    dominator = parent[: len(ids)].copy()
    _dominate(edges.incoming, visited, dominator, parent, np.empty_like(ids), np.empty_like(ids), spare)
    return ids[1:], ids[dominator[1:]]


@kernel(nogil=True)
def _number(outgoing: Side, visited: Frontier, root: int, parent: Ints, cursor: Ints) -> None:
    """Queue the nodes in pre-order, and leave each id's number in `visited.parent`."""
    begin(visited)
    enqueue(visited, root)
    visited.parent[root], parent[0], cursor[0] = 0, -1, outgoing.bounds[2 * root]
    number = 0
    while number >= 0:
        slot, end = cursor[number] + 0, outgoing.bounds[2 * visited.queue[number] + 1]
        while slot < end and seen(visited, outgoing.node[slot]):
            slot += 1
        if slot == end:
            number = parent[number]
            continue
        child, new = outgoing.node[slot], visited.queued
        enqueue(visited, child)
        visited.parent[child], parent[new] = new, number
        cursor[number], cursor[new] = slot + 1, outgoing.bounds[2 * child]
        number = new


@kernel(nogil=True)
def _dominate(
    incoming: Side, visited: Frontier, dominator: Ints, ancestor: Ints, semi: Ints, least: Ints, stack: Ints
) -> None:
    """`dominator` and `ancestor` start as the parents. `least` is the least `semi` up to `ancestor`."""
    for number in range(len(dominator) - 1, 0, -1):
        best = dominator[number] + 0
        for slot in slots(incoming, visited.queue[number]):
            if seen(visited, incoming.node[slot]):
                earlier = visited.parent[incoming.node[slot]] + 0
                if earlier > number:
                    earlier = _least_above(ancestor, least, stack, earlier, number)
                best = min(best, earlier)
        semi[number] = least[number] = best
    for number in range(1, len(dominator)):
        while dominator[number] > semi[number]:
            dominator[number] = dominator[dominator[number]]


@kernel
def _least_above(ancestor: Ints, least: Ints, stack: Ints, node: int, top: int) -> int:
    """The least semidominator of a node and its ancestors with numbers above `top`. It shortens that path."""
    height = 0
    while ancestor[node] > top:
        stack[height] = node
        height += 1
        node = ancestor[node]
    while height:
        height -= 1
        below = stack[height]
        least[below], ancestor[below] = min(least[below], least[node]), ancestor[node]
        node = below
    return least[node]
