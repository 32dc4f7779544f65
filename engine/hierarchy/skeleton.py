"""The graph without directions, weights or self-loops, which is all that an order depends on.

`peel` eliminates the nodes of few neighbours, which on roads are most. A separator seldom needs
such a node, since a neighbour can take its place.
"""

import numpy as np

from reachdb.engine.adjacency import Adjacency, slots
from reachdb.engine.arrays import Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

_FEW_NEIGHBOURS = 4
_KEPT, _ELIMINATED = 0, -1


class Skeleton(Struct):
    start: Ints  # by node, and one more: where its neighbours begin
    neighbour: Ints
    nodes: int = 0


def new_skeleton(nodes: int, slots: int) -> Skeleton:
    return Skeleton(start=np.zeros(nodes + 1, np.int32), neighbour=np.empty(slots, np.int32))


def skeleton_of(edges: Adjacency) -> Skeleton:
    """A copy under the same ids, which later edits leave alone."""
    skeleton = new_skeleton(edges.nodes, 2 * edges.pairs)
    _copy(edges, skeleton, np.full(edges.nodes, -1, np.int32))
    return skeleton


def peel(skeleton: Skeleton) -> tuple[Skeleton, Ints]:
    """Eliminate nodes of few neighbours, and join the neighbours of each.

    No two are adjacent, so that repeating this makes of a chain a balanced tree. Returns what is
    left, and each node's number in it, or -1.
    """
    number = np.full(skeleton.nodes, _KEPT, np.int32)
    kept, room = _choose(skeleton, number)
    rest = new_skeleton(kept, room)
    _bypass(skeleton, number, rest, np.full(kept, -1, np.int32))
    return rest, number


@kernel
def around(skeleton: Skeleton, node: int) -> range:
    return range(skeleton.start[node] + 0, skeleton.start[node + 1] + 0)


@kernel
def _join(skeleton: Skeleton, neighbour: int, joined_to: Ints) -> None:
    """Give the last node this neighbour, unless it has it or is it."""
    node = skeleton.nodes - 1
    if neighbour != node and joined_to[neighbour] != node:
        joined_to[neighbour] = node
        skeleton.neighbour[skeleton.start[node + 1]] = neighbour
        skeleton.start[node + 1] += 1


@kernel
def _append_node(skeleton: Skeleton) -> None:
    skeleton.nodes += 1
    skeleton.start[skeleton.nodes] = skeleton.start[skeleton.nodes - 1]


@kernel(nogil=True)
def _copy(edges: Adjacency, skeleton: Skeleton, joined_to: Ints) -> None:
    for node in range(edges.nodes):
        _append_node(skeleton)
        for side in edges.outgoing, edges.incoming:
            for slot in slots(side, node):
                _join(skeleton, side.node[slot], joined_to)


@kernel(nogil=True)
def _choose(skeleton: Skeleton, number: Ints) -> tuple[int, int]:
    """Number the nodes that stay. Returns how many they are, and a bound on their slots."""
    start, kept, room = skeleton.start, 0, skeleton.start[skeleton.nodes] + 0
    for node in range(skeleton.nodes):
        degree = start[node + 1] - start[node]
        goes = degree <= _FEW_NEIGHBOURS
        if goes:
            for slot in around(skeleton, node):
                other = skeleton.neighbour[slot]
                goes &= number[other] != _ELIMINATED
        if goes:
            number[node] = _ELIMINATED
            room += degree * (degree - 3)
        else:
            number[node] = kept
            kept += 1
    return kept, room


@kernel(nogil=True)
def _bypass(skeleton: Skeleton, number: Ints, rest: Skeleton, joined_to: Ints) -> None:
    for node in range(skeleton.nodes):
        if number[node] == _ELIMINATED:
            continue
        _append_node(rest)
        for slot in around(skeleton, node):
            other = skeleton.neighbour[slot]
            if number[other] != _ELIMINATED:
                _join(rest, number[other], joined_to)
            else:
                for beyond in around(skeleton, other):
                    _join(rest, number[skeleton.neighbour[beyond]], joined_to)
