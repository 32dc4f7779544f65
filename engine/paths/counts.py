"""Count paths and walks exactly: in floats while those are exact, and beyond that in Python's integers."""

from functools import partial
from itertools import pairwise

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths import transfer
from reachdb.engine.paths.acyclic import cycle_among
from reachdb.engine.paths.between import nodes_within, place_of
from reachdb.engine.paths.subgraph import Subgraph, copy_of
from reachdb.engine.paths.sweep import COUNT, depths, sweep
from reachdb.engine.paths.transfer import Counts
from reachdb.engine.scratch import Frontier, begin, enqueue, seen
from reachdb.engine.struct import Struct
from reachdb.settings import settings

_EXACT_BELOW = 2.0**53


def count_paths(network: Network, ids: Ints) -> int:
    """The paths from the first id to the last. `ids` are all that lie between, in order and on no cycle."""
    count = sweep(network, ids, COUNT, True, True).item(ids[0])
    if count < _EXACT_BELOW:
        return int(count)
    # Layer by layer, few counts are held at a time.
    ids = ids[np.argsort(depths(network, ids), kind="stable")]
    edges = copy_of(network.graph.edges.outgoing, network.scratch, ids)
    bounds, ends, last = edges.bounds.data, edges.node.data, len(ids) - 1

    def pass_on(start: int, stop: int, counts: Counts) -> Counts:
        for node in range(start, stop):
            if count := counts.pop(node, 0):
                for successor in ends[bounds[node] : bounds[node + 1]]:
                    counts[successor] = counts[successor] + count if successor in counts else count
        return counts

    cuts = pairwise([*range(0, last, settings.counted_nodes_at_once), last])
    return transfer.through({0: 1}, (partial(pass_on, *cut) for cut in cuts))[last]


class _Walks(Struct):
    """The walks so far: `counts[i]` of them end at `ends[i]`, for each i below `size`."""

    edges: Subgraph
    hops: Ints  # by node: the fewest to the target
    ends: Ints
    counts: Floats
    size: int = 1
    steps_left: int


def count_walks(network: Network, source: int, target: int, length: int) -> int:
    """The walks of exactly `length` edges. Raises OverflowError if the counts cannot fit in memory."""
    ids, hops = nodes_within(network, source, target, length)
    if length >= len(ids) and cycle_among(network, ids) is None:  # so long a walk must repeat a node
        return 0
    edges, goal = copy_of(network.graph.edges.outgoing, network.scratch, ids), place_of(ids, target)
    if len(ids) ** 3 * length.bit_length() < length * len(edges.node):
        step = {node: _step(edges, 1, {node: 1}) for node in range(len(ids))}
        return transfer.repeated({0: 1}, step, length).get(goal, 0)

    first_steps = min(length, 2**62)
    walks = _Walks(
        edges=edges, hops=hops, ends=np.zeros_like(ids), counts=np.ones(len(ids)), steps_left=first_steps
    )
    while _walk(walks, network.scratch.forward, settings.counted_slots_at_once):
        pass
    if not walks.size:
        return 0
    ends, counts = walks.ends[: walks.size], walks.counts[: walks.size].astype(np.int64)
    left = length - first_steps + walks.steps_left
    stages = (
        partial(_step, edges, min(settings.counted_steps_at_once, left - done))
        for done in range(0, left, settings.counted_steps_at_once)
    )
    return transfer.through(dict(zip(ends.tolist(), counts.tolist(), strict=True)), stages).get(goal, 0)


def _step(edges: Subgraph, steps: int, counts: Counts) -> Counts:
    bounds, ends = edges.bounds.data, edges.node.data
    for _ in range(steps):
        earlier, counts = counts, {}
        for node, count in earlier.items():
            for successor in ends[bounds[node] : bounds[node + 1]]:
                counts[successor] = counts[successor] + count if successor in counts else count
    return counts


@kernel(nogil=True)
def _walk(walks: _Walks, longer: Frontier, most_slots: int) -> bool:
    """Lengthen the walks while their counts stay exact. True if it only paused."""
    edges = walks.edges
    while walks.steps_left and walks.size:
        if most_slots < 0:
            return True
        begin(longer)
        for place in range(walks.size):
            for slot in range(edges.bounds[walks.ends[place]], edges.bounds[walks.ends[place] + 1]):
                node = edges.node[slot]
                most_slots -= 1
                if walks.hops[node] >= walks.steps_left:
                    continue
                if not seen(longer, node):
                    enqueue(longer, node)
                    longer.value[node] = 0.0
                longer.value[node] += walks.counts[place]
                if longer.value[node] >= _EXACT_BELOW:
                    return False
        walks.size = longer.queued
        walks.steps_left -= 1
        for place in range(walks.size):
            walks.ends[place], walks.counts[place] = longer.queue[place], longer.value[longer.queue[place]]
    return False
