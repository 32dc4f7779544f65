"""Whether one node reaches another: from the index if it knows, or else by a search from both ends.

The search runs over components. The forward side takes the earliest one in the order and the
backward side the latest, so it ends as soon as they pass each other (Haeupler et al., 2012). The
side with less work goes next, so a giant component is met from both sides and seldom entered.

A source remembers the target that its last search found, as a shortcut for later searches. So a
question about the ends of a path that keeps growing costs the growth, and not the path.
"""

from reachdb.engine.adjacency import Side, degree, side_of, slots
from reachdb.engine.heap import pop, push
from reachdb.engine.index import roaring
from reachdb.engine.index.closures import worth_exploring
from reachdb.engine.index.model import COMPLETE, UNEXPLORED, IndexedGraph
from reachdb.engine.index.summary import confirms, denies
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Frontier, Scratch, begin, enqueue, seen

NO, YES, UNKNOWN = 0, 1, 2
NO_TARGET = -1


@kernel
def look_up(graph: IndexedGraph, component: int, target: int) -> int:
    """What the index knows about a component reaching a node: NO, YES or UNKNOWN."""
    components, closures = graph.components, graph.closures
    if confirms(closures.summaries, component, target):
        return YES
    if denies(closures.summaries, component, target):
        return NO
    goal = components.label[target]
    if components.order[component] >= components.order[goal]:
        return YES if component == goal else NO
    state = closures.state[component]
    if state != UNEXPLORED and roaring.contains(closures.arena, closures.offset[component], target):
        return YES
    return NO if state == COMPLETE else UNKNOWN


@kernel
def cost_of(graph: IndexedGraph, component: int, forward: bool) -> int:
    """An estimate of the slots that scanning a component takes."""
    edges, others = graph.edges, graph.components.size[component] - 1
    own = 1 + degree(side_of(edges, forward), component)
    return own + others * (2 + 2 * edges.pairs // edges.nodes) if others else own


@kernel
def search(graph: IndexedGraph, scratch: Scratch, start: int, goal: int, target: int, trusted: bool) -> bool:
    """Whether component `start` reaches the later `goal`. Unless `trusted`, its own closure is not used.

    Given a `target` in `goal`, closures prune the search, and it stops at the first path. With
    NO_TARGET it goes on until the sides pass each other. Each side's queue then lists the components
    that it scanned, and its heap holds those that it only saw.
    """
    components, ahead, behind = graph.components, scratch.forward, scratch.backward
    order = components.order
    begin(ahead)
    begin(behind)
    ahead.mark[start], behind.mark[goal] = ahead.stamp, behind.stamp
    push(ahead.heap, start, order[start])
    push(behind.heap, goal, -order[goal])
    met = False
    while ahead.heap.size and behind.heap.size and ahead.heap.priority[0] < -behind.heap.priority[0]:
        forward = ahead.work + cost_of(graph, ahead.heap.item[0], True) <= behind.work + cost_of(
            graph, behind.heap.item[0], False
        )
        near, far, sign, end = (ahead, behind, 1, goal) if forward else (behind, ahead, -1, start)
        side = side_of(graph.edges, forward)
        node = pop(near.heap)
        enqueue(near, node)
        if trusted and _joined_by_index(graph, scratch, start, goal, node, forward):
            return True
        for _ in range(components.size[node]):
            near.work += 1 + degree(side, node)
            for slot in slots(side, node):
                found = components.label[side.node[slot]]
                if seen(near, found) or sign * order[found] > sign * order[end]:
                    continue
                met |= seen(far, found)
                if target != NO_TARGET:
                    verdict = look_up(graph, found, target) if forward else UNKNOWN
                    if met or verdict == YES:
                        return True
                    if verdict == NO:
                        continue
                near.mark[found] = near.stamp
                push(near.heap, found, sign * order[found])
            node = components.next_member[node]
    return met


@kernel
def _joined_by_index(
    graph: IndexedGraph, scratch: Scratch, start: int, goal: int, component: int, forward: bool
) -> bool:
    """Whether the index joins the two sides at a component. A shortcut that does not is one more edge."""
    if not forward:
        return look_up(graph, start, component) == YES
    if not graph.closures.shortcut[component]:
        return False
    found, order = graph.components.label[graph.closures.shortcut[component] - 1], graph.components.order
    if order[found] < order[goal] and not seen(scratch.forward, found):
        scratch.forward.mark[found] = scratch.forward.stamp
        push(scratch.forward.heap, found, order[found])
    return seen(scratch.backward, found)


@kernel
def _search_for_query(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> bool:
    label = graph.components.label
    explored = graph.closures.state[label[source]] != UNEXPLORED
    found = search(graph, scratch, label[source], label[target], target, explored)
    scratch.searches += 1
    scratch.searched += 2 + scratch.forward.work + scratch.backward.work
    return found


@kernel
def reaches(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> bool:
    """The exact answer. It changes nothing in the graph, so threads may ask at once."""
    verdict = look_up(graph, graph.components.label[source], target)
    return _search_for_query(graph, scratch, source, target) if verdict == UNKNOWN else verdict == YES


@kernel
def ask(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> int:
    """NO or YES, or UNKNOWN where the caller should explore from the source first."""
    closures, component = graph.closures, graph.components.label[source]
    verdict = look_up(graph, component, target)
    if verdict != UNKNOWN or worth_exploring(closures, scratch):
        return verdict
    if not _search_for_query(graph, scratch, source, target):
        return NO
    if closures.state[component] != UNEXPLORED:
        closures.shortcut[component] = target + 1
    return YES


@kernel
def queue_reached(side: Side, frontier: Frontier, start: int) -> None:
    """Queue all nodes that `start` leads to along this side, without the index."""
    begin(frontier)
    enqueue(frontier, start)
    done = 0
    while done < frontier.queued:
        for slot in slots(side, frontier.queue[done]):
            if not seen(frontier, side.node[slot]):
                enqueue(frontier, side.node[slot])
        done += 1
