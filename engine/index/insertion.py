"""Repair the index after an edge is added.

An edge that adds no reach changes nothing. Any other leaves the closures of its source's ancestors
partial. One that runs against the order moves only the components that the search between its ends
has scanned, and merges those on the cycles that it closes.
"""

from reachdb.engine.adjacency import side_of, slots
from reachdb.engine.index.closures import demote, set_state
from reachdb.engine.index.model import PARTIAL, UNEXPLORED, IndexedGraph, revise
from reachdb.engine.index.order import place_after, unlink
from reachdb.engine.index.reach import NO_TARGET, YES, look_up, search
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Frontier, Scratch, seen


@kernel
def edge_added(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> None:
    components = graph.components
    tail, head = components.label[source], components.label[target]
    if look_up(graph, tail, target) == YES:
        return
    demote(graph, scratch, tail, UNEXPLORED if graph.closures.state[head] == UNEXPLORED else PARTIAL)
    if components.order[tail] > components.order[head]:
        closes_cycle = search(graph, scratch, head, tail, NO_TARGET, False)
        components.repair_work += scratch.forward.work + scratch.backward.work
        if closes_cycle:
            _mark_cycles(graph, scratch.forward, scratch.backward, True)
            _mark_cycles(graph, scratch.backward, scratch.forward, False)
        _reorder(graph, scratch, head)


@kernel
def _mark_cycles(graph: IndexedGraph, near: Frontier, far: Frontier, forward: bool) -> None:
    """Give the far side's mark to each scanned component that leads there. Both marks mean a cycle."""
    components, side = graph.components, side_of(graph.edges, forward)
    for place in range(near.queued - 1, -1, -1):
        node = component = near.queue[place] + 0
        for _ in range(components.size[component]):
            for slot in slots(side, node):
                neighbour = components.label[side.node[slot]]
                if seen(far, neighbour) and seen(near, neighbour):
                    far.mark[component] = far.stamp
            node = components.next_member[node]


@kernel
def _reorder(graph: IndexedGraph, scratch: Scratch, head: int) -> None:
    """Where the two sides passed each other, put the backward side, the cycle, then the forward side."""
    components, ahead, behind = graph.components, scratch.forward, scratch.backward
    order = components.order
    anchor = ahead.queue[ahead.queued - 1] if ahead.queued else components.before[head]
    cycle = -1
    if behind.heap.size:
        unscanned = behind.heap.item[0]
        if anchor < 0 or order[unscanned] > order[anchor]:
            anchor = unscanned
        if ahead.heap.size and ahead.heap.item[0] == unscanned:
            cycle = unscanned
    while anchor >= 0 and seen(ahead, anchor):
        anchor = components.before[anchor]

    if cycle >= 0:
        unlink(components, cycle)
    for place in range(ahead.queued + behind.queued):
        component = ahead.queue[place] if place < ahead.queued else behind.queue[place - ahead.queued]
        unlink(components, component)
        if seen(ahead, component) and seen(behind, component):
            cycle = component if cycle < 0 else _merge(graph, cycle, component)

    for place in range(ahead.queued - 1, -1, -1):
        if not seen(behind, ahead.queue[place]):
            place_after(components, ahead.queue[place], anchor)
    if cycle >= 0:
        place_after(components, cycle, anchor)
        revise(components, cycle)
        components.recomputed += 1
    for place in range(behind.queued):
        if not seen(ahead, behind.queue[place]):
            place_after(components, behind.queue[place], anchor)


@kernel
def _merge(graph: IndexedGraph, one: int, other: int) -> int:
    """Join two unlinked components under the name and the partial closure of the larger."""
    components = graph.components
    kept, gone = (one, other) if components.size[one] >= components.size[other] else (other, one)
    set_state(graph, gone, UNEXPLORED)
    node = gone
    for _ in range(components.size[gone]):
        components.label[node], components.unsaved[node] = kept, True
        node = components.next_member[node]
    following, preceding = components.next_member, components.previous_member
    kept_end, gone_end = preceding[kept], preceding[gone]
    following[kept_end], preceding[gone] = gone, kept_end
    following[gone_end], preceding[kept] = kept, gone_end
    components.size[kept] += components.size[gone]
    components.repair_work += components.size[gone]
    components.size[gone] = 0
    return kept
