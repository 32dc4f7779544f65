"""A node's distances up to all its ancestors, or down from them.

Some shortest path between any two nodes climbs to a common ancestor and descends from it, so their
distance is the least sum of their labels over the levels that they share. No heap is needed.
"""

import math

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.hierarchy.metric import Metric
from reachdb.engine.hierarchy.minplus import PADDING, least_sum, relax
from reachdb.engine.hierarchy.topology import NO_RANK, Topology, shared_levels, unsigned
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.struct import Struct

_COLD_SUPERNODES = 12


class Label(Struct):
    ancestors: Ints  # by level, the node itself last
    distance: Floats  # by level
    front: Floats  # while climbing: the same, by column of the node at hand
    depth: int = 0


def new_label(topology: Topology) -> Label:
    return Label(
        ancestors=np.zeros(topology.height, np.int32),
        distance=np.zeros(topology.height + PADDING),
        front=np.zeros(topology.height + PADDING),
    )


@kernel
def climb(topology: Topology, metric: Metric, label: Label, rank: int, outward: bool) -> None:
    """Make the label of the distances from a node or, if not `outward`, to it."""
    _begin(topology, label, rank)
    while rank != NO_RANK:
        rank = _rise(topology, metric, label, rank, outward, math.inf)


@kernel
def meet(topology: Topology, metric: Metric, outward: Label, inward: Label, first: int, last: int) -> float:
    """The distance from one rank to another. Their labels are left exact wherever they are less."""
    _prefetch_rows(topology, metric, first, True)
    _prefetch_rows(topology, metric, last, False)
    _begin(topology, outward, first)
    _begin(topology, inward, last)
    shared = 0
    while first != NO_RANK or last != NO_RANK:
        if last == NO_RANK or (first != NO_RANK and topology.top[first] < topology.top[last]):
            first = _rise(topology, metric, outward, first, True, math.inf)
        elif first == NO_RANK or topology.top[last] < topology.top[first]:
            last = _rise(topology, metric, inward, last, False, math.inf)
        else:
            # What is farther than the best way so far leads nowhere, so near nodes read few rows.
            shared = max(shared, min(topology.depth[first], topology.depth[last]) + 1)
            bound = least_sum(outward.distance, inward.distance, 0, shared)
            first = _rise(topology, metric, outward, first, True, bound)
            last = _rise(topology, metric, inward, last, False, bound)
    return least_sum(outward.distance, inward.distance, 0, shared)


@kernel
def _begin(topology: Topology, label: Label, rank: int) -> None:
    distance = label.distance
    depth = label.depth = topology.depth[rank] + 0
    for level in range(depth):
        distance[level] = math.inf
    distance[depth] = 0.0


@kernel
def _rise(topology: Topology, metric: Metric, label: Label, rank: int, outward: bool, bound: float) -> int:
    """Follow the arcs of a supernode from `rank` on, of the members nearer than `bound`. Returns its parent.

    The distances to its heads are gathered once, and its rows are then added to them as they lie.
    """
    level, distance, front, ancestors = topology.level, label.distance, label.front, label.ancestors
    weight, offset = metric.weight, 0 if outward else topology.arcs
    heads = row = topology.start[rank] + 0
    count, top, depth = topology.start[rank + 1] - row, topology.top[rank] + 0, topology.depth[rank] + 0
    front[count] = distance[depth]
    for column in range(count):
        front[column] = distance[unsigned(level[unsigned(heads + column)])]
    for member in range(rank, top + 1):
        reached = front[unsigned(count)]
        distance[unsigned(depth)], ancestors[unsigned(depth)] = reached, member
        if reached < bound:
            relax(front, reached, weight, offset + row, count)
        row, count, depth = row + count, count - 1, depth - 1
    for column in range(count + 1):
        distance[unsigned(level[unsigned(heads + column)])] = front[column]
    return topology.parent[top]


@kernel
def _prefetch_rows(topology: Topology, metric: Metric, rank: int, outward: bool) -> None:
    """Ask for the first rows of a climb. Those near the root are in the cache already."""
    for _ in range(_COLD_SUPERNODES):
        row = topology.start[rank] + 0
        prefetch(topology.level, row)
        for line in range(3):
            prefetch(metric.weight, row + 8 * line + (0 if outward else topology.arcs))
        rank = topology.parent[topology.top[rank]] + 0
        if rank == NO_RANK:
            break


@kernel
def join(topology: Topology, label: Label, rank: int, distances: Floats, start: int) -> float:
    """The distance between a label's node and a rank whose opposite label begins at `distances[start]`."""
    return least_sum(
        label.distance, distances, start, shared_levels(topology, label.ancestors, label.depth, rank)
    )


@kernel
def keep(label: Label, distances: Floats, start: int) -> None:
    for level in range(label.depth + 1):
        distances[start + level] = label.distance[level]
