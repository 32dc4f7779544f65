"""A four-way min-heap of ids with integer priorities, in which an id stands at most once."""

import numpy as np

from reachdb.engine.arrays import Ints, Longs, untouched
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

_MAGNITUDE = (1 << 63) - 1


class Heap(Struct):
    """Set `size` to 0 to empty it."""

    priority: Longs
    item: Ints
    place: Ints  # by id; meaningful only while the id is in the heap
    size: int = 0


def new_heap(capacity: int) -> Heap:
    return Heap(
        priority=untouched(capacity, np.int64),
        item=untouched(capacity, np.int32),
        place=untouched(capacity, np.int32),
    )


@kernel
def float_priority(value: float) -> int:
    """An integer that sorts as the float does."""
    bits = np.float64(value).view(np.int64)
    return int(bits ^ ((bits >> 63) & _MAGNITUDE))


@kernel
def holds(heap: Heap, item: int) -> bool:
    place = heap.place[item]
    return place < heap.size and heap.item[place] == item


@kernel
def push(heap: Heap, item: int, priority: int) -> None:
    """Add the item or, if it is there, lower its priority."""
    priorities, items, places = heap.priority, heap.item, heap.place
    if holds(heap, item):
        hole = int(places[item])
    else:
        hole = heap.size
        heap.size += 1
    while hole > 0:
        parent = (hole - 1) >> 2
        if priorities[parent] <= priority:
            break
        priorities[hole], items[hole] = priorities[parent], items[parent]
        places[items[hole]] = hole
        hole = parent
    priorities[hole], items[hole], places[item] = priority, item, hole


@kernel
def pop(heap: Heap) -> int:
    """Remove and return an item of least priority."""
    priorities, items, places = heap.priority, heap.item, heap.place
    top = items[0]
    heap.size -= 1
    size = heap.size
    priority, item = priorities[size], items[size]
    hole = 0
    while 4 * hole + 1 < size:
        child = 4 * hole + 1
        least = priorities[child]
        for sibling in range(child + 1, min(child + 4, size)):
            if priorities[sibling] < least:
                child, least = sibling, priorities[sibling]
        if priority <= least:
            break
        priorities[hole], items[hole] = least, items[child]
        places[items[hole]] = hole
        hole = child
    priorities[hole], items[hole], places[item] = priority, item, hole
    return top
