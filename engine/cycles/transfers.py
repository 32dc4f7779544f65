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
from reachdb.engine.cycles.pruned import NO_WEIGHTS, Pruned, slot_of
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

NO_CHOICE = -np.inf
NO_TIMES = np.empty(0, np.int64)


class Transfers(Struct):
    """The rows of each edge of a pruned graph, by rising time or, without times, by rising weight."""

    first: Ints  # by outgoing slot, and one more: the edge's first row
    weight: Floats  # positive, if ratios are bounded
    time: Longs
    deadline: Longs  # the end of a window that opens with this row
    timed: bool = False
    by_ratio: bool = False
    min_ratio: float = 0.0
    max_ratio: float = np.inf


class Choice(Struct):
    """One thread's working arrays."""

    slots: Ints  # the edges in question, in their order along the cycle
    chosen: Ints
    failed: Longs  # by row: `stamp` if no choice can be completed from it
    stamp: int = 0
    work: int = 0
    floor: float = NO_CHOICE  # with times, which the smallest weight chosen must exceed
    start: int = 0  # the place in `slots` of the edge whose row is `chosen[0]`


class RowBatch(NamedTuple):
    sources: Ints  # nodes of the pruned graph, or -1
    targets: Ints
    weight: Floats
    time: Longs
    deadline: Longs
    rows: Ints  # the caller's numbers for them


NO_FILTER = Transfers(first=NO_IDS, weight=NO_WEIGHTS, time=NO_TIMES, deadline=NO_TIMES)


def single_rows(pruned: Pruned) -> Transfers:
    """The rows of a weighted, pruned graph that has no parallel ones."""
    weight = pruned.outgoing.weight
    first = np.arange(len(weight) + 1, dtype=np.int32)
    return Transfers(first=first, weight=weight, time=NO_TIMES, deadline=NO_TIMES)


def gather_rows(pruned: Pruned, batches: Iterable[RowBatch], timed: bool) -> tuple[Transfers, Ints]:
    """Group rows, which arrive in rising order, by their edge, and drop those of others. Tells their numbers."""
    first, kept = np.zeros(len(pruned.outgoing.node) + 1, np.int32), []
    for batch in batches:
        slots = np.empty(len(batch.sources), np.int32)
        _count_rows(pruned, batch.sources, batch.targets, slots, first)
        inside = slots >= 0
        kept.append(
            (slots[inside], [column[inside] for column in (batch.rows, *batch[2 : 5 if timed else 3])])
        )
    first.cumsum(out=first)
    time, deadline = np.empty((2, first[-1] if timed else 0), np.int64)
    rows = Transfers(first=first, weight=np.empty(first[-1]), time=time, deadline=deadline, timed=timed)
    numbers = np.empty(first[-1], np.int32)
    while kept:
        slots, columns = kept.pop()
        _place_rows(slots, first)
        for into, column in zip((numbers, rows.weight, time, deadline), columns, strict=False):
            into[slots] = column
    return rows, numbers


@kernel(nogil=True)
def _count_rows(pruned: Pruned, sources: Ints, targets: Ints, slots: Ints, counts: Ints) -> None:
    for row in range(len(sources)):
        slots[row] = slot_of(pruned, sources[row], targets[row]) if sources[row] >= 0 else -1
        if slots[row] >= 0:
            counts[slots[row]] += 1


@kernel(nogil=True)
def _place_rows(slots: Ints, ends: Ints) -> None:
    """Replace each slot by the place of its row, filling every edge from its end."""
    for row in range(len(slots) - 1, -1, -1):
        ends[slots[row]] -= 1
        slots[row] = ends[slots[row]]


@kernel
def _in_ratio(rows: Transfers, before: int, row: int) -> bool:
    return not rows.by_ratio or rows.min_ratio <= rows.weight[row] / rows.weight[before] <= rows.max_ratio


@kernel
def may_qualify(rows: Transfers, slots: Ints, count: int) -> bool:
    """False if no cycle that has this path of edges in it can qualify. A quick test, not an exact one."""
    breaks, opens, closes = 0, -(2**63), 2**63 - 1
    before = end_before = 0
    for place in range(count):
        first, end = rows.first[slots[place]] + 0, rows.first[slots[place] + 1] + 0
        if first == end:
            return False
        if rows.timed:
            opens, closes = max(opens, rows.time[first]), min(closes, rows.deadline[end - 1])
        if place and rows.timed:
            single = end - first == 1 and end_before - before == 1
            breaks += rows.time[end - 1] < rows.time[before] or (
                single and not _in_ratio(rows, before, first)
            )
        elif place and (
            rows.weight[end - 1] / rows.weight[before] < rows.min_ratio
            or rows.weight[first] / rows.weight[end_before - 1] > rows.max_ratio
        ):
            return False
        before, end_before = first, end
    return opens <= closes and breaks <= 1  # one break may be where the cycle starts


@kernel
def _smallest_chosen(rows: Transfers, choice: Choice, length: int) -> float:
    smallest = np.inf
    for place in range(length):
        smallest = min(smallest, rows.weight[choice.chosen[place]])
    return smallest


@kernel
def _choose_without_times(rows: Transfers, choice: Choice, length: int) -> float:
    """Start from the heaviest rows. Of two that are out of ratio, the one too heavy fits no lighter row either."""
    chosen, slots = choice.chosen, choice.slots
    for place in range(length):
        chosen[place] = rows.first[slots[place] + 1] - 1
    place = settled = 0
    while settled < length:
        choice.work += 1
        following = place + 1 if place + 1 < length else 0
        ratio = rows.weight[chosen[following]] / rows.weight[chosen[place]]
        if rows.min_ratio <= ratio <= rows.max_ratio:
            place, settled = following, settled + 1
            continue
        too_heavy = following if ratio > rows.max_ratio else place
        if chosen[too_heavy] == rows.first[slots[too_heavy]]:
            return NO_CHOICE
        chosen[too_heavy] -= 1
        settled = 0
    return _smallest_chosen(rows, choice, length)


@kernel
def _first_to_follow(rows: Transfers, before: int, slot: int) -> int:
    low, high = rows.first[slot] + 0, rows.first[slot + 1] + 0
    while low < high:
        middle = (low + high) // 2
        if rows.time[middle] < rows.time[before]:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _complete_earliest(rows: Transfers, choice: Choice, length: int, start: int, floor: float) -> bool:
    """Go on in time from `chosen[0]`, a row of the edge at `start`, with rows heavier than `floor`.

    Without ratios the earliest rows are the best. Those before the present `chosen` are not tried again.
    """
    chosen, deadline = choice.chosen, rows.deadline[choice.chosen[0]]
    for depth in range(1, length):
        slot = choice.slots[(start + depth) % length]
        row = max(_first_to_follow(rows, chosen[depth - 1], slot), chosen[depth])
        while True:
            choice.work += 1
            if row == rows.first[slot + 1] or rows.time[row] > deadline or choice.failed[row] == choice.stamp:
                return False
            choice.failed[row] = choice.stamp
            if rows.weight[row] > floor:
                break
            row += 1
        chosen[depth] = row
    choice.stamp += 1  # these rows have not failed after all
    return True


@kernel
def _complete_in_ratio(rows: Transfers, choice: Choice, length: int, start: int, floor: float) -> bool:
    """The same where ratios are bounded, so that a later row may succeed where an earlier one fails."""
    chosen, deadline = choice.chosen, rows.deadline[choice.chosen[0]]
    depth, entering = 1, True
    while 0 < depth < length:
        choice.work += 1
        slot, before = choice.slots[(start + depth) % length], chosen[depth - 1]
        row = chosen[depth] = _first_to_follow(rows, before, slot) if entering else chosen[depth] + 1
        entering = False
        if row == rows.first[slot + 1] or rows.time[row] > deadline:
            choice.failed[before] = choice.stamp
            depth -= 1
        elif choice.failed[row] != choice.stamp and rows.weight[row] > floor and _in_ratio(rows, before, row):
            depth, entering = depth + 1, True
    return depth == length


@kernel
def choose_rows(rows: Transfers, choice: Choice, length: int, best: bool) -> float:
    """The smallest weight of a qualifying choice, the greatest such if `best`, or NO_CHOICE."""
    found = choice.floor
    if not may_qualify(rows, choice.slots, length):
        return found
    if not rows.timed:
        return _choose_without_times(rows, choice, length)
    for start in range(length):
        slot, choice.start = choice.slots[start], start
        choice.stamp += 1
        # Latest first: the window then only shrinks, so a row that has failed would fail again.
        for opening in range(rows.first[slot + 1] - 1, rows.first[slot] - 1, -1):
            for place in range(length):
                choice.chosen[place] = 0 if place else opening
            while rows.weight[opening] > found and (
                _complete_in_ratio(rows, choice, length, start, found)
                if rows.by_ratio
                else _complete_earliest(rows, choice, length, start, found)
            ):
                found = _smallest_chosen(rows, choice, length)
                if not best:
                    return found
    return found
