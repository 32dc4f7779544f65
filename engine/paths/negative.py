"""Shortest paths where weights may be negative: relax one component after another, in order.

Inside a component the next node is the nearest (Dijkstra) or, if the component has a negative
edge, the one that has waited longest (Bellman and Ford). There an improvement counts only beyond
the rounding error of the sums, so that 0.1 + 0.7 - 0.8 is no negative cycle. Only the components
on the way are relaxed, so a negative cycle elsewhere does no harm.
"""

from reachdb.engine.adjacency import slots
from reachdb.engine.heap import float_priority, holds, pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.paths.region import find_region
from reachdb.engine.scratch import NO_SLOT, Scratch, begin, enqueue, seen

_ROUNDING = 2.0**-52


@kernel(nogil=True)
def relax_in_order(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> bool:
    """Leave distances and parents in the forward frontier, for the way to `target` or, with NO_TARGET, all.

    False if a negative cycle is on the way. It is then listed in `scratch.nodes`.
    """
    frontier, region = scratch.forward, scratch.backward
    find_region(graph, region, source, target, True)
    begin(frontier)
    enqueue(frontier, source)
    frontier.value[source], frontier.parent[source] = 0.0, NO_SLOT
    for place in range(region.queued):
        if not _relax_component(graph, scratch, region.queue[place]):
            return False
    return True


@kernel
def _relax_component(graph: IndexedGraph, scratch: Scratch, component: int) -> bool:
    outgoing, components, frontier, region = (
        graph.edges.outgoing,
        graph.components,
        scratch.forward,
        scratch.backward,
    )
    label, distance, error, size = components.label, frontier.value, region.value, components.size[component]
    has_negative = False
    node = component
    for _ in range(size):
        for slot in slots(outgoing, node):
            has_negative |= outgoing.weight[slot] < 0 and label[outgoing.node[slot]] == component
        node = components.next_member[node]
    for _ in range(size):
        if seen(frontier, node):
            error[node] = 0.0
            push(frontier.heap, node, 0 if has_negative else float_priority(distance[node]))
        node = components.next_member[node]

    steps = 0
    while frontier.heap.size:
        node = pop(frontier.heap)
        steps += 1
        for slot in slots(outgoing, node):
            neighbour, weight = outgoing.node[slot], outgoing.weight[slot]
            inside, candidate = label[neighbour] == component, distance[node] + weight
            if not seen(region, label[neighbour]):
                continue
            slack = (
                error[node] + _ROUNDING * (abs(weight) + abs(candidate)) if inside and has_negative else 0.0
            )
            if not seen(frontier, neighbour):
                enqueue(frontier, neighbour)
            elif not (candidate + slack < distance[neighbour] or (neighbour == node and weight < 0)):
                continue
            distance[neighbour], frontier.parent[neighbour], error[neighbour] = candidate, slot, slack
            if inside and not has_negative:
                push(frontier.heap, neighbour, float_priority(candidate))
            elif inside and not holds(frontier.heap, neighbour):
                push(frontier.heap, neighbour, steps)
        if (
            has_negative
            and (steps % size == 0 or frontier.heap.size == 0)
            and _parents_loop(graph, scratch, component)
        ):
            return False
    return True


@kernel
def _parent_inside(graph: IndexedGraph, scratch: Scratch, node: int) -> int:
    """The node's parent if that is in the same component, or else -1."""
    slot, label = scratch.forward.parent[node], graph.components.label
    if not seen(scratch.forward, node) or slot == NO_SLOT:
        return -1
    parent = graph.edges.incoming.node[graph.edges.outgoing.twin[slot]]
    return parent if label[parent] == label[node] else -1


@kernel
def _parents_loop(graph: IndexedGraph, scratch: Scratch, component: int) -> bool:
    """Whether the parents form a cycle, which is then negative. It is listed against its direction."""
    components, walked_from = graph.components, scratch.backward.parent
    start = component
    for _ in range(components.size[component]):
        walked_from[start] = -1
        start = components.next_member[start]
    for _ in range(components.size[component]):
        node = start
        while node >= 0 and walked_from[node] < 0:
            walked_from[node] = start
            node = _parent_inside(graph, scratch, node)
        if node >= 0 and walked_from[node] == start:
            scratch.listed = 0
            while scratch.listed == 0 or node != scratch.nodes[0]:
                scratch.nodes[scratch.listed] = node
                scratch.listed += 1
                node = _parent_inside(graph, scratch, node)
            return True
        start = components.next_member[start]
    return False
