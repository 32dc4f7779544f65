"""The rows of the edge table under numbers of our own, with a log of every write to them.

A row's ends never change, and its weight is NaN while it does not exist. So every write is "this row
gets this weight", and the log holds the row and the weight that it had. A removed row keeps its number
until the log is cleared, which lets any write be undone, or told to others, by that number.

The rows of a pair are found through a chained hash table, which is built when first needed. A removed
row stays in its chain until its pair is next summed up.
"""

import math

import numpy as np

from reachdb.engine.adjacency import NO_EDGE, Adjacency, Pair, prefetch_pair, read_pair
from reachdb.engine.arrays import Floats, Ints, Longs, grown, ids_where, with_headroom
from reachdb.engine.kernel import kernel
from reachdb.engine.pairs import Pairs
from reachdb.engine.prefetch import prefetch
from reachdb.engine.struct import Struct

ABSENT = math.nan  # the weight of a row that does not exist
NO_ROOM = -1
_UNLINKED = -1
_FREE = -1  # as a source. The target is then the next free row.
_MIX = -0x61C8864680B583EB  # 2⁶⁴ divided by the golden ratio
_AHEAD = 16  # rows, for prefetching


class RowStore(Struct):
    source: Ints
    target: Ints
    weight: Floats
    next: Ints  # by row: 1 + the next row of its chain, 0 at the end, or _UNLINKED
    buckets: Ints  # 1 + the first row of each chain. Empty until a pair is looked up
    logged_row: Ints
    logged_weight: Floats  # before the write
    used: int  # row numbers are below this
    free: int = -1
    logged: int = 0
    applied: int = 0  # the entries of the log that the edges have followed


def new_store(count: int) -> RowStore:
    """Of so many rows, whose ends and weights the caller fills in."""
    capacity = with_headroom(count)
    return RowStore(
        source=np.empty(capacity, np.int32),
        target=np.empty(capacity, np.int32),
        weight=np.empty(capacity),
        next=np.empty(capacity, np.int32),
        buckets=np.zeros(0, np.int32),
        logged_row=np.zeros(0, np.int32),
        logged_weight=np.zeros(0),
        used=count,
    )


def present(rows: RowStore) -> Ints:
    """The numbers of all rows that exist."""
    return ids_where(~np.isnan(rows.weight[: rows.used]))


def make_room(rows: RowStore, new_rows: int, writes: int) -> None:
    if rows.logged + writes > len(rows.logged_row):
        capacity = 2 * rows.logged + writes + 256
        rows.logged_row = grown(rows.logged_row[: rows.logged], capacity)
        rows.logged_weight = grown(rows.logged_weight[: rows.logged], capacity)
    if rows.used + new_rows > len(rows.source):
        capacity = with_headroom(rows.used + new_rows)
        for name in "source", "target", "weight", "next":
            setattr(rows, name, grown(getattr(rows, name)[: rows.used], capacity))
        if capacity > 4 * len(rows.buckets):
            forget_pairs(rows)


def index_pairs(rows: RowStore) -> None:
    """Build the hash table, unless it is there. The kernels that look for a pair need it."""
    if not len(rows.buckets):
        buckets = np.zeros(1 << (len(rows.source) // 2).bit_length(), np.int32)
        _link_all(rows, buckets)
        rows.buckets = buckets


def forget_pairs(rows: RowStore) -> None:
    rows.buckets = np.zeros(0, np.int32)


def rows_of_pairs(rows: RowStore, sources: Ints, targets: Ints) -> tuple[Ints, Ints]:
    """The rows of these pairs, one pair after another, and how many each has."""
    index_pairs(rows)
    found, counts = np.empty(len(sources), np.int32), np.empty(len(sources), np.int32)
    if (total := _find_each(rows, sources, targets, found, counts)) > len(found):
        found = np.empty(total, np.int32)
        _find_each(rows, sources, targets, found, counts)
    return found[:total], counts


def summed_up(rows: RowStore, sources: Ints, targets: Ints) -> Pairs:
    """These pairs as their rows make them."""
    index_pairs(rows)
    count = len(sources)
    pairs = Pairs(sources, targets, np.empty(count, np.int64), *np.empty((3, count)))
    _sum_up_each(rows, *pairs)
    return pairs


def rename_nodes(rows: RowStore, new_ids: Ints) -> None:
    _rename(rows, new_ids)
    forget_pairs(rows)


def copy_at(rows: RowStore, entries: int) -> RowStore:
    """The store as it was after so many entries of its log, with no room for more."""
    used, later = slice(rows.used), slice(entries, rows.logged)
    weight = rows.weight[used].copy()
    written, first = np.unique(rows.logged_row[later], return_index=True)
    weight[written] = rows.logged_weight[later][first]
    return RowStore(
        source=rows.source[used].copy(),
        target=rows.target[used].copy(),
        weight=weight,
        next=np.zeros(rows.used, np.int32),
        buckets=np.zeros(0, np.int32),
        logged_row=rows.logged_row[:entries].copy(),
        logged_weight=rows.logged_weight[:entries].copy(),
        used=rows.used,
        logged=entries,
        applied=entries,
    )


def clear_log(rows: RowStore, start: int = 0) -> None:
    """Forget the writes from `start` on, and let new rows have the numbers of the removed ones."""
    _free_removed.unchecked(rows, start)
    if not start and len(rows.logged_row) > 1 << 16:
        rows.logged_row, rows.logged_weight = np.zeros(0, np.int32), np.zeros(0)


@kernel
def add_row(rows: RowStore, source: int, target: int, weight: float) -> int:
    """Returns its number, or NO_ROOM."""
    if rows.logged == len(rows.logged_row) or (rows.free < 0 and rows.used == len(rows.source)):
        return NO_ROOM
    row = rows.free
    if row < 0:
        row = rows.used
        rows.used += 1
    else:
        rows.free = rows.target[row]
    rows.source[row], rows.target[row], rows.weight[row], rows.next[row] = source, target, ABSENT, _UNLINKED
    _put(rows, row, weight)
    return row


@kernel
def put_row(rows: RowStore, row: int, weight: float) -> bool:
    """False if the log has no room."""
    if rows.logged == len(rows.logged_row):
        return False
    _put(rows, row, weight)
    return True


@kernel
def put_pair(rows: RowStore, source: int, target: int, weight: float) -> int:
    """Give all rows of a pair this weight, or ABSENT. Returns how many there are, or NO_ROOM."""
    if not len(rows.buckets):
        return NO_ROOM
    count = _find(rows, source, target, rows.logged_row, rows.logged) - rows.logged
    if rows.logged + count > len(rows.logged_row):
        return NO_ROOM
    for _ in range(count):
        _put(rows, rows.logged_row[rows.logged], weight)
    return count


@kernel
def write_back(rows: RowStore, start: int, most: int) -> bool:
    """Undo the writes from `start` on, one by one. False, with none undone, if they exceed `most` or the log's room."""
    end = rows.logged
    if end - start > min(most, len(rows.logged_row) - end):
        return False
    for entry in range(end - 1, start - 1, -1):
        _put(rows, rows.logged_row[entry], rows.logged_weight[entry])
    return True


@kernel
def copy_writes(rows: RowStore, start: int, keys: Longs, ends: Longs, weights: Floats) -> bool:
    """For each write from `start` on, four words: the keys of its row's ends, and its weights before and after.

    `ends` and `weights` are one buffer, which is filled from its second word. False if a row was written twice.
    """
    for entry in range(start, rows.logged):
        row, at = rows.logged_row[entry], 1 + 4 * (entry - start)
        for earlier in range(start, entry):
            if rows.logged_row[earlier] == row:
                return False
        ends[at], ends[at + 1] = keys[rows.source[row]], keys[rows.target[row]]
        weights[at + 2], weights[at + 3] = rows.logged_weight[entry], rows.weight[row]
    return True


@kernel(nogil=True)
def add_each(rows: RowStore, sources: Ints, targets: Ints, weights: Floats, numbers: Ints) -> None:
    for at in range(len(sources)):
        numbers[at] = add_row(rows, sources[at], targets[at], weights[at])


@kernel(nogil=True)
def put_each(rows: RowStore, numbers: Ints, weights: Floats) -> None:
    for at in range(len(numbers)):
        _put(rows, numbers[at], weights[at])


@kernel(nogil=True)
def reweigh_pairs(
    rows: RowStore, edges: Adjacency, sources: Ints, targets: Ints, found: Ints, weights: Floats
) -> int:
    """`put_pair` for pairs that have edges in the slots `found`. Returns how many there was room for.

    Pairs often come in the order of the table, so each row is first looked for after the one before.
    """
    row = 0
    for at in range(len(sources)):
        source, target = sources[at], targets[at]
        if (
            row < rows.used
            and rows.source[row] == source
            and rows.target[row] == target
            and not math.isnan(rows.weight[row])
            and not edges.outgoing.bundle[found[at]]
            and rows.logged < len(rows.logged_row)
        ):
            _put(rows, row, weights[at])
            row += 1
            continue
        if len(rows.buckets):
            _prefetch_ahead(rows, sources, targets, at)
        if put_pair(rows, source, target, weights[at]) == NO_ROOM:
            return at
        if not (row < rows.used and rows.source[row] == source and rows.target[row] == target):
            row = rows.logged_row[rows.logged - 1] + 0
        row += 1
    return len(sources)


@kernel
def next_pair(rows: RowStore, edges: Adjacency, first: bool) -> tuple[int, int, int, Pair]:
    """The pair of the log's next entries: where those end, its ends, and what its rows make it.

    `first` tells that the edges have followed no entry of the same write. The end is -1 without a hash table.
    """
    entry, row = rows.applied, rows.logged_row[rows.applied]
    source, target, weight = rows.source[row] + 0, rows.target[row] + 0, rows.weight[row]
    if (
        first
        and entry + 1 == rows.logged
        and math.isnan(rows.logged_weight[entry])
        and not math.isnan(weight)
    ):
        # One more row, which costs the same however many the pair has.
        count, least, greatest, total = read_pair(edges, source, target)
        new = (count + 1, min(least, weight), max(greatest, weight), total + weight)
        return entry + 1, source, target, new if count else (1, weight, weight, weight)
    if not len(rows.buckets):
        return -1, source, target, NO_EDGE
    prefetch_pair(edges, source, target)
    while (
        entry < rows.logged
        and rows.source[rows.logged_row[entry]] == source
        and rows.target[rows.logged_row[entry]] == target
    ):
        entry += 1
    return entry, source, target, _sum_up(rows, source, target)


@kernel
def _bucket(buckets: Ints, source: int, target: int) -> int:
    return ((source << 32 | target) * _MIX >> 32) & (len(buckets) - 1)


@kernel
def first_in_chain(rows: RowStore, source: int, target: int) -> int:
    """The first row of the chain that has this pair's rows among others, or -1."""
    return rows.buckets[_bucket(rows.buckets, source, target)] - 1


@kernel
def _link(rows: RowStore, buckets: Ints, row: int) -> None:
    bucket = _bucket(buckets, rows.source[row], rows.target[row])
    rows.next[row], buckets[bucket] = buckets[bucket], row + 1


@kernel(nogil=True)
def _link_all(rows: RowStore, buckets: Ints) -> None:
    for row in range(rows.used):
        if row + _AHEAD < rows.used:
            prefetch(buckets, _bucket(buckets, rows.source[row + _AHEAD], rows.target[row + _AHEAD]))
        if math.isnan(rows.weight[row]):
            rows.next[row] = _UNLINKED
        else:
            _link(rows, buckets, row)


@kernel
def _put(rows: RowStore, row: int, weight: float) -> None:
    rows.logged_row[rows.logged], rows.logged_weight[rows.logged] = row, rows.weight[row]
    rows.logged += 1
    rows.weight[row] = weight
    if len(rows.buckets) and rows.next[row] == _UNLINKED and not math.isnan(weight):
        _link(rows, rows.buckets, row)


@kernel
def _find(rows: RowStore, source: int, target: int, found: Ints, end: int) -> int:
    """Put the pair's rows in `found` from `end` on, as far as they fit. Returns where they would end."""
    row = rows.buckets[_bucket(rows.buckets, source, target)] - 1
    while row >= 0:
        prefetch(rows.weight, row)
        if rows.source[row] == source and rows.target[row] == target and not math.isnan(rows.weight[row]):
            if end < len(found):
                found[end] = row
            end += 1
        row = rows.next[row] - 1
    return end


@kernel
def _prefetch_ahead(rows: RowStore, sources: Ints, targets: Ints, at: int) -> None:
    if at + _AHEAD < len(sources):
        prefetch(rows.buckets, _bucket(rows.buckets, sources[at + _AHEAD], targets[at + _AHEAD]))
        soon = at + _AHEAD // 2
        row = max(rows.buckets[_bucket(rows.buckets, sources[soon], targets[soon])] - 1, 0)
        prefetch(rows.source, row)
        prefetch(rows.target, row)
        prefetch(rows.weight, row)
        prefetch(rows.next, row)


@kernel(nogil=True)
def _find_each(rows: RowStore, sources: Ints, targets: Ints, found: Ints, counts: Ints) -> int:
    end = 0
    for at in range(len(sources)):
        _prefetch_ahead(rows, sources, targets, at)
        start, end = end, _find(rows, sources[at], targets[at], found, end)
        counts[at] = end - start
    return end


@kernel
def _sum_up(rows: RowStore, source: int, target: int) -> Pair:
    bucket = _bucket(rows.buckets, source, target)
    count, least, greatest, total = 0, math.inf, -math.inf, 0.0
    before, row = -1, rows.buckets[bucket] - 1
    while row >= 0:
        link, weight = rows.next[row], rows.weight[row]
        if math.isnan(weight):
            if before < 0:
                rows.buckets[bucket] = link
            else:
                rows.next[before] = link
            rows.next[row] = _UNLINKED
        else:
            if rows.source[row] == source and rows.target[row] == target:
                count, total = count + 1, total + weight
                least, greatest = min(least, weight), max(greatest, weight)
            before = row
        row = link - 1
    if count == 0:
        return NO_EDGE
    return count, least, greatest, count * least if least == greatest else total


@kernel(nogil=True)
def _sum_up_each(
    rows: RowStore,
    sources: Ints,
    targets: Ints,
    counts: Longs,
    least: Floats,
    greatest: Floats,
    total: Floats,
) -> None:
    for at in range(len(sources)):
        _prefetch_ahead(rows, sources, targets, at)
        counts[at], least[at], greatest[at], total[at] = _sum_up(rows, sources[at], targets[at])


@kernel(nogil=True)
def _rename(rows: RowStore, new_ids: Ints) -> None:
    for row in range(rows.used):
        if rows.source[row] != _FREE:
            rows.source[row], rows.target[row] = new_ids[rows.source[row]], new_ids[rows.target[row]]


@kernel
def _free_removed(rows: RowStore, start: int) -> None:
    for entry in range(start, rows.logged):
        row = rows.logged_row[entry]
        if math.isnan(rows.weight[row]) and rows.source[row] != _FREE:
            rows.source[row], rows.target[row], rows.free = _FREE, rows.free, row
    rows.logged = rows.applied = start
