"""A node's distances up to all its ancestors, or down from them.

Some shortest path between any two nodes climbs to a common ancestor and descends from it, so their
distance is the least sum of their labels over the levels that they share. No heap is needed.
"""

import math

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.hierarchy.metric import Metric
from reachdb.engine.hierarchy.minplus import PADDING, least_sum, relax
from reachdb.engine.hierarchy.topology import NO_RANK, Topology, shared_levels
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
    start, level, distance, front = topology.start, topology.level, label.distance, label.front
    weight, ancestors, offset = metric.weight, label.ancestors, 0 if outward else topology.arcs
    depth = label.depth = topology.depth[rank] + 0
    for place in range(depth):
        distance[place] = math.inf
    distance[depth] = 0.0
    while rank != NO_RANK:
        # The distances to a supernode's heads are gathered once, and its rows then added as they lie.
        heads = row = start[rank] + 0
        count, top = start[rank + 1] - row, topology.top[rank] + 0
        front[count] = distance[depth]
        for column in range(count):
            front[column] = distance[np.uint32(level[np.uint64(heads + column)])]
        for member in range(rank, top + 1):
            distance[np.uint64(depth)], ancestors[np.uint64(depth)] = front[np.uint64(count)], member
            relax(front, front[np.uint64(count)], weight, offset + row, count)
            row, count, depth = row + count, count - 1, depth - 1
        for column in range(count + 1):
            distance[np.uint32(level[np.uint64(heads + column)])] = front[column]
        rank = topology.parent[top] + 0


@kernel
def prefetch_climb(topology: Topology, metric: Metric, rank: int, outward: bool) -> None:
    """Ask for the first rows that `climb` will read. Those near the root are in the cache already."""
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
