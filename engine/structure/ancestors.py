"""The lowest common ancestors of two nodes: those that reach both, and lead to no other that does.

A node is its own ancestor, and a component is lowest as a whole. The walk goes up from the node that
is earlier in the order, which tends to have fewer ancestors. It takes the latest component first, and
stops wherever a closure has the other node. Where the index cannot tell, one search marks all ancestors
of the node in question, and those marks answer from then on.
"""

from reachdb.engine.adjacency import slots
from reachdb.engine.arrays import Ints
from reachdb.engine.heap import holds, pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import UNKNOWN, YES, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.scratch import Frontier, Scratch, begin, enqueue, seen


def lowest_common_ancestors(network: Network, one: int, other: int) -> Ints:
    """Their ids, which last until the next search."""
    scratch = network.scratch
    return scratch.nodes[: _walk_up(network.graph, scratch, one, other)]


@kernel
def _walk_up(graph: IndexedGraph, scratch: Scratch, one: int, other: int) -> int:
    incoming, components, waiting = graph.edges.incoming, graph.components, scratch.forward.heap
    begin(scratch.forward)
    begin(scratch.backward)
    if components.order[components.label[other]] < components.order[components.label[one]]:
        one, other = other, one
    count = 0
    push(waiting, components.label[one], 0)
    while waiting.size:
        node = component = pop(waiting)
        common = _reaches(graph, scratch.backward, component, other)
        if (
            common
            and component != components.label[one]
            and _leads_lower(graph, scratch, component, one, other)
        ):
            continue
        for _ in range(components.size[component]):
            if common:
                scratch.nodes[count] = node
                count += 1
            else:
                for slot in slots(incoming, node):
                    parent = components.label[incoming.node[slot]]
                    if parent != component and not holds(waiting, parent):
                        push(waiting, parent, -components.order[parent])
            node = components.next_member[node]
    scratch.searches += (scratch.forward.queued > 0) + (scratch.backward.queued > 0)
    return count


@kernel
def _leads_lower(graph: IndexedGraph, scratch: Scratch, component: int, one: int, other: int) -> bool:
    """Whether a successor of the component reaches both nodes."""
    outgoing, components, node = graph.edges.outgoing, graph.components, component
    for _ in range(components.size[component]):
        for slot in slots(outgoing, node):
            child = components.label[outgoing.node[slot]]
            if (
                child != component
                and _reaches(graph, scratch.backward, child, other)
                and _reaches(graph, scratch.forward, child, one)
            ):
                return True
        node = components.next_member[node]
    return False


@kernel
def _reaches(graph: IndexedGraph, ancestors: Frontier, component: int, target: int) -> bool:
    """`ancestors` is kept for this one target. Its heap is left alone."""
    if ancestors.queued == 0:
        verdict = look_up(graph, component, target)
        if verdict != UNKNOWN:
            return verdict == YES
        incoming, done = graph.edges.incoming, 0
        enqueue(ancestors, target)
        while done < ancestors.queued:
            for slot in slots(incoming, ancestors.queue[done]):
                if not seen(ancestors, incoming.node[slot]):
                    enqueue(ancestors, incoming.node[slot])
            done += 1
    return seen(ancestors, component)
