"""A small set of nodes that parts a connected graph, by inertial flow (Schild and Sommer, 2015).

The nodes are laid along an axis, and a maximum flow finds the fewest that part its two ends. Of
several axes the best cut wins. In place of coordinates, an axis is the difference between the
numbers of hops to two nodes that lie far apart.
"""

import numpy as np

from reachdb.engine.arrays import Bytes, Ints
from reachdb.engine.hierarchy.skeleton import Skeleton, around, new_skeleton
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

_LANDMARKS = 4  # each two of them make an axis
_SMALL_PIECE = 50  # nodes, up to which one axis will do
_SHARE_OF_AN_END = 0.2
_CHOICES = 16  # the neighbours among which a search picks its next step; more would be slow at a hub
_MIDDLE, _SOURCE, _SINK = 0, 1, 2
_NO_FLOW, _FROM_OUTSIDE = -1, -2


class Cancellation(Struct):
    """Lets one thread end the kernel that another runs."""

    requested: bool = False


class Cutter(Struct):
    """A graph to part, and the working arrays. In the flow, node v has an entry 2v and an exit 2v + 1."""

    piece: Skeleton
    hops: Ints  # by landmark, then by node
    position: Ints  # by node: on the axis
    role: Bytes  # by node
    feeder: Ints  # by node: the neighbour from which its one unit of flow comes
    visited: Ints  # by entry or exit: the last round that reached it
    stack: Ints
    cursor: Ints  # by place on the stack: the first slot that may be left to try
    shore: Ints  # the sources that have a neighbour of another role
    separator: Ints
    size: int = 0  # of the separator
    cancellation: Cancellation


def new_cutter(nodes: int, slots: int, cancellation: Cancellation) -> Cutter:
    def ints(each: int) -> Ints:
        return np.zeros(each * (nodes + 1), np.int32)

    return Cutter(
        piece=new_skeleton(nodes, slots),
        hops=ints(_LANDMARKS),
        position=ints(1),
        role=np.zeros(nodes, np.uint8),
        feeder=ints(1),
        visited=ints(2),
        stack=ints(4),
        cursor=ints(2),
        shore=ints(1),
        separator=ints(1),
        cancellation=cancellation,
    )


@kernel
def find_separator(cutter: Cutter, limit: int) -> bool:
    """List a separator of the piece, whose nodes are in breadth-first order. False if none is within `limit`."""
    nodes, hops = cutter.piece.nodes, cutter.hops
    landmarks = _LANDMARKS if nodes > _SMALL_PIECE else 2
    _place_landmarks(cutter, landmarks)
    best, cutter.size = np.inf, 0
    for second in range(1, landmarks):
        for first in range(second):
            for node in range(nodes):
                cutter.position[node] = nodes + hops[first * nodes + node] - hops[second * nodes + node]
            _choose_ends(cutter)
            size, last_round = _maximum_flow(cutter, int(min(limit, best * nodes * nodes / 4)))
            if size < 0:
                continue
            near = 0
            for node in range(nodes):
                entered, left = (
                    cutter.visited[2 * node] == last_round,
                    cutter.visited[2 * node + 1] == last_round,
                )
                near += left or (cutter.role[node] == _SOURCE and not entered)
            sparsity = size / ((near + size / 2) * (nodes - near - size / 2))
            if sparsity < best:
                best, cutter.size = sparsity, 0
                for node in range(nodes):
                    if cutter.visited[2 * node] == last_round != cutter.visited[2 * node + 1]:
                        cutter.separator[cutter.size] = node
                        cutter.size += 1
    return cutter.size > 0


@kernel
def _place_landmarks(cutter: Cutter, count: int) -> None:
    """Count the hops from each landmark, which is the node farthest from those before it."""
    piece, queue, nearest = cutter.piece, cutter.stack, cutter.position
    nodes = piece.nodes
    landmark = nodes - 1
    for turn in range(count):
        hops = cutter.hops[turn * nodes : (turn + 1) * nodes]
        for node in range(nodes):
            hops[node] = -1
        hops[landmark], queue[0], queued = 0, landmark, 1
        for place in range(nodes):
            node = queue[place]
            for slot in around(piece, node):
                other = piece.neighbour[slot]
                if hops[other] < 0:
                    hops[other], queue[queued] = hops[node] + 1, other
                    queued += 1
        farthest = -1
        for node in range(nodes):
            nearest[node] = min(nearest[node], hops[node]) if turn else hops[node]
            if nearest[node] > farthest:
                landmark, farthest = node, nearest[node]


@kernel
def _choose_ends(cutter: Cutter) -> None:
    """Make sources of the first nodes along the axis, and sinks of the last."""
    nodes, position, before = cutter.piece.nodes, cutter.position, cutter.stack
    for place in range(2 * nodes + 1):
        before[place] = 0
    for node in range(nodes):
        before[position[node] + 1] += 1
    for place in range(2 * nodes):
        before[place + 1] += before[place]
    ends = max(1, int(_SHARE_OF_AN_END * nodes))
    for node in range(nodes):
        place = before[position[node]]
        before[position[node]] += 1
        cutter.role[node] = _SOURCE if place < ends else _SINK if place >= nodes - ends else _MIDDLE


@kernel
def _maximum_flow(cutter: Cutter, limit: int) -> tuple[int, int]:
    """The number of disjoint paths from sources to sinks, or -1 if over `limit`, and the last round.

    The searches of one round share their marks, so a round costs one pass and finds many paths. The
    last finds none, and so marks the sources' side of a minimum cut.
    """
    piece, role, shore = cutter.piece, cutter.role, 0
    for node in range(piece.nodes):
        cutter.feeder[node] = _NO_FLOW
        cutter.visited[2 * node] = cutter.visited[2 * node + 1] = 0
        if role[node] == _SOURCE:
            for slot in around(piece, node):
                if role[piece.neighbour[slot]] != _SOURCE:
                    cutter.shore[shore] = node
                    shore += 1
                    break
    flow, before, round_ = 0, -1, 0
    while flow > before:
        before, round_ = flow, round_ + 1
        for place in range(shore):
            flow += _augment(cutter, cutter.shore[place], round_)
            if flow > limit or cutter.cancellation.requested:
                return -1, round_
    return flow, round_


@kernel
def _augment(cutter: Cutter, source: int, round_: int) -> bool:
    """Send one more unit from this source, if a search finds a way."""
    piece, role, feeder, visited = cutter.piece, cutter.role, cutter.feeder, cutter.visited
    stack, cursor = cutter.stack, cutter.cursor
    # The stack holds pairs: a node that was entered, and the node whose exit that leads to.
    top, entered = -1, source
    while True:
        if entered >= 0:
            visited[2 * entered] = round_
            node = entered if feeder[entered] == _NO_FLOW else feeder[entered] + 0
            if node != _FROM_OUTSIDE and visited[2 * node + 1] != round_:
                visited[2 * node + 1] = round_
                top += 1
                stack[2 * top], stack[2 * top + 1], cursor[top] = entered, node, piece.start[node]
                if role[node] == _SINK:
                    break
        if top < 0:
            return False
        node, entered, farthest = stack[2 * top + 1] + 0, -1, -1
        for slot in range(cursor[top] + 0, piece.start[node + 1] + 0):
            other = piece.neighbour[slot]
            if visited[2 * other] != round_ and role[other] != _SOURCE and cutter.position[other] > farthest:
                entered, farthest = other + 0, cutter.position[other]
            if entered < 0:
                cursor[top] += 1
            elif slot >= cursor[top] + _CHOICES:
                break
        if entered < 0:
            if visited[2 * node] != round_:
                entered = node  # back through a node that carries flow, which frees it
            else:
                top -= 1
    previous = _FROM_OUTSIDE
    for place in range(top + 1):
        entered = stack[2 * place] + 0
        feeder[entered] = _NO_FLOW if entered == previous else previous
        previous = stack[2 * place + 1] + 0
    return True
