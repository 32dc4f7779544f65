"""The cycles through some rows, found in the graph as it stands, with no copy of it.

A depth-first search stays inside the row's corridor. With times it also keeps the earliest moment at which the
path can have been walked: from the row's time on to the end of its window and then, after the one break at which
the cycle starts, up to the row's time again. That rules out most paths, and `qualify` then decides exactly.
"""

import numpy as np

from reachdb.engine.adjacency import Side, greatest_weight, slots
from reachdb.engine.arrays import Bools, Ints, Longs, with_headroom
from reachdb.engine.cycles.corridor import Corridor, find_corridor, new_corridor
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.rows import RowStore, first_in_chain
from reachdb.engine.standing.rule import Rule, deadline_of, is_usable, time_of
from reachdb.engine.struct import Struct
from reachdb.settings import settings

_NEVER = 2  # as a number of breaks
_ROWS_AT_ONCE, _NEARBY = 64, 12  # for prefetching: rows, and nodes on each side of one


class Walk(Struct):
    """Working arrays, by depth where nothing else is said."""

    corridor: Corridor
    on_path: Bools  # by id
    node: Ints
    slot: Ints  # the next to try
    breaks: Ints
    time: Longs  # of the row that leads to the node
    found: Ints  # the nodes of the cycles, end to end
    ends: Ints  # by cycle: where it ends in `found`
    nearby: Ints
    cycles: int = 0
    filled: int = 0


class Walker:
    """Keeps one Walk for all watches of a graph. It holds no ids between searches, so it outlasts renumbering."""

    def __init__(self) -> None:
        self._walk: Walk | None = None

    def walk(self, graph: IndexedGraph, max_length: int) -> Walk:
        walk, label = self._walk, graph.components.label
        if walk is None or len(walk.on_path) < len(label) or len(walk.node) <= max_length:
            depths = max(max_length + 1, len(walk.node) if walk else 0)
            walk = self._walk = _new_walk(with_headroom(len(label)), depths)
        if walk.corridor.label is not label:
            walk.corridor.label = label
        return walk


def _new_walk(nodes: int, depths: int) -> Walk:
    node, slot, breaks = np.zeros((3, depths), np.int32)
    found, ends = np.zeros((2, settings.cycle_output_nodes), np.int32)
    return Walk(
        corridor=new_corridor(nodes),
        on_path=np.zeros(nodes, np.bool_),
        node=node,
        slot=slot,
        breaks=breaks,
        time=np.zeros(depths, np.int64),
        found=found,
        ends=ends,
        nearby=np.zeros(_ROWS_AT_ONCE * _NEARBY, np.int32),
    )


@kernel
def _earliest(
    rows: RowStore, rule: Rule, first: int, source: int, target: int, breaks: int, time: int
) -> tuple[int, int]:
    """The breaks so far and the time of the pair's earliest row that can follow, on a cycle through `first`."""
    start, deadline = time_of(rule, first), deadline_of(rule, first)
    best_breaks, best = _NEVER, 0
    row = first_in_chain(rows, source, target)
    while row >= 0:
        if rows.source[row] == source and rows.target[row] == target and is_usable(rows, rule, row):
            own, needed = time_of(rule, row), _NEVER
            if breaks == 0 and time <= own <= deadline:
                needed = 0
            elif own <= start <= deadline_of(rule, row) and (breaks == 0 or time <= own):
                needed = 1
            if needed < best_breaks or (needed == best_breaks and own < best):
                best_breaks, best = needed, own
        row = rows.next[row] - 1
    return best_breaks, best


@kernel
def _emit(walk: Walk, length: int) -> bool:
    if walk.filled + length > len(walk.found):
        return False
    for depth in range(length):
        walk.found[walk.filled + depth] = walk.node[depth]
    walk.filled += length
    walk.ends[walk.cycles] = walk.filled
    walk.cycles += 1
    return True


@kernel
def _through(graph: IndexedGraph, rows: RowStore, rule: Rule, walk: Walk, first: int, limit: int) -> bool:
    """Add the cycles that may go through one row. False if the output is full, or the work reaches the limit."""
    edges, corridor, bound = graph.edges, walk.corridor, rule.max_length
    head, step, outgoing = rows.source[first] + 0, rows.target[first] + 0, graph.edges.outgoing
    walk.node[0] = head
    if head == step:
        return rule.min_length > 1 or _emit(walk, 1)
    if bound == 1 or graph.components.label[head] != graph.components.label[step]:
        return True
    find_corridor(corridor, outgoing, edges.incoming, head, step, bound)
    spare, timed = corridor.behind.spare, rule.timed
    if not spare[step]:
        return True
    walk.node[1], walk.slot[1], walk.breaks[1] = step, outgoing.bounds[2 * step], 0
    walk.time[1] = time_of(rule, first) if timed else 0
    walk.on_path[step] = True
    depth, going = 1, True
    while depth:
        node, slot = walk.node[depth], walk.slot[depth] + 0
        end = outgoing.bounds[2 * node + 1] if going else 0
        while slot < end and spare[outgoing.node[slot]] <= depth:
            slot += 1
        corridor.work += 8 + slot - walk.slot[depth]
        if slot >= end:
            walk.on_path[node] = False
            depth -= 1
            continue
        walk.slot[depth], going = slot + 1, corridor.work < limit
        following, breaks, time = outgoing.node[slot], 0, 0
        if walk.on_path[following] or greatest_weight(edges, outgoing, slot) < rule.min_weight:
            continue
        if timed:
            breaks, time = _earliest(rows, rule, first, node, following, walk.breaks[depth], walk.time[depth])
        if breaks == _NEVER:
            continue
        if following != head:
            depth += 1
            walk.node[depth], walk.slot[depth] = following, outgoing.bounds[2 * following]
            walk.breaks[depth], walk.time[depth], walk.on_path[following] = breaks, time, True
        elif depth + 1 >= rule.min_length and not _emit(walk, depth + 1):
            going = False
    return going


@kernel
def _prefetch_ball(side: Side, label: Ints, corridor: Corridor, ball: Ints, count: int) -> None:
    """Ask for what the searches from `ball[:count]` will read, level by level, so that they wait together."""
    done = 0
    while done < count:
        level, done = done, count
        for at in range(level, done):
            prefetch(side.node, side.bounds[2 * ball[at]])
        for at in range(level, done):
            for slot in slots(side, ball[at]):
                if count == len(ball):
                    return
                node = ball[count] = side.node[slot]
                count += 1
                prefetch(side.bounds, 2 * node)
                prefetch(label, node)
                prefetch(corridor.ahead.spare, node)
                prefetch(corridor.behind.spare, node)


@kernel
def _prefetch_corridors(graph: IndexedGraph, rows: RowStore, walk: Walk, written: Ints) -> None:
    """A commit leaves the caches cold, and a search would then spend nine tenths of its time on waiting."""
    label, edges = graph.components.label, graph.edges
    for at in range(len(written)):
        prefetch(rows.weight, written[at])
        prefetch(label, rows.source[written[at]])
        prefetch(label, rows.target[written[at]])
    for way in range(2):
        side, ends = (edges.incoming, rows.source) if way else (edges.outgoing, rows.target)
        count = 0
        for at in range(len(written)):
            row = written[at]
            if rows.weight[row] == rows.weight[row] and label[rows.source[row]] == label[rows.target[row]]:
                walk.nearby[count] = ends[row]
                prefetch(side.bounds, 2 * ends[row])
                count += 1
        _prefetch_ball(side, label, walk.corridor, walk.nearby[: _NEARBY * count], count)


@kernel
def search(graph: IndexedGraph, rows: RowStore, rule: Rule, walk: Walk, written: Ints, work: int) -> int:
    """List in `walk` the cycles that may go through these rows. Returns for how many rows output and work sufficed."""
    walk.cycles = walk.filled = walk.corridor.work = 0
    for at in range(len(written)):
        if at % _ROWS_AT_ONCE == 0:
            _prefetch_corridors(graph, rows, walk, written[at : at + _ROWS_AT_ONCE])
        cycles, filled = walk.cycles, walk.filled
        if is_usable(rows, rule, written[at]) and not _through(graph, rows, rule, walk, written[at], work):
            walk.cycles, walk.filled = cycles, filled
            return at
    return len(written)
