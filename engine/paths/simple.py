"""List the simple paths between two nodes, depth first, on a copy of the nodes between them.

A node can still be cut off from the target by the path that led to it. Once it has proved so, it is
not entered again, with as few hops left, until the search backs out of a node that did lead to the
target: only that can open a way. So the time from one path to the next is polynomial.
"""

from collections.abc import Iterator

import numpy as np

from reachdb.engine.arrays import Bools, Ints, Longs
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths.between import nodes_between, nodes_within, place_of
from reachdb.engine.paths.subgraph import copy_of
from reachdb.engine.struct import Struct

_FIRST_STEPS, _MOST_STEPS = 1 << 8, 1 << 18
_IDS_AT_ONCE = 1 << 14


class _Search(Struct):
    first: Ints  # node i has the slots from `first[i]` to `first[i + 1]`
    ends: Ints  # by slot
    target: int
    most_hops: int
    bounded: bool  # whether `most_hops` rules any path out
    hops: Ints  # by node: a lower bound on the hops to the target
    on_path: Bools  # by node
    failed_in: Longs  # by node: the last `era` in which it led nowhere
    failed_at: Ints  # by node: its depth then
    path: Ints  # by depth: the node, and its next slot
    cursor: Ints
    depth: int = 0
    fruitful: int = -1  # the nodes of `path` down to this depth have led to the target
    era: int = 1


def simple_paths(
    network: Network, source: int, target: int, cutoff: int | None
) -> Iterator[tuple[Ints, Ints]]:
    """Batches of paths, as their ids end to end and their bounds. The copy is made at the call."""
    if source == target:
        return iter([(np.array([source], np.int32), np.array([0, 1], np.int32))])
    if cutoff is None:
        ids = nodes_between(network, source, target)
        hops, cutoff = np.zeros_like(ids), len(ids)
    else:
        ids, hops = nodes_within(network, source, target, cutoff)
    if not len(ids):
        return iter([])
    edges = copy_of(network.graph.edges.outgoing, network.scratch, ids)
    return paths_in(edges.bounds, edges.node, ids, place_of(ids, source), place_of(ids, target), hops, cutoff)


def paths_in(
    first: Ints, ends: Ints, ids: Ints, start: int, target: int, hops: Ints, cutoff: int
) -> Iterator[tuple[Ints, Ints]]:
    """The same in a copy of edges, between two different places among `ids`. `hops` bounds those to the target."""
    search = _Search(
        first=first,
        ends=ends,
        target=target,
        most_hops=min(cutoff, 2 * len(ids)),
        bounded=cutoff < len(ids) - 1,
        hops=hops,
        on_path=ids == ids[start],
        failed_in=np.zeros(len(ids), np.int64),
        failed_at=np.zeros(len(ids), np.int32),
        path=np.empty_like(ids),
        cursor=np.empty_like(ids),
    )
    search.path[0], search.cursor[0] = start, first[start]
    return _batches(search, ids)


def _batches(search: _Search, ids: Ints) -> Iterator[tuple[Ints, Ints]]:
    found, steps = np.empty(_IDS_AT_ONCE + len(ids), np.int32), _FIRST_STEPS
    while search.depth >= 0:
        bounds = np.empty(_IDS_AT_ONCE + 1, np.int32)
        count = _advance(search, found, bounds, steps)
        yield ids[found[: bounds[count]]], bounds[: count + 1]
        steps = min(4 * steps, _MOST_STEPS)


@kernel(nogil=True)
def _advance(search: _Search, found: Ints, bounds: Ints, steps: int) -> int:
    """Take so many steps, or fewer if `found` fills up. Returns the number of paths found."""
    first, path, cursor, depth = search.first, search.path, search.cursor, search.depth
    count = bounds[0] = 0
    while steps and depth >= 0 and bounds[count] < len(bounds) - 1:
        steps -= 1
        node = path[depth]
        if cursor[depth] == first[node + 1]:
            search.on_path[node] = False
            if depth == search.fruitful:
                search.fruitful -= 1
                search.era += 1
            else:
                search.failed_in[node], search.failed_at[node] = search.era, depth if search.bounded else 0
            depth -= 1
            continue
        node = search.ends[cursor[depth]]
        cursor[depth] += 1
        if node == search.target:
            for place in range(depth + 1):
                found[bounds[count] + place] = path[place]
            found[bounds[count] + depth + 1] = node
            bounds[count + 1] = bounds[count] + depth + 2
            count += 1
            search.fruitful = depth
        elif not (
            search.on_path[node]
            or depth + 1 + search.hops[node] > search.most_hops
            or (search.failed_in[node] == search.era and search.failed_at[node] <= depth + 1)
        ):
            depth += 1
            path[depth], cursor[depth], search.on_path[node] = node, first[node], True
    search.depth = depth
    return count
