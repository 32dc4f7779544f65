"""Two words for each closure that answer most questions about it without its bitmap.

Ids follow a depth-first order, so most of a closure tends to be one run of ids: that run says yes.
Of the ids outside it, a mask says no. Both words lie in one cache line, and zeros say nothing.

The run stays true while edges are only added, and so lasts as long as the bitmap does. The mask
holds only while the closure is complete.
"""

import numpy as np

from reachdb.engine.arrays import Longs
from reachdb.engine.index.roaring import STOP_BITS
from reachdb.engine.kernel import kernel

# At 2 * component + ...
RUN = 0  # `start << 32 | length` of the longest run
MASK = 1  # bit b is set if it reaches no id outside that run with id % 64 == b


@kernel
def summarize(summaries: Longs, component: int, runs: Longs, end: int) -> None:
    """Of the complete closure `runs[:end]`."""
    start = length = others = 0
    for place in range(end):
        first = runs[place] >> 32
        count = (runs[place] & STOP_BITS) - first
        if count > length:
            start, length, first, count = first, count, start, length
        others |= _bits_of(first, count)
    summaries[2 * component + RUN], summaries[2 * component + MASK] = start << 32 | length, ~others


@kernel
def _bits_of(start: int, length: int) -> int:
    if length >= 64:
        return -1
    bits, turn = np.uint64((1 << length) - 1), np.uint64(start & 63)
    return int(np.int64(bits << turn | bits >> np.uint64(-start & 63)))


@kernel
def confirms(summaries: Longs, component: int, node: int) -> bool:
    run = summaries[np.uint64(2 * component + RUN)]
    return bool(np.uint64(node - (run >> 32)) < np.uint64(run & STOP_BITS))


@kernel
def denies(summaries: Longs, component: int, node: int) -> bool:
    """Meaningful only for a node that it does not confirm."""
    return bool(summaries[np.uint64(2 * component + MASK)] >> (node & 63) & 1)
