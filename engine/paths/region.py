"""The part of the graph that a query concerns, found without touching the rest."""

from reachdb.engine.adjacency import Side, side_of, slots
from reachdb.engine.heap import pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, NO_TARGET, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import NO_SLOT, Frontier, begin, enqueue, seen


@kernel
def flood(side: Side, frontier: Frontier, start: int, most_hops: int) -> None:
    """Queue the nodes within so many hops of `start`, nearest first, with their hops as `value`."""
    begin(frontier)
    enqueue(frontier, start)
    frontier.value[start], frontier.parent[start] = 0, NO_SLOT
    done = 0
    while done < frontier.queued and frontier.value[frontier.queue[done]] < most_hops:
        node = frontier.queue[done]
        done += 1
        for slot in slots(side, node):
            neighbour = side.node[slot]
            if not seen(frontier, neighbour):
                enqueue(frontier, neighbour)
                frontier.value[neighbour], frontier.parent[neighbour] = frontier.value[node] + 1, slot


@kernel
def find_region(graph: IndexedGraph, region: Frontier, start: int, target: int, forward: bool) -> None:
    """Queue and mark the components that node `start` leads to, each before those that it leads to.

    With a `target` (forward only; else NO_TARGET), exactly the components on the way to it are kept.
    """
    components, side = graph.components, side_of(graph.edges, forward)
    sign = 1 if forward else -1
    begin(region)
    push(region.heap, components.label[start], 0)
    while region.heap.size:
        node = pop(region.heap)
        enqueue(region, node)
        for _ in range(components.size[node]):
            for slot in slots(side, node):
                found = components.label[side.node[slot]]
                if not seen(region, found) and (target == NO_TARGET or look_up(graph, found, target) != NO):
                    region.mark[found] = region.stamp
                    push(region.heap, found, sign * components.order[found])
            node = components.next_member[node]
    if target != NO_TARGET:
        _drop_dead_ends(graph, region, components.label[target])


@kernel
def _drop_dead_ends(graph: IndexedGraph, region: Frontier, goal: int) -> None:
    """Where the index is incomplete, it has let through components that do not reach the goal."""
    components, outgoing, count = graph.components, graph.edges.outgoing, region.queued
    begin(region)
    for place in range(count - 1, -1, -1):
        node = component = region.queue[place] + 0
        leads_on = component == goal
        for _ in range(components.size[component]):
            if leads_on:
                break
            for slot in slots(outgoing, node):
                leads_on |= seen(region, components.label[outgoing.node[slot]])
            node = components.next_member[node]
        if leads_on:
            region.mark[component] = region.stamp
    for place in range(count):
        if seen(region, region.queue[place]):
            enqueue(region, region.queue[place])
