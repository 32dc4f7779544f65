"""The memory of the bitmaps: grow it up to its limit, reclaim dead space, and copy bitmaps out."""

from collections.abc import Iterator

import numpy as np
from pyroaring import BitMap

from reachdb.engine.arrays import Bytes, Ints, Longs, grown, ids_where
from reachdb.engine.index.model import Closures
from reachdb.engine.kernel import kernel

_BITMAPS_AT_ONCE = 1 << 14


def make_room(closures: Closures) -> bool:
    """Make room for the bitmap that did not fit, or else mark the arena as full."""
    wanted, closures.wanted = closures.wanted, 0
    if worth_compacting(closures):
        _compact(closures)
    needed = closures.used + wanted
    if len(closures.arena) < min(closures.limit, needed + needed // 2):
        # Going straight to the limit from half of it keeps even the moment of copying within the limit.
        size = 2 * needed if 4 * needed <= closures.limit else closures.limit
        closures.arena = grown(closures.arena[: closures.used], size)
    closures.full = needed > len(closures.arena)
    return not closures.full


def set_limit(closures: Closures, limit: int) -> bool:
    """Let the arena have so many bytes. False, with no change, if its bitmaps take more."""
    if limit < closures.used:
        return False
    if limit < len(closures.arena):
        closures.arena = grown(closures.arena[: closures.used], limit)
    closures.full &= limit <= closures.limit
    closures.limit = limit
    return True


def trim(closures: Closures) -> None:
    """Give up the room that no bitmap has."""
    if worth_compacting(closures):
        _compact(closures)
    if closures.used < len(closures.arena):
        closures.arena = closures.arena[: closures.used].copy()


@kernel
def worth_compacting(closures: Closures) -> bool:
    return closures.used - closures.live > closures.used // 4


def bitmap_of(closures: Closures, component: int) -> BitMap:
    start = closures.offset.item(component)
    return BitMap.deserialize(closures.arena.data[start : start + closures.length.item(component)].tobytes())


def copy_out(closures: Closures, components: Ints) -> tuple[Longs, Bytes]:
    """These components' bitmaps end to end, and the offsets of their starts and of the last end."""
    offsets = np.concatenate([[0], np.cumsum(closures.length[components], dtype=np.int64)])
    content = np.empty(offsets[-1], np.uint8)
    _copy(closures, components, content, False)
    return offsets, content


def in_pieces(closures: Closures, components: Ints) -> Iterator[Bytes]:
    """These components' bitmaps end to end, a part at a time, copied only where they do not adjoin."""
    for first in range(0, len(components), _BITMAPS_AT_ONCE):
        some = components[first : first + _BITMAPS_AT_ONCE]
        if _adjoin(closures, some):
            yield closures.arena[
                closures.offset[some[0]] : closures.offset[some[-1]] + closures.length[some[-1]]
            ]
        else:
            yield copy_out(closures, some)[1]


@kernel
def _adjoin(closures: Closures, components: Ints) -> bool:
    end = closures.offset[components[0]]
    for component in components:
        if closures.offset[component] != end:
            return False
        end += closures.length[component]
    return True


def _compact(closures: Closures) -> None:
    components = ids_where(closures.length)
    _copy(closures, components[np.argsort(closures.offset[components], kind="stable")], closures.arena, True)


@kernel(nogil=True)
def _copy(closures: Closures, components: Ints, destination: Bytes, in_place: bool) -> None:
    start = stop = end = 0  # bitmaps that adjoin, as most do, are copied as one
    for place in range(len(components)):
        offset, length = closures.offset[components[place]], closures.length[components[place]]
        if length and offset != stop:
            _copy_bytes(closures.arena, start, stop, destination, end - (stop - start))
            start = stop = offset
        if in_place:
            closures.offset[components[place]] = end
        stop += length
        end += length
    _copy_bytes(closures.arena, start, stop, destination, end - (stop - start))
    if in_place:
        closures.used = end


@kernel
def _copy_bytes(source: Bytes, start: int, stop: int, destination: Bytes, to: int) -> None:
    for byte in range(stop - start):
        destination[np.uint64(to + byte)] = source[np.uint64(start + byte)]
