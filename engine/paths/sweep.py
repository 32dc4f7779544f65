"""Sums over the paths of an acyclic part of the graph, in one pass over its nodes in order.

A node's value combines those of its neighbours on one side, each extended by the edge to it:

    algebra     combine   extend
    HEAVIEST    max       + the greatest weight
    DEEPEST     max       + 1
    COUNT       +         unchanged
"""

import math

import numpy as np

from reachdb.engine.adjacency import Adjacency, greatest_weight, side_of, slots
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.scratch import Frontier, Scratch, begin, seen

HEAVIEST, DEEPEST, COUNT = 0, 1, 2
_NO_NODE = -1


def sweep(network: Network, ids: Ints, algebra: int, forward: bool, to_last: bool) -> Floats:
    """By id, the sum over the paths that lead from it through `ids`, along the edges if `forward`.

    Each of `ids` stands before those that it leads to. Paths end at the last of them if `to_last`,
    and else anywhere. The values last until the next search.
    """
    _sweep(network.graph.edges, network.scratch.forward, ids, algebra, forward, to_last)
    return network.scratch.forward.value


def longest_path(network: Network, ids: Ints, weighted: bool, forward: bool, fixed_ends: int) -> Ints:
    """The longest path that `sweep` meets: anywhere, from the first id, or from the first to the last."""
    lengths = sweep(network, ids, HEAVIEST if weighted else DEEPEST, forward, fixed_ends == 2)
    scratch = network.scratch
    _follow(scratch, ids.item(0 if fixed_ends else int(lengths[ids].argmax())))
    return scratch.nodes[: scratch.listed][:: 1 if forward else -1]


def depths(network: Network, ids: Ints) -> Ints:
    """For ids in topological order, the most edges on a path among them that ends at each."""
    return sweep(network, ids[::-1].copy(), DEEPEST, False, False)[ids].astype(np.int32)


@kernel(nogil=True)
def _sweep(edges: Adjacency, sums: Frontier, ids: Ints, algebra: int, forward: bool, to_last: bool) -> None:
    side = side_of(edges, forward)
    no_path, empty_path = (0.0, 1.0) if algebra == COUNT else (-math.inf, 0.0)
    begin(sums)
    for place in range(len(ids) - 1, -1, -1):
        node = ids[place]
        value = no_path if to_last and place < len(ids) - 1 else empty_path
        onward = _NO_NODE
        for slot in slots(side, node):
            neighbour = side.node[slot]
            if not seen(sums, neighbour):
                continue
            if algebra == COUNT:
                value += sums.value[neighbour]
                continue
            length = sums.value[neighbour] + (
                greatest_weight(edges, side, slot) if algebra == HEAVIEST else 1.0
            )
            # On a tie with stopping here go on, so that a path keeps its edges of weight zero.
            if length > value or (length == value and onward == _NO_NODE):
                value, onward = length, neighbour
        sums.mark[node], sums.value[node], sums.parent[node] = sums.stamp, value, onward


@kernel
def _follow(scratch: Scratch, node: int) -> None:
    scratch.listed = 0
    while node != _NO_NODE:
        scratch.nodes[scratch.listed] = node
        scratch.listed += 1
        node = scratch.forward.parent[node]
