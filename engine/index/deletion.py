"""Repair the index after an edge is removed.

If its source still reaches its target, nothing changes. Otherwise the closures of the source's
ancestors are dropped, and a component that held both ends is split.

A split peels pieces off the component, and searches only near the cut. The border of what remains
is the ends of the edge and the neighbours of the pieces, and what remains is strongly connected once
its border is. A search between two nodes of the border that fails has found the next piece. Where
peeling would cost more than a pass over the component, or take the member that names it, that pass
is made instead.
"""

from reachdb.engine.adjacency import degree, side_of, slots
from reachdb.engine.index.closures import demote
from reachdb.engine.index.model import UNEXPLORED, Components, IndexedGraph, revise
from reachdb.engine.index.order import place_after, unlink
from reachdb.engine.index.reach import cost_of, search
from reachdb.engine.index.tarjan import Tarjan, find_components
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Frontier, Scratch, begin, enqueue, seen

_MET, _START_RAN_OUT, _GOAL_RAN_OUT = 0, 1, 2
_EXIT, _ENTRY = 0, 1  # of what remains; an item of the border is `node << 1 | kind`
_NO_ROOM = -1


@kernel
def edge_removed(graph: IndexedGraph, scratch: Scratch, tarjan: Tarjan, source: int, target: int) -> None:
    tail, head = graph.components.label[source], graph.components.label[target]
    if tail == head:
        if not _peel(graph, scratch, tarjan, source, target):
            _dissolve(graph, scratch, tarjan, tail)
    elif graph.closures.state[tail] != UNEXPLORED:
        still_reached = search(graph, scratch, tail, head, target, False)
        graph.components.repair_work += scratch.forward.work + scratch.backward.work
        if not still_reached:
            demote(graph, scratch, tail, UNEXPLORED)


@kernel
def _peel(graph: IndexedGraph, scratch: Scratch, tarjan: Tarjan, source: int, target: int) -> bool:
    """Peel pieces off until the rest is strongly connected. False if it gave up."""
    components, label, border = graph.components, graph.components.label, scratch.runs
    name = label[source] + 0
    limit = components.repair_work + cost_of(graph, name, True)
    border[0], border[1] = source << 1 | _EXIT, target << 1 | _ENTRY
    # Of the first `joined` items, the exits reach the first item's node, and it reaches the entries.
    count, joined = 2, 0
    while joined < count:
        first, node = border[0] >> 1, border[joined] >> 1
        if label[node] != name:
            count -= 1
            border[joined] = border[count]
            continue
        if components.repair_work > limit:
            return False
        start, goal = (first, node) if border[joined] & 1 == _ENTRY else (node, first)
        outcome = _connect(graph, scratch, start, goal)
        if outcome == _MET:
            joined += 1
            continue
        piece = scratch.forward if outcome == _START_RAN_OUT else scratch.backward
        if seen(piece, name):
            return False
        _detach(graph, scratch, piece, name)
        _regroup(graph, scratch, tarjan, name if outcome == _START_RAN_OUT else components.before[name])
        count = _extend_border(graph, scratch, name, count)
        if count == _NO_ROOM:
            return False
        if label[first] != name:
            joined = 0
    return True


@kernel
def _connect(graph: IndexedGraph, scratch: Scratch, start: int, goal: int) -> int:
    """Search from both ends inside one component. A side that runs out is left in its queue."""
    edges, label, ahead, behind = graph.edges, graph.components.label, scratch.forward, scratch.backward
    graph.components.repair_work += 1
    if start == goal:
        return _MET
    begin(ahead)
    begin(behind)
    enqueue(ahead, start)
    enqueue(behind, goal)
    ahead_done = behind_done = 0
    while ahead_done < ahead.queued:
        if behind_done == behind.queued:
            return _GOAL_RAN_OUT
        near, far, side, node = ahead, behind, edges.outgoing, ahead.queue[ahead_done]
        if near.work + degree(side, node) <= far.work + degree(edges.incoming, behind.queue[behind_done]):
            ahead_done += 1
        else:
            near, far, side, node = behind, ahead, edges.incoming, behind.queue[behind_done]
            behind_done += 1
        near.work += 1 + degree(side, node)
        graph.components.repair_work += 1 + degree(side, node)
        for slot in slots(side, node):
            neighbour = side.node[slot]
            if seen(far, neighbour):
                return _MET
            if label[neighbour] == label[goal] and not seen(near, neighbour):
                enqueue(near, neighbour)
    return _START_RAN_OUT


@kernel
def _detach(graph: IndexedGraph, scratch: Scratch, piece: Frontier, name: int) -> None:
    """Move the queued nodes from their component to `scratch.nodes`."""
    components = graph.components
    scratch.listed = piece.queued
    for place in range(piece.queued):
        scratch.nodes[place] = piece.queue[place]
    demote(graph, scratch, name, UNEXPLORED)  # while the component is whole; it overwrites a queue
    for place in range(scratch.listed):
        _leave_ring(components, scratch.nodes[place])
    components.size[name] -= scratch.listed
    components.unsaved[name] = True
    revise(components, name)


@kernel
def _leave_ring(components: Components, node: int) -> None:
    following, preceding = components.next_member[node], components.previous_member[node]
    components.next_member[preceding], components.previous_member[following] = following, preceding


@kernel
def _extend_border(graph: IndexedGraph, scratch: Scratch, name: int, count: int) -> int:
    """Add the neighbours that `scratch.nodes` have in the component. Returns the new count, or _NO_ROOM."""
    for place in range(scratch.listed):
        for kind in (_EXIT, _ENTRY):
            side = side_of(graph.edges, kind == _ENTRY)
            graph.components.repair_work += degree(side, scratch.nodes[place])
            for slot in slots(side, scratch.nodes[place]):
                if graph.components.label[side.node[slot]] == name:
                    if count == len(scratch.runs):
                        return _NO_ROOM
                    scratch.runs[count] = side.node[slot] << 1 | kind
                    count += 1
    return count


@kernel
def _dissolve(graph: IndexedGraph, scratch: Scratch, tarjan: Tarjan, name: int) -> None:
    """Find the components among all members of one."""
    components, node = graph.components, name
    demote(graph, scratch, name, UNEXPLORED)
    scratch.listed, components.size[name] = components.size[name], 0
    for place in range(scratch.listed):
        scratch.nodes[place] = node
        node = components.next_member[node]
    unlink(components, name)
    _regroup(graph, scratch, tarjan, components.before[name])


@kernel
def _regroup(graph: IndexedGraph, scratch: Scratch, tarjan: Tarjan, anchor: int) -> None:
    """Form the components of the detached `scratch.nodes`, and place them behind `anchor`."""
    edges, components, found = graph.edges, graph.components, tarjan.found
    first = 0
    for index in range(find_components(edges.outgoing, tarjan, scratch.nodes, 0, scratch.listed)):
        end = tarjan.ends[index] + 0
        name, most = -1, -1
        for place in range(first, end):
            connections = min(degree(edges.outgoing, found[place]), degree(edges.incoming, found[place]))
            components.repair_work += 1 + degree(edges.outgoing, found[place])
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
