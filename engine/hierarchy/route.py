"""From the labels of two nodes to the edges of the path between them.

A route is a linked list of steps. Each is replaced by the two that it stands for until only edges
are left. They are taken in the order of their making, not along the path, so that their cache
misses overlap.
"""

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.hierarchy.labels import Label
from reachdb.engine.hierarchy.metric import EDGE, UNRESOLVED, Metric, best_triangle
from reachdb.engine.hierarchy.topology import NO_ARC, Topology, arcs_of, find_arc, shared_levels
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.scratch import Scratch, begin, seen
from reachdb.engine.struct import Struct

_END = _NO_STEP = -1
_SECOND = (1 << 32) - 1


class Route(Struct):
    step: Ints  # by item, unless it is an edge
    node: Ints  # by item that is an edge: the id that it leads to
    weight: Floats
    following: Ints  # by item
    queue: Ints  # of items
    first: int = 0
    count: int = 0  # beyond the length of the arrays if the items did not fit


def new_route(capacity: int) -> Route:
    return Route(
        step=np.zeros(capacity, np.int32),
        node=np.zeros(capacity, np.int32),
        weight=np.zeros(capacity),
        following=np.zeros(capacity, np.int32),
        queue=np.zeros(3 * capacity, np.int32),
    )


@kernel
def _add(route: Route, step: int) -> int:
    """Add an item that is followed by the one added before it."""
    item = min(route.count, len(route.step) - 1)
    route.step[item], route.following[item] = step, item - 1
    route.count += 1
    return item


@kernel
def add_edge(route: Route, node: int, weight: float) -> None:
    item = _add(route, _NO_STEP)
    route.node[item], route.weight[item] = node, weight


@kernel
def add_leg(topology: Topology, metric: Metric, route: Route, outward: Label, inward: Label) -> None:
    """Add the steps between the nodes of two labels, the last one first."""
    top = 0
    for level in range(
        shared_levels(topology, outward.ancestors, outward.depth, inward.ancestors[inward.depth])
    ):
        if outward.distance[level] + inward.distance[level] <= outward.distance[top] + inward.distance[top]:
            top = level
    first = route.count
    _descend(topology, metric, route, inward, top, topology.arcs)
    if route.count <= len(route.step):
        for place in range((route.count - first) // 2):
            one, other = first + place, route.count - 1 - place
            route.step[one], route.step[other] = route.step[other], route.step[one]
    _descend(topology, metric, route, outward, top, 0)


@kernel
def _descend(topology: Topology, metric: Metric, route: Route, label: Label, top: int, offset: int) -> None:
    """Add the steps that gave a level of a label its distance, from that level down."""
    while top < label.depth:
        top, step = _step_to(topology, metric, label, top, offset)
        _add(route, step)


@kernel
def _step_to(topology: Topology, metric: Metric, label: Label, top: int, offset: int) -> tuple[int, int]:
    """The deepest level from which a step gives the level `top` its distance, and that step."""
    distance, weight, first = label.distance, metric.weight, label.depth
    while first > top:
        rank = label.ancestors[first] + 0
        arc, count = find_arc(topology, rank, label.ancestors[top]), len(arcs_of(topology, rank))
        beyond = max(top, first - (topology.top[rank] + 1 - rank))  # the level past this supernode
        if arc != NO_ARC:
            for level in range(first, beyond, -1):
                if distance[level] + weight[offset + arc] == distance[top]:
                    return level, offset + arc
                arc, count = arc + count, count - 1
        first = beyond
    raise AssertionError("a label does not agree with the metric")


@kernel
def unpack(topology: Topology, metric: Metric, route: Route) -> bool:
    """Replace all steps by edges. False if they do not fit."""
    steps, following, queue, count = route.step, route.following, route.queue, route.count
    if count > len(steps):
        return False
    route.first, done, queued = count - 1, 0, 0
    for item in range(count):
        queue[queued] = item
        queued += steps[item] != _NO_STEP
    while done < queued:
        item, done = queue[done], done + 1
        step = steps[item] + 0
        via = metric.via[step]
        if via >> 32 == UNRESOLVED:
            via = metric.via[step] = best_triangle(topology, metric, via & _SECOND, step)[1]
        if via >> 32 == EDGE:
            route.node[item], route.weight[item] = via & _SECOND, metric.weight[step]
            continue
        if count == len(steps):
            return False
        steps[item], steps[count] = via >> 32, via & _SECOND
        following[item], following[count] = count, following[item]
        queue[queued], queue[queued + 1] = item, count
        prefetch(metric.via, via >> 32)
        prefetch(metric.via, via & _SECOND)
        count, queued = count + 1, queued + 2
    route.count = count
    return True


@kernel
def length_of(route: Route) -> float:
    length, item = 0.0, route.first
    while item != _END:
        length, item = length + route.weight[item], route.following[item] + 0
    return length


@kernel
def list_nodes(route: Route, scratch: Scratch, source: int) -> float:
    """Write an unpacked route to `scratch.nodes`, less any loop of no weight. Returns its length."""
    path, marks = scratch.nodes, scratch.forward
    begin(marks)
    path[0], marks.mark[source], marks.value[0] = source, marks.stamp, 0.0
    for item in range(route.count):  # in this order, no item waits for the one before
        prefetch(marks.mark, route.node[item])
    count, item = 1, route.first
    while item != _END:
        node = route.node[item]
        if seen(marks, node):
            while path[count - 1] != node:
                count -= 1
                marks.mark[path[count]] = 0
        else:
            path[count], marks.mark[node] = node, marks.stamp
            marks.value[count] = marks.value[count - 1] + route.weight[item]
            count += 1
        item = route.following[item] + 0
    scratch.listed = count
    return marks.value[count - 1]
