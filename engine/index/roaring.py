"""Read and write roaring bitmaps in their portable serialization, in place in an arena.

The format is that of https://github.com/RoaringBitmap/RoaringFormatSpec: a header, then one
container for each block of 65,536 ids, as a sorted array, a bitset or runs. Outside the arena a
set is a sorted list of runs, each `start << 32 | stop`.

Only `read_untrusted` may be given bytes that it has not accepted or that `write` did not write.
"""

import numpy as np

from reachdb.engine.arrays import Bytes, Longs
from reachdb.engine.kernel import kernel

_COOKIE_NO_RUNS, _COOKIE = 12346, 12347
_OFFSETS_FROM = 4  # fewer containers than this have no table of offsets
_MAX_ARRAY = 4096
_BITSET_BYTES = 8192
ARRAY, BITSET, RUNS, ABSENT = 0, 1, 2, 3  # kinds of container
STOP_BITS = 0xFFFFFFFF


@kernel
def read16(arena: Bytes, at: int) -> int:
    # Unsigned indices spare the test for negative ones, so that the two loads become one.
    place = np.uint64(at)
    return int(np.int64(arena[place]) | np.int64(arena[place + np.uint64(1)]) << 8)


@kernel
def _write16(arena: Bytes, at: int, value: int) -> None:
    arena[at], arena[at + 1] = value & 0xFF, value >> 8 & 0xFF


@kernel
def _header(arena: Bytes, start: int) -> tuple[int, int, int]:
    """The number of containers, and where their descriptions and the first of them begin."""
    if read16(arena, start) == _COOKIE_NO_RUNS:
        count = read16(arena, start + 4) | read16(arena, start + 6) << 16
        return count, start + 8, start + 8 + 8 * count
    count = read16(arena, start + 2) + 1
    descriptions = start + 4 + ((count + 7) >> 3)
    return count, descriptions, descriptions + (8 if count >= _OFFSETS_FROM else 4) * count


@kernel
def _container(arena: Bytes, start: int, descriptions: int, index: int, at: int) -> tuple[int, int]:
    """The kind and the size in bytes of the container that begins at `at`."""
    if read16(arena, start) == _COOKIE and arena[start + 4 + (index >> 3)] >> (index & 7) & 1:
        return RUNS, 2 + 4 * read16(arena, at)
    cardinality = read16(arena, descriptions + 4 * index + 2) + 1
    return (ARRAY, 2 * cardinality) if cardinality <= _MAX_ARRAY else (BITSET, _BITSET_BYTES)


@kernel
def _last_at_most(arena: Bytes, at: int, stride: int, count: int, value: int) -> int:
    """The index of the last of `count` sorted 16-bit numbers that is at most `value`, or else 0."""
    index = 0
    while count > 1:
        half = count >> 1
        index += half if read16(arena, at + stride * (index + half)) <= value else 0
        count -= half
    return index


@kernel
def locate(arena: Bytes, start: int, value: int) -> tuple[int, int, int]:
    """The kind, the place and the size of the container for a value's block."""
    count, descriptions, at = _header(arena, start)
    index = _last_at_most(arena, descriptions, 4, count, value >> 16)
    if count == 0 or read16(arena, descriptions + 4 * index) != value >> 16:
        return ABSENT, start, 0
    if at - descriptions == 8 * count:
        entry = descriptions + 4 * (count + index)
        at = start + (read16(arena, entry) | read16(arena, entry + 2) << 16)
    else:
        for earlier in range(index):
            at += _container(arena, start, descriptions, earlier, at)[1]
    kind, size = _container(arena, start, descriptions, index, at)
    return kind, at, size


@kernel
def contains(arena: Bytes, start: int, value: int) -> bool:
    kind, at, size = locate(arena, start, value)
    low = value & 0xFFFF
    if kind == ABSENT:
        return False
    if kind == BITSET:
        return arena[at + (low >> 3)] >> (low & 7) & 1 != 0
    if kind == ARRAY:
        return read16(arena, at + 2 * _last_at_most(arena, at, 2, size >> 1, low)) == low
    run = at + 2 + 4 * _last_at_most(arena, at + 2, 4, size >> 2, low)
    return 0 <= low - read16(arena, run) <= read16(arena, run + 2)


@kernel
def append_run(runs: Longs, first: int, end: int, start: int, stop: int) -> int:
    """Add a run that starts no earlier than the last of `runs[first:end]`. Returns the new end."""
    if end > first and start <= runs[end - 1] & STOP_BITS:
        if stop > runs[end - 1] & STOP_BITS:
            runs[end - 1] = runs[end - 1] & ~STOP_BITS | stop
        return end
    runs[end] = start << 32 | stop
    return end + 1


@kernel
def _item(arena: Bytes, kind: int, at: int, item: int) -> tuple[int, int]:
    """One run, array entry or bit of a container, as a first value and a length."""
    if kind == RUNS:
        return read16(arena, at + 2 + 4 * item), read16(arena, at + 4 + 4 * item) + 1
    if kind == ARRAY:
        return read16(arena, at + 2 * item), 1
    return item, arena[at + (item >> 3)] >> (item & 7) & 1


@kernel
def _item_count(kind: int, size: int) -> int:
    return size >> 2 if kind == RUNS else size >> 1 if kind == ARRAY else size << 3


@kernel
def read_runs(arena: Bytes, start: int, runs: Longs, first: int) -> int:
    """Decode a bitmap into `runs` from `first` on. Returns the end of its runs."""
    count, descriptions, at = _header(arena, start)
    end = first
    for index in range(count):
        base = read16(arena, descriptions + 4 * index) << 16
        kind, size = _container(arena, start, descriptions, index, at)
        for item in range(_item_count(kind, size)):
            low, length = _item(arena, kind, at, item)
            if length:
                end = append_run(runs, first, end, base + low, base + low + length)
        at += size
    return end


@kernel
def read_untrusted(arena: Bytes, start: int, stop: int, ids: int, runs: Longs) -> int:
    """`read_runs`, if `arena[start:stop]` is exactly one bitmap as `write` writes it, of values below `ids`.

    Otherwise -1. `runs` needs `ids` entries.
    """
    if stop - start < 4 or read16(arena, start) != _COOKIE:
        return -1
    count = read16(arena, start + 2) + 1
    descriptions = start + 4 + ((count + 7) >> 3)
    at = descriptions + (8 if count >= _OFFSETS_FROM else 4) * count
    end, first, last, base = 0, 0, -1, -1  # the latest run is from `first` up to `last`
    for index in range(count):
        if at + 2 > stop:
            return -1
        entry = descriptions + 4 * (count + index)
        if count >= _OFFSETS_FROM and read16(arena, entry) | read16(arena, entry + 2) << 16 != at - start:
            return -1
        earlier, base = base, read16(arena, descriptions + 4 * index) << 16
        missing = read16(arena, descriptions + 4 * index + 2) + 1
        if arena[np.uint64(start + 4 + (index >> 3))] >> (index & 7) & 1:
            kind, size = RUNS, 2 + 4 * read16(arena, at)
        else:
            kind, size = (ARRAY, 2 * missing) if missing <= _MAX_ARRAY else (BITSET, _BITSET_BYTES)
        if at + size > stop or base <= earlier:
            return -1
        limit = min(ids, base + 65536)
        for item in range(_item_count(kind, size)):
            low, length = _item(arena, kind, at, item)
            if length:
                if base + low < last or base + low + length > limit:
                    return -1
                apart = base + low > last
                end += apart
                first, last = base + low if apart else first, base + low + length
                runs[np.uint64(end - 1)] = first << 32 | last
                missing -= length
        if missing:
            return -1
        at += size
    return end if at == stop else -1


@kernel
def _piece(run: int, block: int) -> tuple[int, int]:
    """The part of a run that lies in a block, counted from the block's first id."""
    start, stop = (run >> 32) - (block << 16), (run & STOP_BITS) - (block << 16)
    return start if start > 0 else 0, stop if stop < 65536 else 65536


@kernel
def _plan(runs: Longs, first: int, end: int, block: int) -> tuple[int, int, int, int]:
    """For one block's container: the end of its runs, its cardinality, its kind and its size."""
    last, cardinality = first, 0
    while last < end and runs[last] >> 48 <= block:
        start, stop = _piece(runs[last], block)
        cardinality += stop - start
        last += 1
    kind, size = (ARRAY, 2 * cardinality) if cardinality <= _MAX_ARRAY else (BITSET, _BITSET_BYTES)
    if 2 + 4 * (last - first) < size:
        kind, size = RUNS, 2 + 4 * (last - first)
    return last, cardinality, kind, size


@kernel
def _next_block(runs: Longs, last: int, end: int, block: int) -> tuple[int, int]:
    """The first run of the next container, and its block."""
    if runs[last - 1] & STOP_BITS > (block + 1) << 16:
        return last - 1, block + 1
    return last, runs[last] >> 48 if last < end else -1


@kernel
def write(runs: Longs, end: int, arena: Bytes, start: int) -> int:
    """Serialize `runs[:end]`, which is not empty, if it fits in the arena. Returns its size either way."""
    count = total = first = 0
    block = runs[0] >> 48
    while block >= 0:
        last, _, _, size = _plan(runs, first, end, block)
        count, total = count + 1, total + size
        first, block = _next_block(runs, last, end, block)
    descriptions = start + 4 + ((count + 7) >> 3)
    at = descriptions + (8 if count >= _OFFSETS_FROM else 4) * count
    if at + total > len(arena):
        return at + total - start

    _write16(arena, start, _COOKIE)
    _write16(arena, start + 2, count - 1)
    for flags in range(start + 4, descriptions):
        arena[flags] = 0
    first, block = 0, runs[0] >> 48
    for index in range(count):
        last, cardinality, kind, size = _plan(runs, first, end, block)
        arena[start + 4 + (index >> 3)] |= int(kind == RUNS) << (index & 7)
        _write16(arena, descriptions + 4 * index, block)
        _write16(arena, descriptions + 4 * index + 2, cardinality - 1)
        if count >= _OFFSETS_FROM:
            _write16(arena, descriptions + 4 * (count + index), at - start)
            _write16(arena, descriptions + 4 * (count + index) + 2, (at - start) >> 16)
        _write_container(runs, first, last, block, kind, arena, at)
        at += size
        first, block = _next_block(runs, last, end, block)
    return at - start


@kernel
def _write_container(
    runs: Longs, first: int, last: int, block: int, kind: int, arena: Bytes, at: int
) -> None:
    if kind == RUNS:
        _write16(arena, at, last - first)
    elif kind == BITSET:
        for place in range(at, at + _BITSET_BYTES):
            arena[place] = 0
    for run in range(first, last):
        start, stop = _piece(runs[run], block)
        if kind == RUNS:
            _write16(arena, at + 2, start)
            _write16(arena, at + 4, stop - start - 1)
            at += 4
            continue
        for low in range(start, stop):
            if kind == ARRAY:
                _write16(arena, at, low)
                at += 2
            else:
                arena[at + (low >> 3)] |= 1 << (low & 7)
