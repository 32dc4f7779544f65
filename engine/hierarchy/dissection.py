"""An order of elimination by nested dissection (George, 1973): each separator after the parts that it leaves.

It gives up at the first part with no small separator. In a social or random graph that is the whole,
so the attempt costs a few passes over the edges.
"""

import math

import numpy as np

from reachdb.engine.arrays import Ints
from reachdb.engine.hierarchy.separator import Cancellation, Cutter, find_separator, new_cutter
from reachdb.engine.hierarchy.skeleton import Skeleton, around, peel
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct
from reachdb.settings import settings

_LEAST_PEELED = 1 / 32  # the share of the nodes below which another round does not pay


class Dissection(Struct):
    core: Skeleton
    order: Ints  # by place: a node
    place: Ints  # by node
    ranges: Ints  # a stack of the first and the end place of what is yet to be ordered


def dissect(skeleton: Skeleton, cancellation: Cancellation) -> Ints | None:
    """The nodes in order, or None if it gave up or was cancelled."""
    ids, peeled = np.arange(skeleton.nodes, dtype=np.int32), []
    while len(ids):
        if cancellation.requested:
            return None
        skeleton, number = peel(skeleton)
        peeled.append(ids[number < 0])
        ids = ids[number >= 0]
        if len(peeled[-1]) < _LEAST_PEELED * len(ids):
            break
    nodes = len(ids)
    dissection = Dissection(
        core=skeleton,
        order=np.arange(nodes, dtype=np.int32),
        place=np.arange(nodes, dtype=np.int32),
        ranges=np.zeros(2 * nodes + 2, np.int32),
    )
    cutter = new_cutter(nodes, len(skeleton.neighbour), cancellation)
    if not _dissect(dissection, cutter, separator_limit(nodes)):
        return None
    return np.concatenate([*peeled, ids[dissection.order]])


def separator_limit(nodes: int) -> int:
    """Somewhat more than any planar graph of that size needs (Lipton and Tarjan, 1979)."""
    return settings.small_separator + math.isqrt(8 * nodes)


@kernel(nogil=True)
def _dissect(dissection: Dissection, cutter: Cutter, limit: int) -> bool:
    ranges, waiting = dissection.ranges, 1
    ranges[0], ranges[1] = 0, dissection.core.nodes
    while waiting:
        first, end = ranges[2 * waiting - 2] + 0, ranges[2 * waiting - 1] + 0
        if end - first <= 2:
            waiting -= 1
            continue
        size = _extract(dissection, first, end, cutter.piece)
        ranges[2 * waiting - 2] = first + size
        if size <= 2:
            continue
        if not find_separator(cutter, limit):
            return False
        end = first + size
        for index in range(cutter.size - 1, -1, -1):
            end -= 1
            _swap(dissection, first + cutter.separator[index], end)
        ranges[2 * waiting], ranges[2 * waiting + 1] = first, end
        waiting += 1
    return True


@kernel
def _extract(dissection: Dissection, first: int, end: int, piece: Skeleton) -> int:
    """Move one connected part of a range to its front, breadth first, and copy it. Returns its size."""
    core, place = dissection.core, dissection.place
    done, found, used = first, first + 1, 0
    while done < found:
        for slot in around(core, dissection.order[done]):
            other = core.neighbour[slot]
            if first <= place[other] < end:
                if place[other] >= found:
                    _swap(dissection, place[other], found)
                    found += 1
                piece.neighbour[used] = place[other] - first
                used += 1
        done += 1
        piece.start[done - first] = used
    piece.nodes = found - first
    return piece.nodes


@kernel
def _swap(dissection: Dissection, one: int, other: int) -> None:
    order = dissection.order
    order[one], order[other] = order[other], order[one]
    dissection.place[order[one]], dissection.place[order[other]] = one, other
