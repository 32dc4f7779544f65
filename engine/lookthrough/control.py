"""Control: a node falls to a group once the stakes of the group and of all that it controls suffice.

Nodes are judged in component order, so that every stake from outside a component, a negative one
too, is counted first. Within a component they are judged in rounds, and control is never lost.
"""

from reachdb.engine.adjacency import slots, total_weight
from reachdb.engine.arrays import Ints
from reachdb.engine.heap import pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.lookthrough.model import MARGIN
from reachdb.engine.network import Network
from reachdb.engine.scratch import Scratch, begin, enqueue, seen


def controlled(network: Network, group: Ints, threshold: float, inclusive: bool) -> Ints:
    """The ids that the group controls, without its own."""
    # Stakes of 0.1, 0.2 and 0.2 are exactly half, in whatever order they are added.
    least = threshold * (1 - MARGIN) if inclusive else threshold * (1 + MARGIN)
    given = _take_control(network.graph, network.scratch, group, least, inclusive)
    return network.scratch.forward.queue[given : network.scratch.forward.queued]


@kernel
def _take_control(graph: IndexedGraph, scratch: Scratch, group: Ints, least: float, inclusive: bool) -> int:
    """Queue the group and then what it controls in `scratch.forward`. Returns the size of the group."""
    edges, components, taken, held = graph.edges, graph.components, scratch.forward, scratch.backward
    begin(taken)
    begin(held)
    for node in group:
        if not seen(taken, node):
            enqueue(taken, node)
    given, counted = taken.queued, 0
    while counted < taken.queued or held.heap.size:
        while counted < taken.queued:
            for slot in slots(edges.outgoing, taken.queue[counted]):
                company = edges.outgoing.node[slot]
                if not seen(held, company):
                    held.mark[company], held.value[company] = held.stamp, 0
                held.value[company] += total_weight(edges, edges.outgoing, slot)
                if not seen(taken, company):
                    push(held.heap, company, components.order[components.label[company]])
            counted += 1
        turn = held.heap.priority[0]
        while held.heap.size and held.heap.priority[0] == turn:
            company = pop(held.heap)
            if held.value[company] > least or (inclusive and held.value[company] == least):
                enqueue(taken, company)
    return given
