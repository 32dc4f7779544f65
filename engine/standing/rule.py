"""What the rows of a watched cycle must meet, and the exact test of one cycle, on the rows as they stand.

The rows by which a cycle qualifies are marked as witnesses. It cannot be lost until one of those is written.
"""

import math

import numpy as np

from reachdb.engine.arrays import Bools, Floats, Ints, Longs
from reachdb.engine.cycles.transfers import NO_CHOICE, Choice, Transfers, choose_rows
from reachdb.engine.heap import Heap, float_priority, new_heap, pop, push
from reachdb.engine.kernel import kernel
from reachdb.engine.rows import RowStore, first_in_chain
from reachdb.engine.struct import Struct

LAST_TICK = 2**63 - 1


class Rule(Struct):
    """Its arrays are by row. Times are in `ticks`, in `reals` or in neither."""

    min_length: int
    max_length: int
    min_weight: float
    timed: bool
    ticks: Longs
    reals: Floats
    has_time: Bools
    infinite_ticks: int  # from which they stand for infinity, or 0
    window_ticks: int
    window_real: float
    is_witness: Bools  # now or once


class Candidates(Struct):
    """Working arrays for the rows among which one cycle can choose."""

    transfers: Transfers
    choice: Choice
    heap: Heap
    unsorted: Ints
    row: Ints  # by place in `transfers`


def new_candidates(max_length: int, rows: int) -> Candidates:
    """The caller sets the conditions of its `transfers`."""
    time, deadline, failed = np.zeros((3, rows), np.int64)
    first, unsorted, row = (np.zeros(size, np.int32) for size in (max_length + 1, rows, rows))
    return Candidates(
        transfers=Transfers(first=first, weight=np.zeros(rows), time=time, deadline=deadline),
        choice=Choice(slots=np.arange(max_length, dtype=np.int32), chosen=first.copy(), failed=failed),
        heap=new_heap(rows),
        unsorted=unsorted,
        row=row,
    )


@kernel
def is_usable(rows: RowStore, rule: Rule, row: int) -> bool:
    """Whether it exists, is heavy enough, and has a finite time if it needs one."""
    if not rows.weight[row] >= rule.min_weight or (rule.timed and not rule.has_time[row]):
        return False
    if len(rule.reals):
        return math.isfinite(rule.reals[row])
    return rule.infinite_ticks == 0 or abs(rule.ticks[row]) < rule.infinite_ticks


@kernel
def time_of(rule: Rule, row: int) -> int:
    return rule.ticks[row] if len(rule.ticks) else float_priority(rule.reals[row] + 0.0)


@kernel
def deadline_of(rule: Rule, row: int) -> int:
    if not len(rule.ticks):
        return float_priority(rule.reals[row] + rule.window_real)
    window = rule.window_ticks
    return LAST_TICK if window == LAST_TICK else min(rule.ticks[row], LAST_TICK - window) + window


@kernel
def _gather(rows: RowStore, rule: Rule, candidates: Candidates, source: int, target: int, place: int) -> int:
    """Put a pair's usable rows in order from `place` on. Returns their end, or -1 if they do not fit."""
    transfers, heap, row = candidates.transfers, candidates.heap, first_in_chain(rows, source, target)
    heap.size = 0
    while row >= 0:
        if rows.source[row] == source and rows.target[row] == target and is_usable(rows, rule, row):
            if place + heap.size == len(candidates.row):
                return -1
            candidates.unsorted[heap.size] = row
            push(heap, heap.size, time_of(rule, row) if rule.timed else float_priority(rows.weight[row]))
            if not (rule.timed or transfers.by_ratio):  # any will do
                break
        row = rows.next[row] - 1
    while heap.size:
        row = candidates.row[place] = candidates.unsorted[pop(heap)]
        transfers.weight[place] = rows.weight[row]
        if rule.timed:
            transfers.time[place], transfers.deadline[place] = time_of(rule, row), deadline_of(rule, row)
        place += 1
    return place


@kernel
def qualify(
    rows: RowStore, rule: Rule, candidates: Candidates, nodes: Ints, ends: Ints, verdicts: Bools
) -> bool:
    """Decide for cycles whose ids lie end to end. False if the candidates lack room."""
    transfers, choice, start = candidates.transfers, candidates.choice, 0
    is_free = not (rule.timed or transfers.by_ratio)
    for cycle in range(len(ends)):
        length, holds = ends[cycle] - start, True
        for edge in range(length):
            source, target = nodes[start + edge], nodes[start + (edge + 1) % length]
            end = _gather(rows, rule, candidates, source, target, transfers.first[edge])
            if end < 0:
                return False
            transfers.first[edge + 1], choice.chosen[edge] = end, edge
            if end == transfers.first[edge]:
                holds = False
                break
        verdicts[cycle] = holds and (is_free or choose_rows(transfers, choice, length, False) != NO_CHOICE)
        for edge in range(length if verdicts[cycle] else 0):
            rule.is_witness[candidates.row[choice.chosen[edge]]] = True
        start = ends[cycle]
    return True


@kernel
def witnesses(rule: Rule, written: Ints, found: Ints) -> int:
    """Copy those of these rows that are marked. Returns their number."""
    count = 0
    for at in range(len(written)):
        if rule.is_witness[written[at]]:
            found[count] = written[at]
            count += 1
    return count
