"""The weights of the arcs, and their computation from scratch, which is called customization.

A *step* is an arc in one direction: step `arc` leads up and step `arcs + arc` down. Invariant: its
weight is that of the shortest path between its ends through lower nodes alone. So it is the least
of its own edge and its *triangles*, each a step down to a common lower neighbour and one up again.
"""

import math

import numpy as np

from reachdb.engine.adjacency import Adjacency, find_slot, side_of, slots
from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.hierarchy.minplus import PADDING, relax
from reachdb.engine.hierarchy.topology import Topology, arcs_of, unsigned
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.struct import Struct

# What `via` has in place of a first step. The second is then the id that the edge leads to, or the arc's tail.
EDGE, UNRESOLVED = -1, -2

_AHEAD = 4  # ranks, for prefetching


class Metric(Struct):
    weight: Floats  # by step
    via: Longs  # by step: the two steps that it stands for, in one word so that threads may fill it in
    whole: bool = True  # weights are whole numbers, so that the order of adding them makes no difference


class Workspace(Struct):
    """For one thread's customization. Columns are the places of one node's arcs."""

    column: Ints  # by level
    up: Floats  # by column of a lower neighbour
    down: Floats
    unplaced: Ints  # the ids at both ends of edges that have no arc, as far as they fit
    count: int = 0  # of those edges


def new_metric(topology: Topology) -> Metric:
    return Metric(weight=np.zeros(2 * topology.arcs + PADDING), via=np.zeros(2 * topology.arcs, np.int64))


def new_workspace(topology: Topology, most_unplaced: int) -> Workspace:
    return Workspace(
        column=np.zeros(topology.height, np.int32),
        up=np.full(topology.height + PADDING, math.inf),
        down=np.full(topology.height + PADDING, math.inf),
        unplaced=np.zeros(2 * most_unplaced, np.int32),
    )


@kernel
def two_steps(first: int, second: int) -> int:
    return first << 32 | second


@kernel
def is_whole(edges: Adjacency, weight: float) -> bool:
    return weight == math.inf or (weight * edges.nodes < 2.0**52 and weight == int(weight))


@kernel
def edge_weight(edges: Adjacency, source: int, target: int) -> float:
    """Infinite if there is no such edge, or if an id is the -1 of a node that is gone."""
    slot = find_slot(edges, source, target) if min(source, target) >= 0 else -1
    return edges.outgoing.weight[slot] if slot >= 0 else math.inf


@kernel
def best_triangle(topology: Topology, metric: Metric, tail: int, step: int) -> tuple[float, int]:
    """The weight and `via` of a step's best triangle.

    Of equal ones the lowest wins, which keeps cycles of no weight out of paths.
    """
    tails, weight, arcs = topology.tail, metric.weight, topology.arcs
    head = topology.head[step if step < arcs else step - arcs]
    near, near_end = topology.start_below[tail] + 0, topology.start_below[tail + 1] + 0
    far, count = topology.start_below[head] + 0, topology.start_below[head + 1] - topology.start_below[head]
    best, via = math.inf, 0
    while count > 1 and near < near_end:
        half = count >> 1
        far += half * (tails[unsigned(far + half)] <= tails[near])
        count -= half
    while near < near_end:  # `far` cannot pass the arc itself, whose tail is above all of these
        one, other = tails[unsigned(near)], tails[unsigned(far)]
        if one == other:
            leaving, arriving = (near, far) if step < arcs else (far, near)
            first, second = arcs + topology.arc[unsigned(leaving)], topology.arc[unsigned(arriving)] + 0
            if weight[unsigned(first)] + weight[unsigned(second)] < best:
                best, via = weight[unsigned(first)] + weight[unsigned(second)], two_steps(first, second)
        near += one <= other
        far += other <= one
    return best, via


@kernel(nogil=True)
def customize(
    edges: Adjacency, topology: Topology, metric: Metric, space: Workspace, first: int, end: int
) -> None:
    """Weigh the arcs of a range of ranks, given those of their descendants."""
    weight, via, arcs = metric.weight, metric.via, topology.arcs
    level, column = topology.level, space.column
    for rank in range(first, end):
        if rank + 2 * _AHEAD < end:
            _prefetch_edges(edges, topology, rank)
        start = topology.start[rank]
        for arc in arcs_of(topology, rank):
            up, down = unsigned(arc), unsigned(arcs + arc)
            column[unsigned(level[up])] = arc - start
            weight[up] = weight[down] = math.inf
            via[up] = via[down] = two_steps(UNRESOLVED, rank)
        _weigh_triangles(topology, metric, space, rank)
        if 0 <= topology.ids[rank] < edges.nodes:
            _weigh_edges(edges, topology, metric, space, rank)


@kernel
def _prefetch_edges(edges: Adjacency, topology: Topology, rank: int) -> None:
    """Ask for the slots of a node some ranks ahead, and for where those of one further ahead are."""
    soon, later = topology.ids[rank + _AHEAD], topology.ids[rank + 2 * _AHEAD]
    prefetch(topology.rank, later)
    for side in edges.outgoing, edges.incoming:
        prefetch(side.bounds, 2 * later)
        if 0 <= soon < edges.nodes:
            prefetch(side.node, side.bounds[2 * soon])
            prefetch(side.weight, side.bounds[2 * soon])


@kernel
def _weigh_triangles(topology: Topology, metric: Metric, space: Workspace, rank: int) -> None:
    weight, arcs, start = metric.weight, topology.arcs, topology.start[rank] + 0
    level, own_column, up, down = topology.level, space.column, space.up, space.down
    place, end = topology.start_below[rank] + 0, topology.start_below[rank + 1] + 0
    tails, arcs_below, starts, tops = topology.tail, topology.arc, topology.start, topology.top
    while place < end:
        tail, arc = tails[unsigned(place)] + 0, arcs_below[unsigned(place)] + 0
        row = starts[unsigned(tail)] + 0
        count = arc - row  # its arcs to nodes above this one
        members = min(tops[unsigned(tail)] + 1, rank) - tail
        if members == 1:
            to_tail, from_tail = weight[unsigned(arcs + arc)], weight[unsigned(arc)]
            for other in range(row, arc):
                own = start + own_column[unsigned(level[unsigned(other)])]
                weight[unsigned(own)] = min(weight[unsigned(own)], to_tail + weight[unsigned(other)])
                weight[unsigned(arcs + own)] = min(
                    weight[unsigned(arcs + own)], from_tail + weight[unsigned(arcs + other)]
                )
        else:
            for member in range(place, place + members):
                arc = arcs_below[unsigned(member)] + 0
                relax(up, weight[unsigned(arcs + arc)], weight, arc - count, count)
                relax(down, weight[unsigned(arc)], weight, arcs + arc - count, count)
            for column in range(count):
                own = start + own_column[unsigned(level[unsigned(row + column)])]
                weight[unsigned(own)] = min(weight[unsigned(own)], up[column])
                weight[unsigned(arcs + own)] = min(weight[unsigned(arcs + own)], down[column])
                up[column] = down[column] = math.inf
        place += members


@kernel
def _weigh_edges(edges: Adjacency, topology: Topology, metric: Metric, space: Workspace, rank: int) -> None:
    node, start, end = topology.ids[rank] + 0, topology.start[rank], topology.start[rank + 1]
    ranks, depth, heads, column = topology.rank, topology.depth, topology.head, space.column
    weight, via = metric.weight, metric.via
    for upward in True, False:
        side, offset = side_of(edges, upward), 0 if upward else topology.arcs
        others, weights = side.node, side.weight
        for slot in slots(side, node):
            other, own = others[unsigned(slot)] + 0, weights[unsigned(slot)]
            head = ranks[unsigned(other)]
            if head <= rank:
                continue
            source, target = (node, other) if upward else (other, node)
            arc = start + column[unsigned(depth[unsigned(head)])]
            if arc >= end or heads[unsigned(arc)] != head:
                if 2 * space.count < len(space.unplaced):
                    space.unplaced[2 * space.count], space.unplaced[2 * space.count + 1] = source, target
                space.count += 1
            elif own <= weight[unsigned(offset + arc)]:
                weight[unsigned(offset + arc)], via[unsigned(offset + arc)] = own, two_steps(EDGE, target)
            if metric.whole and not is_whole(edges, own):
                metric.whole = False
