"""The Endpoint Inward Algorithm: each simple cycle of bounded length once, from its two halves.

A cycle's head is its least node. A cycle of n edges is a path of ceil(n / 2) edges that ascends
from the head, merged at its end with one of floor(n / 2) edges that descends to the head, the two
disjoint inside. Both stay within the head's corridor. The descending halves of one head are kept
in a tree, listed by their far end, and the ascending ones are walked depth first.

The tree has a fixed size. Where a level does not fit, the descending halves end before it and the
ascending ones grow longer. All state is in the Search, so it can pause anywhere.
"""

import numpy as np

from reachdb.engine.adjacency import degree, slots
from reachdb.engine.arrays import Bools, Floats, Ints, Longs
from reachdb.engine.cycles.corridor import ANY_STEP, Corridor, find_corridor, new_corridor
from reachdb.engine.cycles.job import COUNTS, WEIGHTS, Job
from reachdb.engine.cycles.transfers import NO_CHOICE, Choice, choose_rows, may_qualify
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct
from reachdb.settings import settings

_TREE_WORK = 1 << 25
_NODE, _PARENT, _SLOT, _LENGTH, _NEXT, _HALF = range(6)  # the words of a half, and their number


class Search(Struct):
    """One thread's progress through the units from `unit` to `last_unit`."""

    job: Job
    corridor: Corridor
    choice: Choice
    unit: int = 0
    last_unit: int = 0
    head: int = -1
    work: int = 0

    halves: Ints  # the descending ones, each named by its first word. Half 0 is the head alone
    halves_end: int = 0
    longest_half: int = 0
    first_half: Ints  # by node: 1 + the first of the halves that start there, or 0
    half: int = -1  # the next to merge with the ascending path

    path: Ints  # the ascending one, from the head
    cursor: Ints  # by depth: the slot after the one that the path takes
    stop: Ints
    on_path: Bools
    depth: int = 0

    counts: Longs  # by length
    nodes: Ints  # of the cycles found, as places in the order of the keys
    offsets: Ints
    weights: Floats
    found: int = 0


def new_search(job: Job) -> Search:
    nodes, length = len(job.pruned.place), job.max_length + 1
    output = 0 if job.wanted == COUNTS else settings.cycle_output_nodes + length
    path, cursor, stop, cycle, chosen = np.zeros((5, length), np.int32)
    offsets = np.empty(output + 1, np.int32)
    offsets[0] = 0
    return Search(
        job=job,
        corridor=new_corridor(nodes),
        choice=Choice(slots=cycle, chosen=chosen, failed=np.zeros(len(job.rows.weight), np.int64)),
        halves=np.empty(_HALF * (settings.max_half_paths + nodes), np.int32),
        first_half=np.zeros(nodes, np.int32),
        path=path,
        cursor=cursor,
        stop=stop,
        on_path=np.zeros(nodes, np.bool_),
        counts=np.zeros(length, np.int64),
        nodes=np.empty(output, np.int32),
        offsets=offsets,
        weights=np.empty(output if job.wanted == WEIGHTS else 0),
    )


@kernel
def _list_slots(search: Search, half: int, place: int) -> int:
    """Write the slots of a descending half into the choice, from `place` on. Returns where they end."""
    while half:
        search.choice.slots[place] = search.halves[half + _SLOT]
        half, place = search.halves[half + _PARENT], place + 1
    return place


@kernel
def _add_level(search: Search, level: int, length: int) -> int:
    """Extend the halves from `level` on by one edge. Returns where the new ones end, or -1 if they are too many."""
    halves, incoming, rows = search.halves, search.job.pruned.incoming, search.job.rows
    spare, end, work = search.corridor.ahead.spare, search.halves_end, 0
    for parent in range(level, search.halves_end, _HALF):
        work += length * degree(incoming, halves[parent + _NODE])
        if length > 1 and work > _TREE_WORK:
            end = -1
            break
        for slot in slots(incoming, halves[parent + _NODE]):
            node = incoming.node[slot]
            if node <= search.head:
                break
            if spare[node] < length:
                continue
            earlier = parent
            while earlier and halves[earlier + _NODE] != node:
                earlier = halves[earlier + _PARENT]
            if earlier:
                continue
            if end == len(halves):
                return -1
            halves[end + _NODE], halves[end + _PARENT], halves[end + _LENGTH] = node, parent, length
            halves[end + _SLOT] = incoming.twin[slot] if len(incoming.twin) else 0
            if not len(rows.first) or may_qualify(rows, search.choice.slots, _list_slots(search, end, 0)):
                end += _HALF
    search.work += work // length
    return end


@kernel
def _prepare_head(search: Search, head: int) -> None:
    """Find the corridor, and the descending halves."""
    job, halves, first_half = search.job, search.halves, search.first_half
    for half in range(0, search.halves_end, _HALF):
        first_half[halves[half + _NODE]] = 0
    search.corridor.work = 0
    find_corridor(search.corridor, job.pruned.outgoing, job.pruned.incoming, head, ANY_STEP, job.max_length)
    search.work += search.corridor.work
    search.head = halves[_NODE] = head
    halves[_LENGTH], search.halves_end, search.longest_half = 0, _HALF, job.max_length // 2
    level = 0
    for length in range(1, job.max_length // 2 + 1):
        end = _add_level(search, level, length)
        if end < 0:
            search.longest_half = length - 1
        if end <= search.halves_end:
            break
        level, search.halves_end = search.halves_end, end
    for half in range(0, search.halves_end, _HALF):
        halves[half + _NEXT] = first_half[halves[half + _NODE]] - 1
        first_half[halves[half + _NODE]] = half + 1


@kernel
def _record(search: Search, depth: int, half: int) -> None:
    """Count and write the cycle of the ascending path and this half, if it passes the filter."""
    job, choice = search.job, search.choice
    outgoing, length = job.pruned.outgoing, depth + search.halves[half + _LENGTH]
    for place in range(depth):
        choice.slots[place] = search.cursor[place] - 1
    smallest = np.inf
    if len(outgoing.weight):
        _list_slots(search, half, depth)
    if len(job.rows.first):
        choice.work = length
        smallest = choose_rows(job.rows, choice, length, job.wanted == WEIGHTS)
        search.work += choice.work
        if smallest == NO_CHOICE:
            return
    elif job.wanted == WEIGHTS:
        for place in range(length):
            smallest = min(smallest, outgoing.weight[choice.slots[place]])
    search.counts[length] += 1
    if job.wanted == COUNTS:
        return

    cycle, least = choice.chosen, 0
    for place in range(length):
        if place < depth:
            node = search.path[place]
        else:
            node, half = search.halves[half + _NODE], search.halves[half + _PARENT]
        cycle[place] = job.pruned.place[node]
        least = place if cycle[place] < cycle[least] else least
    start = search.offsets[search.found]
    for place in range(length):
        search.nodes[start + place] = cycle[place + least - (length if place + least >= length else 0)]
    if job.wanted == WEIGHTS:
        search.weights[search.found] = smallest
    search.found += 1
    search.offsets[search.found] = start + length


@kernel
def _merge(search: Search, depth: int, half: int, budget: int) -> int:
    """Merge the ascending path with the halves from this one on. Returns the one to go on with, or -1."""
    job, halves, on_path = search.job, search.halves, search.on_path
    only_counting = job.wanted == COUNTS and not len(job.rows.first)
    room = len(search.nodes) - job.max_length if job.wanted != COUNTS else 1
    while half >= 0 and search.work < budget and search.offsets[search.found] < room:
        search.work += 4
        length = depth + halves[half + _LENGTH]
        if job.min_length <= length <= job.max_length and length - depth == min(
            length >> 1, search.longest_half
        ):
            inner = halves[half + _PARENT] if half else 0
            while inner and not on_path[halves[inner + _NODE]]:
                inner = halves[inner + _PARENT]
            if inner == 0 and only_counting:
                search.counts[length] += 1
            elif inner == 0:
                _record(search, depth, half)
        half = halves[half + _NEXT]
    return half


@kernel(nogil=True)
def advance(search: Search, work: int) -> bool:
    """Search on until so much more work is done or the output is full. True once the units are finished."""
    job, path, cursor, stop, on_path = search.job, search.path, search.cursor, search.stop, search.on_path
    outgoing, spare, units = job.pruned.outgoing, search.corridor.behind.spare, job.units
    neighbours, depth, half, budget = outgoing.node, search.depth, search.half, search.work + work
    finished = False
    while not finished and search.work < budget:
        if half >= 0:
            half = _merge(search, depth, half, budget)
            if half >= 0:
                break
        slot, end, node = cursor[depth] + 0, stop[depth] + 0, 0
        while slot < end:
            node = neighbours[np.uint32(slot)]
            if depth and node <= search.head:
                end = slot
            elif spare[np.uint32(node)] > depth and not on_path[np.uint32(node)]:
                break
            else:
                slot += 1
        search.work += 4 + slot - cursor[depth]
        if slot < end:
            cursor[depth] = slot + 1
            if len(job.rows.first):
                for place in range(depth + 1):
                    search.choice.slots[place] = cursor[place] - 1
                search.work += depth
                if not may_qualify(job.rows, search.choice.slots, depth + 1):
                    continue
            depth += 1
            path[depth], on_path[node], half = node, True, search.first_half[node] - 1
            cursor[depth] = stop[depth] = 0
            if depth < job.max_length - search.longest_half and node != search.head:
                cursor[depth], stop[depth] = outgoing.bounds[2 * node], outgoing.bounds[2 * node + 1]
        elif depth:
            on_path[path[depth]] = False
            depth -= 1
        elif search.unit < search.last_unit:
            if units.head[search.unit] != search.head:
                _prepare_head(search, units.head[search.unit])
            path[0], cursor[0], stop[0] = search.head, units.start[search.unit], units.stop[search.unit]
            search.unit += 1
        else:
            cursor[0], finished = stop[0], True
    search.depth, search.half = depth, half
    return finished
