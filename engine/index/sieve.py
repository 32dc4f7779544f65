"""Whether each of many sources reaches its target.

A block of pairs passes through sieves of rising cost: the summaries, the order, the bitmaps, a
search. Each sieve is a short loop with next to no branches that depend on the data, so the processor
works on many pairs at once, and their waits for memory overlap. `scratch.nodes` lists the pairs
that are still open.
"""

import numpy as np

from reachdb.engine.arrays import Bools, Bytes, Ints, Longs
from reachdb.engine.index.model import COMPLETE, IndexedGraph
from reachdb.engine.index.reach import UNKNOWN, look_up, reaches
from reachdb.engine.index.roaring import ARRAY, BITSET, RUNS, locate, read16
from reachdb.engine.index.summary import confirms, denies
from reachdb.engine.kernel import kernel
from reachdb.engine.prefetch import prefetch
from reachdb.engine.scratch import Scratch

_PAIRS_A_BLOCK = 512
_AHEAD = 16  # pairs, for prefetching
_IDS_IN_CACHE = 1 << 15  # up to which prefetching only costs time


@kernel(nogil=True)
def reaches_each(graph: IndexedGraph, scratch: Scratch, sources: Ints, targets: Ints, answers: Bools) -> None:
    """`reaches` for many pairs."""
    block = min(_PAIRS_A_BLOCK, len(scratch.nodes))
    for start in range(0, len(sources), block):
        stop = min(start + block, len(sources))
        count = _by_summaries(graph, scratch.nodes, start, stop, sources, targets, answers)
        count = _by_order(graph, scratch.nodes, count, sources, targets, answers)
        count = _by_containers(graph, scratch, count, sources, targets, answers)
        _by_entries(graph.closures.arena, scratch.nodes, scratch.runs, count, answers)


@kernel
def _by_summaries(
    graph: IndexedGraph, pairs: Ints, start: int, stop: int, sources: Ints, targets: Ints, answers: Bools
) -> int:
    label, summaries = graph.components.label, graph.closures.summaries
    far = len(sources) - 2 * _AHEAD if len(label) > _IDS_IN_CACHE else 0
    count = 0
    for pair in range(start, stop):
        at = np.uint64(pair)
        if pair < far:
            # A component is mostly one node, whose summary need not wait for its label.
            ahead = sources[at + np.uint64(2 * _AHEAD)]
            prefetch(label, ahead)
            prefetch(summaries, 2 * ahead)
        component, target = label[np.uint32(sources[at])], targets[at]
        confirmed = answers[at] = confirms(summaries, component, target)
        pairs[np.uint64(count)] = pair
        count += 1 - (confirmed | denies(summaries, component, target))
    return count


@kernel
def _by_order(
    graph: IndexedGraph, pairs: Ints, count: int, sources: Ints, targets: Ints, answers: Bools
) -> int:
    label, order = graph.components.label, graph.components.order
    left = 0
    for place in range(count):
        at = np.uint32(pairs[place])
        tail, head = np.uint32(label[np.uint32(sources[at])]), np.uint32(label[np.uint32(targets[at])])
        answers[at], pairs[np.uint64(left)] = tail == head, at
        left += order[tail] < order[head]
    return left


@kernel
def _by_containers(
    graph: IndexedGraph, scratch: Scratch, count: int, sources: Ints, targets: Ints, answers: Bools
) -> int:
    """Settle the pairs that need no binary search. For the others, leave a probe in `scratch.runs`."""
    label, closures, pairs, probes = graph.components.label, graph.closures, scratch.nodes, scratch.runs
    arena, offset, state = closures.arena, closures.offset, closures.state
    for place in range(count if len(label) > _IDS_IN_CACHE else 0):
        component = label[sources[pairs[place]]]
        prefetch(state, component)
        prefetch(arena, offset[component])
    left = 0
    for place in range(count):
        pair = np.uint32(pairs[place])
        component, target = np.uint32(label[np.uint32(sources[pair])]), targets[pair]
        if state[component] != COMPLETE:
            answers[pair] = reaches(graph, scratch, sources[pair], target)
            continue
        kind, at, size = locate(arena, offset[component], target)
        low = target & 0xFFFF
        if kind == BITSET:
            answers[pair] = arena[at + (low >> 3)] >> (low & 7) & 1
        is_runs = int(kind == RUNS)
        pairs[np.uint64(left)], probes[np.uint64(2 * left)] = pair, at + 2 * is_runs
        probes[np.uint64(2 * left + 1)] = (size >> 1 + is_runs) << 32 | is_runs << 16 | low
        left += (kind == ARRAY) | is_runs
    return left


@kernel
def _by_entries(arena: Bytes, pairs: Ints, probes: Longs, count: int, answers: Bools) -> None:
    """Binary searches in arrays and lists of runs, all in step.

    A probe is two words: the place of its first entry, and `entries << 32 | is_runs << 16 | value`.
    """
    most = 0
    for place in range(count):
        most = max(most, probes[2 * place + 1] >> 32)
    while most > 1:
        most -= most >> 1
        for place in range(count):
            at, probe = probes[2 * place], probes[2 * place + 1]
            half = probe >> 33
            step = half << 1 + (probe >> 16 & 1)
            beyond = (probe & 0xFFFF) - read16(arena, at + step) >> 63  # all ones if the entry is greater
            probes[2 * place], probes[2 * place + 1] = at + (step & ~beyond), probe - (half << 32)
    for place in range(count):
        at, is_runs = probes[2 * place], probes[2 * place + 1] >> 16 & 1
        past = (probes[2 * place + 1] & 0xFFFF) - read16(arena, at)
        answers[np.uint32(pairs[place])] = np.uint64(past) <= np.uint64(
            read16(arena, at + 2 * is_runs) * is_runs
        )


@kernel
def next_unknown(graph: IndexedGraph, sources: Ints, targets: Ints, start: int) -> int:
    """The first pair from `start` on about which the index knows nothing, or -1."""
    for pair in range(start, len(sources)):
        if look_up(graph, graph.components.label[sources[pair]], targets[pair]) == UNKNOWN:
            return pair
    return -1
