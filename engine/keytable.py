"""Find the id of a 64-bit key.

Keys that lie close together, as most do, index a plain array. The others go in a hash table with
linear probing, which holds only ids and is never more than half full.
"""

import numpy as np
from numpy.typing import NDArray

from reachdb.engine.arrays import Ints, Longs, with_headroom
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct
from reachdb.engine.threads import run_in_slices

MISSING = -1
_MAX_KEY = 2**63 - 1
_SLOTS_PER_KEY = 4  # the most that the plain array may cost
_KEYS_AT_ONCE = 1 << 16  # so that a widened copy stays in the cache


class KeyTable(Struct):
    keys: Longs  # by id
    window: Ints  # at key - base: its id
    base: int
    hashed: Ints
    hashed_count: int = 0


def new_table(keys: Longs, ids: Ints) -> KeyTable:
    """A table of `keys[ids]`. Of equal keys the last counts."""
    present = keys[ids]
    base = int(present.min()) if len(ids) else 0
    width = int(present.max()) - base + 1 if len(ids) else 0
    dense = width <= _SLOTS_PER_KEY * len(ids) + 1024
    hashed = len(ids) // 16 if dense else len(ids)
    table = KeyTable(
        keys=keys,
        window=np.full(min(with_headroom(width), _MAX_KEY - base) if dense else 0, MISSING, np.int32),
        base=base,
        hashed=np.full(1 << (2 * with_headroom(hashed)).bit_length(), MISSING, np.int32),
    )
    insert_each(table, ids)
    return table


@kernel
def _in_window(table: KeyTable, key: int) -> bool:
    return table.base <= key < table.base + len(table.window)


@kernel
def _probe(table: KeyTable, key: int) -> int:
    """The place in `hashed` that holds the key's id, or else the free one where it belongs."""
    last = len(table.hashed) - 1
    mixed = np.uint64(key ^ key >> 32) * np.uint64(0x9E3779B97F4A7C15)
    place = np.int64(mixed >> np.uint64(32)) & last
    while table.hashed[place] != MISSING and table.keys[table.hashed[place]] != key:
        place = (place + 1) & last
    return int(place)


@kernel
def find(table: KeyTable, key: int) -> int:
    return table.window[key - table.base] if _in_window(table, key) else table.hashed[_probe(table, key)]


def find_all(table: KeyTable, keys: NDArray[np.integer], ids: Ints) -> bool:
    """Put the id of each key in `ids`, and tell whether none is MISSING. All keys must fit in int64."""
    complete = []

    def work(_: int, start: int, stop: int) -> None:
        for first in range(start, stop, _KEYS_AT_ONCE):
            piece = slice(first, min(first + _KEYS_AT_ONCE, stop))
            # The check of types would refuse Arrow's memory for being read-only.
            complete.append(
                _find_each.unchecked(table, np.ascontiguousarray(keys[piece], np.int64), ids[piece])
            )

    run_in_slices(len(keys), work, first_slice=4 * _KEYS_AT_ONCE)
    return all(complete)


@kernel(nogil=True)
def _find_each(table: KeyTable, keys: Longs, ids: Ints) -> bool:
    window, base = table.window, np.uint64(table.base)
    signs = 0
    for place in range(len(keys)):
        offset = np.uint64(keys[place]) - base
        found = (
            window[offset] if offset < np.uint64(len(window)) else table.hashed[_probe(table, keys[place])]
        )
        ids[place] = found
        signs |= found
    return signs >= 0


@kernel
def insert_each(table: KeyTable, ids: Ints) -> bool:
    """Enter the keys of these ids. False if the table became too full, and must be made anew."""
    for place in range(len(ids)):
        key = table.keys[ids[place]]
        if _in_window(table, key):
            table.window[key - table.base] = ids[place]
        elif 2 * table.hashed_count >= len(table.hashed):
            return False
        else:
            table.hashed[_probe(table, key)] = ids[place]
            table.hashed_count += 1
    return True
