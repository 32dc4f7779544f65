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
from reachdb.engine.hierarchy.topology import Topology, arcs_of, below, find_arc, unsigned
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.struct import Struct

DOUBTFUL, _LOWERED = 1, 2


class Repairs(Struct):
    marks: Bytes  # by step
    tails: Heap  # of the marked steps
    thirds: Ints  # by column: the third side of a triangle
    changed: Ints  # the ranks with a step whose weight the last repair changed
    count: int = 0  # of those
    steps_visited: int = 0  # by the last repair


def new_repairs(topology: Topology) -> Repairs:
    return Repairs(
        marks=np.zeros(2 * topology.arcs, np.uint8),
        tails=new_heap(topology.ordered),
        thirds=np.zeros(topology.height, np.int32),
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
            if not marks[unsigned(arc)] | marks[unsigned(topology.arcs + arc)]:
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
    weight, arcs, heads, thirds = metric.weight, topology.arcs, topology.head, repairs.thirds
    first, new, upward = topology.start[tail] + 0, weight[step], step == arc
    _close_triangles(topology, metric, thirds, tail, arc, upward)
    for other in arcs_of(topology, tail):
        rest, third = arcs + other if upward else other, thirds[unsigned(other - first)] + 0
        before, after, best = (
            weight[unsigned(rest)] + old,
            weight[unsigned(rest)] + new,
            weight[unsigned(third)],
        )
        if min(before, after) > best or other == arc:
            continue
        low = min(heads[arc], heads[other])
        if after < best:
            weight[third] = after
            metric.via[third] = two_steps(rest, step) if upward else two_steps(step, rest)
            mark(repairs, low, third, _LOWERED)
        if before < after:
            mark(repairs, low, third, DOUBTFUL)


@kernel
def _close_triangles(
    topology: Topology, metric: Metric, thirds: Ints, tail: int, arc: int, upward: bool
) -> None:
    """For each other arc of the tail, list the step between the two heads, and ask for its weight."""
    heads, start, first = topology.head, topology.start, topology.start[tail] + 0
    head, weight = heads[arc] + 0, metric.weight
    third, offset = start[head] + 0, topology.arcs if upward else 0
    for other in range(first, arc):  # the head has arcs to all higher ones, in the same order
        while heads[unsigned(third)] != heads[unsigned(other)]:
            third += 1
        thirds[unsigned(other - first)] = offset + third
        prefetch(weight, offset + third)
        third += 1
    thirds[arc - first] = arc
    column, supernode, offset = 0, -1, topology.arcs - offset
    for other in range(arc + 1, start[tail + 1]):
        low = heads[unsigned(other)]
        if topology.top[unsigned(low)] != supernode:
            column, supernode = find_arc(topology, low, head) - start[low], topology.top[low] + 0
        thirds[unsigned(other - first)] = third = offset + start[unsigned(low)] + column
        prefetch(weight, third)
