"""The corridor of a head: the nodes that lie on a closed walk through it of at most so many edges.

Two balls grow from the head, along the edges and against them, the cheaper one first, until their
radii add up to one less than the bound. Every node of the corridor is then in one of them, so each
goes on only inside the other. That gives exact distances for the price of half the depth.
"""

import numpy as np
from numpy.typing import NDArray

from reachdb.engine.adjacency import Side, degree, slots
from reachdb.engine.arrays import Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

ANY_STEP = -1
NO_IDS = np.empty(0, np.int32)


class Ball(Struct):
    spare: NDArray[np.int16]  # by node: the bound less its distance from or to the head; 0 if unseen
    queue: Ints
    queued: int = 0
    rim: int = 0  # where the outermost nodes start in the queue
    cost: int = 0  # their slots


class Corridor(Struct):
    """A node is inside if its two `spare` values add up to at least the bound."""

    ahead: Ball
    behind: Ball
    label: Ints  # by node: its component. Empty for a pruned graph, which has no edges between components
    head: int = 0
    bound: int = 0
    work: int = 0


def new_corridor(nodes: int) -> Corridor:
    ahead, behind = (Ball(spare=np.zeros(nodes, np.int16), queue=np.empty(nodes, np.int32)) for _ in range(2))
    return Corridor(ahead=ahead, behind=behind, label=NO_IDS)


@kernel
def _restart(ball: Ball, side: Side, head: int, bound: int) -> None:
    for place in range(ball.queued):
        ball.spare[ball.queue[place]] = 0
    ball.spare[head], ball.queue[0] = bound, head
    ball.rim, ball.queued, ball.cost = 0, 1, degree(side, head)


@kernel
def _grow(
    corridor: Corridor, ball: Ball, other: Ball, side: Side, from_inside: bool, to_inside: bool
) -> None:
    """Add one level to a ball, perhaps only from or only to nodes inside the corridor."""
    spare, others, queue, label, neighbours = ball.spare, other.spare, ball.queue, corridor.label, side.node
    head, bound, rim, queued = corridor.head, corridor.bound, ball.queued, ball.queued
    floor = -1 if len(label) else head
    work = cost = 0
    for place in range(ball.rim, rim):
        node = queue[place]
        left = spare[node] - 1
        if left == 0 or (from_inside and spare[node] + others[node] < bound):
            continue
        needed = bound - left if to_inside else 0
        work += degree(side, node)
        for slot in slots(side, node):
            found = neighbours[np.uint32(slot)]
            if found <= floor:  # a pruned graph lists neighbours in falling order
                break
            if others[np.uint32(found)] < needed or spare[np.uint32(found)]:
                continue
            if floor < 0 and label[found] != label[head]:
                continue
            spare[found], queue[queued] = left, found
            queued += 1
            cost += degree(side, found)
    ball.rim, ball.queued, ball.cost = rim, queued, cost
    corridor.work += work + queued - rim


@kernel
def find_corridor(
    corridor: Corridor, outgoing: Side, incoming: Side, head: int, step: int, bound: int
) -> None:
    """Measure the distances around a head, which is left by the edge to `step` or by ANY_STEP."""
    ahead, behind = corridor.ahead, corridor.behind
    corridor.head, corridor.bound = head, bound
    _restart(ahead, outgoing, head, bound)
    _restart(behind, incoming, head, bound)
    levels = bound - 1
    if step != ANY_STEP and levels:
        ahead.spare[step], ahead.queue[1] = levels, step
        ahead.rim, ahead.queued, ahead.cost = 1, 2, degree(outgoing, step)
        levels -= 1
    for _ in range(levels):
        if ahead.cost == 0 or behind.cost == 0:
            break
        if ahead.cost <= behind.cost:
            _grow(corridor, ahead, behind, outgoing, False, False)
        else:
            _grow(corridor, behind, ahead, incoming, False, False)
    forward = ahead.cost <= behind.cost
    for turn in range(2):
        ball, other, side = (ahead, behind, outgoing) if forward else (behind, ahead, incoming)
        while ball.rim < ball.queued:
            _grow(corridor, ball, other, side, turn == 1, True)
        forward = not forward


@kernel
def list_corridor(corridor: Corridor, nodes: Ints) -> int:
    """Put the nodes inside at the start of `nodes`, the head first. Returns their number."""
    ahead, behind, count = corridor.ahead, corridor.behind, 0
    for place in range(ahead.queued):
        node = ahead.queue[place]
        if ahead.spare[node] + behind.spare[node] >= corridor.bound:
            nodes[count] = node
            count += 1
    return count
