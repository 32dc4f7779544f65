"""Bring the metric up to date with a few changed edges.

Steps are visited from the lowest up. One whose weight changed lowers those above it whose best
triangle it now makes, and casts doubt on those whose best triangle it has made longer. Only a
doubtful step is weighed again.
"""

import numpy as np

from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Bytes, Ints
from reachdb.engine.heap import Heap, new_heap, pop, push
from reachdb.engine.hierarchy.metric import EDGE, Metric, best_triangle, edge_weight, is_whole, two_steps
from reachdb.engine.hierarchy.topology import Topology, arcs_of, below, find_arc_at
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

DOUBTFUL, _LOWERED = 1, 2


class Repairs(Struct):
    marks: Bytes  # by step
    tails: Heap  # of the marked steps
    changed: Ints  # the ranks with a step whose weight the last repair changed
    count: int = 0  # of those
    steps_visited: int = 0  # by the last repair


def new_repairs(topology: Topology) -> Repairs:
    return Repairs(
        marks=np.zeros(2 * topology.arcs, np.uint8),
        tails=new_heap(topology.ordered),
        changed=np.zeros(topology.ordered, np.int32),
    )


@kernel
def mark(repairs: Repairs, tail: int, step: int, reason: int) -> None:
    repairs.marks[step] |= reason
    push(repairs.tails, tail, tail)


@kernel
def repair(edges: Adjacency, topology: Topology, metric: Metric, repairs: Repairs, budget: int) -> bool:
    """False, with the metric in need of customization, once more than `budget` arcs have been read."""
    weight, marks = metric.weight, repairs.marks
    repairs.count = repairs.steps_visited = 0
    while repairs.tails.size:
        tail, changed = pop(repairs.tails), False
        for arc in arcs_of(topology, tail):
            if not marks[arc] | marks[topology.arcs + arc]:
                continue
            for step in arc, topology.arcs + arc:
                old, reasons, marks[step] = weight[step], marks[step], 0
                repairs.steps_visited += reasons != 0
                if reasons & DOUBTFUL:
                    _weigh(edges, topology, metric, tail, arc, step)
                    budget -= 16 + len(below(topology, tail))
                if reasons & _LOWERED or weight[step] != old:
                    _pass_on(topology, metric, repairs, tail, arc, step, old)
                    budget -= 2 * len(arcs_of(topology, tail))
                    changed = True
        repairs.changed[repairs.count] = tail
        repairs.count += changed
        if budget < 0:
            return False
    return True


@kernel
def _weigh(edges: Adjacency, topology: Topology, metric: Metric, tail: int, arc: int, step: int) -> None:
    low, high = topology.ids[tail] + 0, topology.ids[topology.head[arc]] + 0
    source, target = (low, high) if step == arc else (high, low)
    own = edge_weight(edges, source, target)
    best, via = best_triangle(topology, metric, tail, step)
    metric.whole &= is_whole(edges, own)
    metric.weight[step] = min(own, best)
    metric.via[step] = two_steps(EDGE, target) if own <= best else via


@kernel
def _pass_on(
    topology: Topology, metric: Metric, repairs: Repairs, tail: int, arc: int, step: int, old: float
) -> None:
    """Visit the triangles that a step is part of. Its weight before this repair was at least `old`."""
    weight, arcs, head = metric.weight, topology.arcs, topology.head[arc] + 0
    new, upward, column = weight[step], step == arc, 0
    for other in arcs_of(topology, tail):
        rest = arcs + other if upward else other
        if other == arc or weight[rest] == np.inf:
            continue
        low, high = (head, topology.head[other] + 0) if other < arc else (topology.head[other] + 0, head)
        third = find_arc_at(topology, low, high, column)
        column = third - topology.start[low] + (other < arc)
        third += 0 if upward == (other > arc) else arcs
        before, after = weight[rest] + old, weight[rest] + new
        if after < weight[third]:
            weight[third] = after
            metric.via[third] = two_steps(rest, step) if upward else two_steps(step, rest)
            mark(repairs, low, third, _LOWERED)
        if before < after and before <= weight[third]:
            mark(repairs, low, third, DOUBTFUL)
