"""Filters that tie a cycle's edges to each other: ratios of amounts, and order in time.

A cycle qualifies if one row can be chosen for each edge so that every row may follow the one
before. With times, the choice starts at any edge and ends within the window. Without them a cycle
has no start, so the first row must also follow the last.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.cycles.corridor import NO_IDS
from reachdb.engine.cycles.snapshot import NO_WEIGHTS, Snapshot, slot_of
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

NO_CHOICE = -np.inf
NO_TIMES = np.empty(0, np.int64)


class Rows(Struct):
    """The rows of each edge of a snapshot, by rising time or, without times, by rising weight."""

    first: Ints  # by outgoing slot, and one more: the edge's first row
    weight: Floats  # positive, if ratios are bounded
    time: Longs
    deadline: Longs  # the end of a window that opens with this row
    timed: bool = False
    min_ratio: float = 0.0
    max_ratio: float = np.inf


class Choice(Struct):
    """One thread's working arrays."""

    slots: Ints  # the edges in question, in their order along the cycle
    chosen: Ints
    failed: Longs  # by row: `stamp` if no choice can be completed from it
    stamp: int = 0
    work: int = 0


class RowBatch(NamedTuple):
    sources: Ints  # nodes of the snapshot, or -1
    targets: Ints
    weight: Floats
    time: Longs
    deadline: Longs


NO_FILTER = Rows(first=NO_IDS, weight=NO_WEIGHTS, time=NO_TIMES, deadline=NO_TIMES)


def single_rows(snapshot: Snapshot) -> Rows:
    """The rows of a weighted snapshot that has no parallel ones."""
    weight = snapshot.outgoing.weight
    first = np.arange(len(weight) + 1, dtype=np.int32)
    return Rows(first=first, weight=weight, time=NO_TIMES, deadline=NO_TIMES)


def gather_rows(snapshot: Snapshot, batches: Iterable[RowBatch], timed: bool) -> Rows:
    """Group rows, which arrive in rising order, by their edge. Those of other edges are dropped."""
    first, kept = np.zeros(len(snapshot.outgoing.node) + 1, np.int32), []
    for batch in batches:
        slots = np.empty(len(batch.sources), np.int32)
        _count_rows(snapshot, batch.sources, batch.targets, slots, first)
        inside = slots >= 0
        kept.append((slots[inside], [column[inside] for column in batch[2 : 5 if timed else 3]]))
    first.cumsum(out=first)
    time, deadline = np.empty((2, first[-1] if timed else 0), np.int64)
    rows = Rows(first=first, weight=np.empty(first[-1]), time=time, deadline=deadline, timed=timed)
    while kept:
        slots, columns = kept.pop()
        _place_rows(slots, first)
        for into, column in zip((rows.weight, time, deadline), columns, strict=False):
            into[slots] = column
    return rows


@kernel(nogil=True)
def _count_rows(snapshot: Snapshot, sources: Ints, targets: Ints, slots: Ints, counts: Ints) -> None:
    for row in range(len(sources)):
        slots[row] = slot_of(snapshot, sources[row], targets[row]) if sources[row] >= 0 else -1
        if slots[row] >= 0:
            counts[slots[row]] += 1


@kernel(nogil=True)
def _place_rows(slots: Ints, ends: Ints) -> None:
    """Replace each slot by the place of its row, filling every edge from its end."""
    for row in range(len(slots) - 1, -1, -1):
        ends[slots[row]] -= 1
        slots[row] = ends[slots[row]]


@kernel
def _too_early(rows: Rows, before: int, row: int) -> bool:
    if rows.timed:
        return rows.time[row] < rows.time[before]
    return rows.weight[row] / rows.weight[before] < rows.min_ratio


@kernel
def _in_ratio(rows: Rows, before: int, row: int) -> bool:
    if rows.min_ratio == 0 and rows.max_ratio == np.inf:
        return True
    return rows.min_ratio <= rows.weight[row] / rows.weight[before] <= rows.max_ratio


@kernel
def may_qualify(rows: Rows, slots: Ints, count: int) -> bool:
    """False if no cycle that has this path of edges in it can qualify. A quick test, not an exact one."""
    breaks, opens, closes = 0, -(2**63), 2**63 - 1
    before = end_before = 0
    for place in range(count):
        first, end = rows.first[slots[place]] + 0, rows.first[slots[place] + 1] + 0
        if first == end:
            return False
        if rows.timed:
            opens, closes = max(opens, rows.time[first]), min(closes, rows.deadline[end - 1])
        if place:
            single = end - first == 1 and end_before - before == 1
            breaks += _too_early(rows, before, end - 1) or (single and not _in_ratio(rows, before, first))
        before, end_before = first, end
    return opens <= closes and breaks <= (1 if rows.timed else 0)


@kernel
def _first_to_follow(rows: Rows, before: int, slot: int) -> int:
    low, high = rows.first[slot] + 0, rows.first[slot + 1] + 0
    while low < high:
        middle = (low + high) // 2
        if _too_early(rows, before, middle):
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _complete(rows: Rows, choice: Choice, length: int, start: int, floor: float) -> bool:
    """Go on from `chosen[0]`, a row of the edge at `start`, with rows heavier than `floor`."""
    chosen, weight, opening = choice.chosen, rows.weight, choice.chosen[0]
    depth, entering = 1, True
    while 0 < depth < length:
        choice.work += 1
        slot, before = choice.slots[(start + depth) % length], chosen[depth - 1]
        row = chosen[depth] = _first_to_follow(rows, before, slot) if entering else chosen[depth] + 1
        entering = False
        if row == rows.first[slot + 1] or (
            rows.time[row] > rows.deadline[opening]
            if rows.timed
            else weight[row] / weight[before] > rows.max_ratio
        ):
            choice.failed[before] = choice.stamp
            depth -= 1
        elif choice.failed[row] != choice.stamp and weight[row] > floor and _in_ratio(rows, before, row):
            entering = rows.timed or depth < length - 1 or _in_ratio(rows, row, opening)
            depth += entering
    return depth == length


@kernel
def choose_rows(rows: Rows, choice: Choice, length: int, best: bool) -> float:
    """The smallest weight of a qualifying choice, the greatest such if `best`, or NO_CHOICE."""
    found = NO_CHOICE
    if not may_qualify(rows, choice.slots, length):
        return found
    for start in range(length if rows.timed else 1):
        slot = choice.slots[start]
        choice.stamp += 1
        # Latest first: the window then only shrinks, so a row that has failed would fail again.
        for opening in range(rows.first[slot + 1] - 1, rows.first[slot] - 1, -1):
            choice.stamp += not rows.timed
            choice.chosen[0] = opening
            while rows.weight[opening] > found and _complete(rows, choice, length, start, found):
                found = np.inf
                for place in range(length):
                    found = min(found, rows.weight[choice.chosen[place]])
                if not best:
                    return found
    return found
