"""Push a unit from a source through the components that it reaches, in their order.

When a component's turn comes, all that will ever arrive at its entries has arrived. Crossing it
multiplies that by (I - Q)^-1, and its members then pass their sums along the edges that leave it.
`sweep_each` stops where it needs Python, and goes on from there when it is called again.
"""

import math

from reachdb.engine.adjacency import degree, find_slot, side_of, slots, total_weight
from reachdb.engine.arrays import Ints
from reachdb.engine.heap import float_priority, pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.lookthrough.dense import cross_dense
from reachdb.engine.lookthrough.model import (
    BACKWARD,
    CONFINED,
    DENSE_SIZE,
    END,
    ENDS_ONLY,
    ENTRY,
    IN_REGION,
    INNER,
    INTEGRATED,
    MARGIN,
    SOURCE_ONLY,
    Sweep,
    divisor,
    is_inner,
)
from reachdb.engine.scratch import begin, enqueue, seen

# Why `sweep_each` returned.
DONE = 0
FULL = 1  # take the rows
NEEDS_SOLVER = 2  # set the values of `members` to all that passes through them
UNBALANCED = 3  # the culprit's weights cancel out
NOT_FINITE = 4  # the culprit's sum overflows
NO_FIRST_RETURN = 5  # V[u, u] is zero, so the walks that avoid u have no sum

RANKED_ROWS = 512  # a source with more is left unsorted, since numpy is then faster than a heap
_NO_COMPONENT = -1


@kernel
def prepare(graph: IndexedGraph, sweep: Sweep, stops: Ints, flags: int, amount: float) -> None:
    sweep.flags, sweep.amount, sweep.culprit = flags, amount, -1
    sweep.finished = sweep.rows = sweep.member_count = sweep.swept = sweep.factors.computed = 0
    sweep.running = False
    begin(sweep.stops)
    for node in stops:
        sweep.stops.mark[node] = sweep.cut[graph.components.label[node]] = sweep.stops.stamp


@kernel(nogil=True)
def sweep_each(graph: IndexedGraph, sweep: Sweep, sources: Ints, counts: Ints) -> int:
    """Append each source's rows, largest first up to RANKED_ROWS of them, and set their number in `counts`."""
    reached = sweep.reached
    while sweep.finished < len(sources):
        source = sources[sweep.finished]
        if not sweep.running:
            sweep.running, sweep.home = True, graph.components.label[source]
            begin(reached)
            _spread(graph, sweep, source, 1.0, _NO_COMPONENT)
        while reached.heap.size or sweep.member_count:
            if not (sweep.member_count or _cross_next(graph, sweep)):
                return NEEDS_SOLVER
            for place in range(sweep.member_count):
                node = sweep.members[place]
                _spread(graph, sweep, node, reached.value[node], graph.components.label[node])
            sweep.member_count = 0
        if sweep.culprit >= 0:
            return UNBALANCED
        if sweep.rows + reached.queued > len(sweep.nodes):
            return FULL
        before = sweep.rows
        outcome = _report(sweep, source)
        if outcome != DONE:
            return outcome
        counts[sweep.finished] = sweep.rows - before
        sweep.swept += reached.queued
        sweep.finished += 1
        sweep.running = False
    return DONE


@kernel
def _spread(graph: IndexedGraph, sweep: Sweep, node: int, value: float, crossed: int) -> None:
    """Pass a node's value along its edges, but for those within the component just crossed."""
    edges, label, reached, flags = graph.edges, graph.components.label, sweep.reached, sweep.flags
    side, sign = side_of(edges, not flags & BACKWARD), -1 if flags & BACKWARD else 1
    total = divisor(edges, sweep, node)
    for slot in slots(side, node):
        neighbour = side.node[slot]
        component = label[neighbour]
        if is_inner(label, sweep, crossed, neighbour):
            continue
        if not seen(reached, neighbour):
            if flags & IN_REGION and not seen(sweep.region, component):
                continue
            enqueue(reached, neighbour)
            reached.value[neighbour], sweep.role[neighbour] = 0, END
            outside = flags & CONFINED != 0 and component != sweep.home
            if not outside and degree(side, neighbour) and not seen(sweep.stops, neighbour):
                sweep.role[neighbour] = ENTRY
                push(reached.heap, neighbour, sign * graph.components.order[component])
        reached.value[neighbour] += value * (total_weight(edges, side, slot) / total)


@kernel
def _cross_next(graph: IndexedGraph, sweep: Sweep) -> bool:
    """Take the next component's entries as `members`, and cross it. False if that takes a solver."""
    edges, components, heap = graph.edges, graph.components, sweep.reached.heap
    component = components.label[heap.item[0]]
    while heap.size and components.label[heap.item[0]] == component:
        sweep.members[sweep.member_count] = pop(heap)
        sweep.member_count += 1
    size = components.size[component]
    if size == 1:
        loop = find_slot(edges, component, component) if edges.self_loops else -1
        if loop < 0:
            return True
        weight = total_weight(edges, edges.outgoing, loop) / divisor(edges, sweep, component)
        if abs(weight) >= 1 - MARGIN:
            return False
        sweep.reached.value[component] /= 1 - weight
        return True
    whole = sweep.cut[component] != sweep.stops.stamp
    if whole:
        node, sweep.member_count = component, size
        for place in range(size):
            _include(sweep, node)
            sweep.members[place] = node
            node = components.next_member[node]
    else:
        _extend_to_stops(graph, sweep)
    return sweep.member_count <= DENSE_SIZE and cross_dense(graph, sweep, component, whole)


@kernel
def _include(sweep: Sweep, member: int) -> None:
    if not seen(sweep.reached, member):
        enqueue(sweep.reached, member)
        sweep.reached.value[member], sweep.role[member] = 0, INNER


@kernel
def _extend_to_stops(graph: IndexedGraph, sweep: Sweep) -> None:
    """Extend `members` to all that they reach within their component without passing a stop."""
    label, outgoing, members = graph.components.label, graph.edges.outgoing, sweep.members
    done = 0
    while done < sweep.member_count:
        for slot in slots(outgoing, members[done]):
            node = outgoing.node[slot]
            if not seen(sweep.reached, node) and is_inner(label, sweep, label[members[0]], node):
                _include(sweep, node)
                members[sweep.member_count] = node
                sweep.member_count += 1
        done += 1


@kernel
def _report(sweep: Sweep, source: int) -> int:
    reached, flags = sweep.reached, sweep.flags
    first, visits = sweep.rows, 1.0
    if flags & INTEGRATED and seen(reached, source) and sweep.role[source] != END:
        visits += reached.value[source]
        if abs(visits) <= MARGIN:
            return NO_FIRST_RETURN
    for place in range(reached.queued):
        node = reached.queue[place]
        if (flags & ENDS_ONLY and sweep.role[node] != END) or (flags & SOURCE_ONLY and node != source):
            continue
        weight = reached.value[node] = reached.value[node] / visits * sweep.amount + 0.0  # never -0.0
        if not math.isfinite(weight):
            sweep.culprit = node
            return NOT_FINITE
        sweep.nodes[sweep.rows], sweep.weights[sweep.rows] = node, weight
        sweep.rows += 1
    if sweep.rows - first <= RANKED_ROWS:
        for row in range(first, sweep.rows):
            push(reached.heap, sweep.nodes[row], float_priority(-abs(sweep.weights[row])))
        for row in range(first, sweep.rows):
            node = pop(reached.heap)
            sweep.nodes[row], sweep.weights[row] = node, reached.value[node]
    return DONE
