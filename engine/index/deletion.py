"""Repair the index after an edge is removed.

If its source still reaches its target, nothing changes. Otherwise the closures of the source's
ancestors are dropped, and a component that held both ends is split.

A split keeps the component's name, its best connected member, as a pivot. The nodes that no longer
reach the pivot are peeled off starting from the source, those that it no longer reaches starting
from the target, and only they are searched for new components. Where peeling would cost more
than a pass over the whole component, that pass is made instead.
"""

from reachdb.engine.adjacency import degree, side_of, slots
from reachdb.engine.index.closures import demote
from reachdb.engine.index.model import UNEXPLORED, Components, IndexedGraph, revise
from reachdb.engine.index.order import place_after, unlink
from reachdb.engine.index.reach import cost_of, search
from reachdb.engine.index.tarjan import Tarjan, find_components
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Scratch, begin, enqueue, seen

_MET, _START_RAN_OUT, _GOAL_RAN_OUT = 0, 1, 2
_DETACHED = -1


@kernel
def edge_removed(graph: IndexedGraph, scratch: Scratch, tarjan: Tarjan, source: int, target: int) -> None:
    tail, head = graph.components.label[source], graph.components.label[target]
    if tail != head:
        if graph.closures.state[tail] != UNEXPLORED and not search(graph, scratch, tail, head, target):
            demote(graph, scratch, tail, UNEXPLORED)
    elif _connect(graph, scratch, source, target, True) != _MET:
        demote(graph, scratch, tail, UNEXPLORED)
        _split(graph, scratch, tarjan, source, target)


@kernel
def _connect(graph: IndexedGraph, scratch: Scratch, start: int, goal: int, forward: bool) -> int:
    """Search from both ends inside one component. The start's side is left in the forward queue."""
    label, from_start, from_goal = graph.components.label, scratch.forward, scratch.backward
    begin(from_start)
    begin(from_goal)
    if start == goal:
        return _MET
    enqueue(from_start, start)
    enqueue(from_goal, goal)
    start_done = goal_done = 0
    while start_done < from_start.queued:
        if goal_done == from_goal.queued:
            return _GOAL_RAN_OUT
        near, far, side = from_start, from_goal, side_of(graph.edges, forward)
        node, opposite = from_start.queue[start_done], side_of(graph.edges, not forward)
        if near.work + degree(side, node) <= far.work + degree(opposite, from_goal.queue[goal_done]):
            start_done += 1
        else:
            near, far, side, node = from_goal, from_start, opposite, from_goal.queue[goal_done]
            goal_done += 1
        near.work += 1 + degree(side, node)
        for slot in slots(side, node):
            neighbour = side.node[slot]
            if seen(far, neighbour):
                return _MET
            if label[neighbour] == label[goal] and not seen(near, neighbour):
                enqueue(near, neighbour)
    return _START_RAN_OUT


@kernel
def _detach(components: Components, scratch: Scratch, node: int) -> None:
    """Move a node from its component to `scratch.nodes`."""
    following, preceding = components.next_member[node], components.previous_member[node]
    components.next_member[preceding], components.previous_member[following] = following, preceding
    components.size[components.label[node]] -= 1
    components.label[node] = _DETACHED
    scratch.nodes[scratch.listed] = node
    scratch.listed += 1


@kernel
def _test(graph: IndexedGraph, scratch: Scratch, node: int, pivot: int, forward: bool, budget: int) -> int:
    """Detach what the node leads to, if that is not the pivot. Returns the budget left, or -1 to give up."""
    outcome = _connect(graph, scratch, node, pivot, forward)
    if outcome == _START_RAN_OUT:
        for place in range(scratch.forward.queued):
            _detach(graph.components, scratch, scratch.forward.queue[place])
    return -1 if outcome == _GOAL_RAN_OUT else budget - scratch.forward.work - scratch.backward.work


@kernel
def _peel(graph: IndexedGraph, scratch: Scratch, seed: int, pivot: int, forward: bool) -> bool:
    """Detach all that is cut off from the pivot in one direction. False if it gave up."""
    opposite, done = side_of(graph.edges, not forward), scratch.listed
    budget = _test(graph, scratch, seed, pivot, forward, cost_of(graph, pivot, forward))
    while done < scratch.listed:
        for slot in slots(opposite, scratch.nodes[done]):
            if budget >= 0 and graph.components.label[opposite.node[slot]] == pivot:
                budget = _test(graph, scratch, opposite.node[slot], pivot, forward, budget)
        done += 1
    return budget >= 0


@kernel
def _split(graph: IndexedGraph, scratch: Scratch, tarjan: Tarjan, source: int, target: int) -> None:
    components = graph.components
    pivot = components.label[source] + 0
    earlier = components.before[pivot]
    scratch.listed = 0
    peeled = _peel(graph, scratch, source, pivot, True)
    downstream = scratch.listed
    if peeled and _peel(graph, scratch, target, pivot, False):
        _regroup(graph, scratch, tarjan, 0, downstream, pivot)
        _regroup(graph, scratch, tarjan, downstream, scratch.listed, earlier)
        revise(components, pivot)
        components.unsaved[pivot] = True
        return
    while components.size[pivot]:
        _detach(components, scratch, components.next_member[pivot])
    unlink(components, pivot)
    _regroup(graph, scratch, tarjan, 0, scratch.listed, earlier)


@kernel
def _regroup(
    graph: IndexedGraph, scratch: Scratch, tarjan: Tarjan, start: int, stop: int, anchor: int
) -> None:
    """Form the components of the detached `scratch.nodes[start:stop]`, and place them behind `anchor`."""
    edges, components, found = graph.edges, graph.components, tarjan.found
    first = 0
    for index in range(find_components(edges.outgoing, tarjan, scratch.nodes, start, stop)):
        end = tarjan.ends[index] + 0
        name, most = -1, -1
        for place in range(first, end):
            connections = min(degree(edges.outgoing, found[place]), degree(edges.incoming, found[place]))
            if connections > most:
                name, most = found[place], connections
        preceding = found[end - 1]
        for place in range(first, end):
            node = found[place]
            components.label[node], components.unsaved[node] = name, True
            components.next_member[preceding], components.previous_member[node] = node, preceding
            preceding = node
        components.size[name] = end - first
        components.recomputed += 1
        place_after(components, name, anchor)
        revise(components, name)
        first = end
