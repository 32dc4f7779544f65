"""The pairs and components that a saved index describes, so that it can catch up with other edges.

They are stored in blocks of consecutive ids, of which a few edits alter only a few. A block of n ids
is 32-bit integers: n, each id's component or -1, each id's number of pairs, and the pairs' targets.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reachdb.engine.adjacency import Adjacency, Side, degree, slots
from reachdb.engine.arrays import Bytes, Ints, Longs
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.settings import settings

NO_COMPONENT = -1


class Topology(NamedTuple):
    label: Ints  # by id
    degrees: Ints
    targets: Ints  # of one source after another


def to_blocks(graph: IndexedGraph) -> Iterator[Bytes]:
    outgoing, components = graph.edges.outgoing, graph.components
    for first in range(0, graph.edges.nodes, settings.ids_in_a_block):
        end = min(first + settings.ids_in_a_block, graph.edges.nodes)
        label, bounds = components.label[first:end], outgoing.bounds[2 * first : 2 * end]
        degrees = bounds[1::2] - bounds[::2]
        targets = np.empty(degrees.sum(), np.int32)
        _copy_targets(outgoing, first, end, targets)
        label = np.where(components.size[label], label, NO_COMPONENT)
        yield np.concatenate([[end - first], label, degrees, targets], dtype=np.int32).view(np.uint8)


def from_blocks(blocks: Sequence[Bytes], ids: int) -> Topology | None:
    """None unless they describe so many ids, and pairs of those alone."""
    pieces = [Topology(*np.empty((3, 0), np.int32))]
    for block in blocks:
        numbers = block[: len(block) & ~3].view(np.int32)
        if not len(numbers) or not 0 < (count := int(numbers[0])) <= len(numbers) // 2:
            return None
        pieces.append(Topology(*np.split(numbers[1:], [count, 2 * count])))
    label, degrees, targets = whole = Topology(*map(np.concatenate, zip(*pieces, strict=True)))
    sound = len(label) == len(degrees) == ids and degrees.sum() == len(targets)
    sound = sound and min(degrees.min(initial=0), targets.min(initial=0)) >= 0
    return whole if sound and targets.max(initial=-1) < ids else None


def changed_pairs(saved: Topology, edges: Adjacency, most: int) -> Longs | None:
    """The pairs, `packed`, that only one of the two has, or None for more than `most`. `edges` may have more ids."""
    found = np.empty(most, np.int64)
    count = _compare(saved.degrees, saved.targets, edges, np.zeros(edges.nodes, np.int32), found)
    return np.unique(found[:count]) if count <= most else None


@kernel(nogil=True)
def _copy_targets(side: Side, first: int, end: int, targets: Ints) -> None:
    count = 0
    for source in range(first, end):
        for slot in slots(side, source):
            targets[count] = side.node[slot]
            count += 1


@kernel(nogil=True)
def _compare(degrees: Ints, targets: Ints, edges: Adjacency, seen: Ints, found: Longs) -> int:
    """Returns how many pairs differ, or else one more than `found` holds."""
    side, count, end = edges.outgoing, 0, 0
    for source in range(edges.nodes):
        start, end = end, end + (degrees[source] if source < len(degrees) else 0)
        same = degree(side, source) == end - start
        for at in range(end - start if same else 0):
            same &= side.node[side.bounds[2 * source] + at] == targets[start + at]
        if same:
            continue
        unmatched = source + 1
        for at in range(start, end):
            seen[targets[at]] = unmatched
        for slot in slots(side, source):
            if seen[side.node[slot]] != unmatched:
                count = _note(found, count, source, side.node[slot])
            seen[side.node[slot]] = 0
        for at in range(start, end):
            if seen[targets[at]] == unmatched:
                count = _note(found, count, source, targets[at])
        if count > len(found):
            break
    return count


@kernel
def _note(found: Longs, count: int, source: int, target: int) -> int:
    if count < len(found):
        found[count] = source << 32 | target
    return count + 1
