"""One thread's working arrays, shared by all searches.

A mark counts only if it equals the current stamp, so starting a search takes constant time and a
query costs what it visits. Results left here last until the next search on the same Scratch.
"""

import numpy as np

from reachdb.engine.arrays import Floats, Ints, Longs, untouched
from reachdb.engine.heap import Heap, new_heap
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

NO_SLOT = -1  # the parent of the node at which a search starts
_LAST_STAMP = 2**31 - 1


class Frontier(Struct):
    """One direction of a search."""

    mark: Ints  # by id
    value: Floats  # by id: the distance so far
    parent: Ints  # by id: the slot through which the node was reached
    queue: Ints
    heap: Heap
    stamp: int = 0
    queued: int = 0
    work: int = 0  # slots scanned since `begin`


class Scratch(Struct):
    forward: Frontier
    backward: Frontier
    nodes: Ints  # a list of ids that outlasts the searches that make it: a path, a cycle, a split
    listed: int = 0
    runs: Longs  # sorted runs of ids, while bitmaps are merged
    searches: int = 0
    searched: int = 0  # work of reachability searches that has not been credited to the index yet


def new_scratch(capacity: int) -> Scratch:
    return Scratch(
        forward=new_frontier(capacity),
        backward=new_frontier(capacity),
        nodes=untouched(capacity, np.int32),
        runs=untouched(2 * capacity + 8, np.int64),
    )


def new_frontier(capacity: int) -> Frontier:
    return Frontier(
        mark=untouched(capacity, np.int32),
        value=untouched(capacity, np.float64),
        parent=untouched(capacity, np.int32),
        queue=untouched(capacity, np.int32),
        heap=new_heap(capacity),
    )


@kernel
def begin(frontier: Frontier) -> None:
    """Forget the last search."""
    if frontier.stamp == _LAST_STAMP:
        for node in range(len(frontier.mark)):
            frontier.mark[node] = 0
        frontier.stamp = 0
    frontier.stamp += 1
    frontier.queued = frontier.work = frontier.heap.size = 0


@kernel
def seen(frontier: Frontier, node: int) -> bool:
    return frontier.mark[node] == frontier.stamp


@kernel
def enqueue(frontier: Frontier, node: int) -> None:
    """Mark the node, and append it to the queue."""
    frontier.mark[node] = frontier.stamp
    frontier.queue[frontier.queued] = node
    frontier.queued += 1
