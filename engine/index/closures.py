"""Compute closures where they are missing, and demote them where an edit has outdated them.

Exploring from a root works through its wavefront and completes every component on it, successors
first, each as the union of its successors' closures. So one query's work serves all later ones.

Exploring pays only if the bitmaps last. Each one that an edit demotes is charged to `credit`, and
while that is negative queries search instead, which earns it back. A loop that keeps outdating
the index thus spends less on repair than on searching, and a quiet graph ends fully indexed.

Between edits, a wavefront that is too large for one query is left to a sweep through the order, of
which each open question does a slice.
"""

from reachdb.engine.adjacency import degree, slots
from reachdb.engine.arrays import Longs
from reachdb.engine.heap import pop, push
from reachdb.engine.index import roaring
from reachdb.engine.index.arena import worth_compacting
from reachdb.engine.index.model import COMPLETE, UNEXPLORED, Closures, IndexedGraph
from reachdb.engine.index.roaring import STOP_BITS, append_run
from reachdb.engine.index.summary import MASK, RUN, summarize
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.scratch import Scratch, begin, enqueue, seen

# Work is counted in slots scanned by a search.
_WORK_PER_BITMAP = 16
_SEARCH_WORK_PER_CREDIT = 2
_MAX_CREDIT = 1 << 16
_BYTES_LIKE_A_NODE = 64  # of a bitmap, in the time that computing it takes


@kernel
def worth_exploring(closures: Closures, scratch: Scratch) -> bool:
    """Credit the searches made so far, and tell whether the next open question should explore."""
    credit = closures.credit + scratch.searched // _SEARCH_WORK_PER_CREDIT
    closures.credit = credit if credit < _MAX_CREDIT else _MAX_CREDIT
    scratch.searched = 0
    closures.full = closures.full and not worth_compacting(closures)
    return credit >= 0 and not closures.full


def full_credit(closures: Closures) -> None:
    closures.credit = _MAX_CREDIT


@kernel
def _merge_last_lists(runs: Longs, left: int, right: int, end: int) -> int:
    """Replace the lists `runs[left:right]` and `runs[right:end]` by their union. Returns its end."""
    one, other, merged = left, right, end
    while one < right or other < end:
        if other == end or (one < right and runs[one] < runs[other]):
            run, one = runs[one], one + 1
        else:
            run, other = runs[other], other + 1
        merged = append_run(runs, end, merged, run >> 32, run & STOP_BITS)
    for place in range(merged - end):
        runs[left + place] = runs[end + place]
    return left + merged - end


@kernel
def _settle(scratch: Scratch, end: int, everything: bool) -> int:
    """Merge the stacked lists of runs until each is more than twice as long as the next.

    That bounds both their total length and how often a run is copied. `scratch.nodes` holds their starts.
    """
    starts = scratch.nodes
    while scratch.listed > 1:
        left, right = starts[scratch.listed - 2], starts[scratch.listed - 1]
        if not everything and right - left > 2 * (end - right):
            break
        end = _merge_last_lists(scratch.runs, left, right, end)
        scratch.listed -= 1
    return end


@kernel
def complete(graph: IndexedGraph, scratch: Scratch, component: int) -> bool:
    """Compute the closure of a component. False if a successor is not complete, or if it does not fit."""
    outgoing, components, closures = graph.edges.outgoing, graph.components, graph.closures
    runs, merged = scratch.runs, scratch.backward
    begin(merged)
    scratch.listed = end = 0
    node = component
    for _ in range(components.size[component]):
        for slot in slots(outgoing, node):
            successor = components.label[outgoing.node[slot]]
            if successor != component and not seen(merged, successor):
                if closures.state[successor] != COMPLETE:
                    return False
                merged.mark[successor] = merged.stamp
                scratch.nodes[scratch.listed] = end
                scratch.listed += 1
                end = _settle(
                    scratch, roaring.read_runs(closures.arena, closures.offset[successor], runs, end), False
                )
        if end == 0 or node < runs[end - 1] & STOP_BITS:
            scratch.nodes[scratch.listed] = end
            scratch.listed += 1
        end = _settle(
            scratch, append_run(runs, scratch.nodes[scratch.listed - 1], end, node, node + 1), False
        )
        node = components.next_member[node]

    end = _settle(scratch, end, True)
    size = roaring.write(runs, end, closures.arena, closures.used)
    if closures.used + size > len(closures.arena):
        closures.wanted = size
        return False
    closures.live += size - closures.length[component]
    closures.offset[component], closures.length[component] = closures.used, size
    closures.state[component] = COMPLETE
    summarize(closures.summaries, component, runs, end)
    closures.used += size
    closures.complete += 1
    closures.computed += 1
    components.unsaved[component] = True
    return True


@kernel
def _prefetch_successors(graph: IndexedGraph, scratch: Scratch, node: int) -> None:
    """Ask for what completing the next few ids will read. Just after numbering, those come next."""
    outgoing, closures, last = graph.edges.outgoing, graph.closures, graph.edges.nodes - 1
    for slot in slots(outgoing, node + 4 if node + 4 < last else last):
        successor = outgoing.node[slot]
        prefetch(graph.components.label, successor)
        prefetch(scratch.backward.mark, successor)
        prefetch(closures.offset, successor)
    for slot in slots(outgoing, node + 2 if node + 2 < last else last):
        prefetch(closures.arena, closures.offset[outgoing.node[slot]])


@kernel(nogil=True)
def complete_in_order(graph: IndexedGraph, scratch: Scratch, component: int, most: int) -> int:
    """Complete up to `most` components, from this one back to the first. Returns the next one, or -1."""
    for _ in range(most):
        if component < 0:
            break
        if graph.closures.state[component] != COMPLETE:
            _prefetch_successors(graph, scratch, component)
            if not complete(graph, scratch, component):
                break
        component = graph.components.before[component]
    return component


@kernel
def _effort(graph: IndexedGraph, component: int) -> int:
    """What completing it took, counted in nodes."""
    return graph.components.size[component] + graph.closures.length[component] // _BYTES_LIKE_A_NODE


@kernel
def sweep(graph: IndexedGraph, scratch: Scratch, component: int, most: int) -> int:
    """`complete_in_order` where edits have come between the calls. It passes over what they have undone."""
    components, closures = graph.components, graph.closures
    if not components.size[component]:  # it has been merged or removed
        return -1
    while component >= 0 and most > 0:
        if closures.state[component] == COMPLETE:
            closures.credit, most = closures.credit - 1, most - 1
        elif complete(graph, scratch, component):
            most -= _effort(graph, component)
        elif closures.wanted:
            break
        else:
            closures.credit -= components.size[component]
            most -= components.size[component]
        component = components.before[component]
    return component


@kernel
def find_wavefront(graph: IndexedGraph, scratch: Scratch, root: int, most: int) -> bool:
    """Put the root and all incomplete components that it reaches in the forward heap, latest on top.

    False if they have more than `most` nodes, which are then charged to the credit.
    """
    outgoing, components, frontier = graph.edges.outgoing, graph.components, scratch.forward
    begin(frontier)
    enqueue(frontier, root)
    done = nodes = 0
    while done < frontier.queued:
        node = component = frontier.queue[done] + 0
        if nodes + components.size[component] > most:
            graph.closures.credit -= nodes
            return False
        done, nodes = done + 1, nodes + components.size[component]
        push(frontier.heap, component, -components.order[component])
        for _ in range(components.size[component]):
            for slot in slots(outgoing, node):
                successor = components.label[outgoing.node[slot]]
                if graph.closures.state[successor] != COMPLETE and not seen(frontier, successor):
                    enqueue(frontier, successor)
            node = components.next_member[node]
    return True


@kernel
def complete_wavefront(graph: IndexedGraph, scratch: Scratch, most: int) -> bool:
    """Complete what `find_wavefront` found, with the effort of about `most` nodes. True once none is left."""
    heap = scratch.forward.heap
    while most > 0 and heap.size and complete(graph, scratch, heap.item[0]):
        most -= _effort(graph, heap.item[0])
        pop(heap)
    return heap.size == 0


@kernel
def set_state(graph: IndexedGraph, component: int, state: int) -> None:
    """Lower one component's state, without regard to its ancestors."""
    closures = graph.closures
    if closures.state[component] == COMPLETE:
        closures.complete -= 1
        closures.credit -= _WORK_PER_BITMAP + closures.length[component] // 4
    if state == UNEXPLORED:
        closures.live -= closures.length[component]
        closures.length[component] = closures.shortcut[component] = 0
        closures.summaries[2 * component + RUN] = 0
    closures.state[component], closures.summaries[2 * component + MASK] = state, 0
    graph.components.unsaved[component] = True


@kernel
def demote(graph: IndexedGraph, scratch: Scratch, component: int, state: int) -> None:
    """Lower a component and its ancestors to `state`. It stops at those that are that low already."""
    edges, components, closures = graph.edges, graph.components, graph.closures
    if closures.state[component] <= state:
        return
    stack = scratch.backward.queue
    set_state(graph, component, state)
    stack[0], height = component, 1
    while height:
        height -= 1
        node = stack[height] + 0
        for _ in range(components.size[node]):
            closures.credit -= degree(edges.incoming, node) + degree(edges.outgoing, node)
            components.repair_work += 1 + degree(edges.incoming, node)
            for slot in slots(edges.incoming, node):
                predecessor = components.label[edges.incoming.node[slot]]
                if closures.state[predecessor] > state:
                    set_state(graph, predecessor, state)
                    stack[height] = predecessor
                    height += 1
            node = components.next_member[node]
