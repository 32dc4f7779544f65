"""The hierarchy as kernels see it, and how it follows the edges.

Its three parts have three lifetimes. The topology lasts until the order is renewed, the metric and
the links follow every edit, and a `Query` is one thread's scratch.
"""

from itertools import compress, pairwise

import numpy as np

from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Ints
from reachdb.engine.hierarchy.links import Links, new_links, refresh, set_link
from reachdb.engine.hierarchy.metric import (
    Metric,
    Workspace,
    customize,
    edge_weight,
    is_whole,
    new_metric,
    new_workspace,
)
from reachdb.engine.hierarchy.repair import DOUBTFUL, Repairs, mark, new_repairs, repair
from reachdb.engine.hierarchy.topology import NO_ARC, Topology, find_arc
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct
from reachdb.engine.threads import run_in_slices
from reachdb.settings import settings

_SUBTREES = 64  # about so many are customized side by side
_BYTES_AN_ARC, _BYTES_A_NODE = 50, 104


class Hierarchy(Struct):
    topology: Topology
    metric: Metric
    repairs: Repairs
    links: Links


def new_hierarchy(topology: Topology) -> Hierarchy:
    """One that has yet to be customized."""
    return Hierarchy(
        topology=topology,
        metric=new_metric(topology),
        repairs=new_repairs(topology),
        links=new_links(topology, link_capacity(topology.ordered)),
    )


def link_capacity(nodes: int) -> int:
    return min(settings.max_links, 16 + nodes // 16)


def size_of(topology: Topology) -> int:
    """The bytes of a hierarchy, with all its links and one thread's scratch."""
    links = link_capacity(topology.ordered)
    return (
        _BYTES_AN_ARC * topology.arcs
        + _BYTES_A_NODE * topology.ordered
        + 8 * links * (links + 2 * topology.height)
    )


def most_arcs(nodes: int, memory: int) -> int:
    """How many arcs fit in memory, and have steps that 32 bits can number."""
    return min((memory - _BYTES_A_NODE * nodes) // _BYTES_AN_ARC, 2**30 - 1)


def customize_all(hierarchy: Hierarchy, edges: Adjacency) -> bool:
    """Weigh every arc and list the links, on all cores. False if the links are too many."""
    topology, metric, links = hierarchy.topology, hierarchy.metric, hierarchy.links
    hierarchy.repairs.marks[:] = 0
    hierarchy.repairs.tails.size = links.count = 0
    metric.whole = True
    spaces: dict[int, Workspace] = {}

    def weigh(worker: int, ranges: list[tuple[int, int]]) -> None:
        if worker not in spaces:
            spaces[worker] = new_workspace(topology, len(links.tail))
        for first, end in ranges:
            customize(edges, topology, metric, spaces[worker], first, end)

    subtrees, separators = _independent_ranges(topology)
    run_in_slices(len(subtrees), lambda worker, start, stop: weigh(worker, subtrees[start:stop]), 1)
    weigh(0, separators)
    if sum(space.count for space in spaces.values()) > len(links.tail):
        return False
    unplaced = np.concatenate([space.unplaced[: 2 * space.count] for space in spaces.values()])
    # Sorted, so that which of two equal paths is found does not depend on the threads.
    for source, target in sorted(unplaced.reshape(-1, 2).tolist()):
        note(hierarchy, edges, source, target)
    return catch_up(hierarchy, edges, 0)


def _independent_ranges(topology: Topology) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """Ranges of ranks that are whole subtrees, and the ranges above those, both rising."""
    bounds = np.empty(len(topology.ids) + 1, np.int32)
    count = cut_ranks(topology, max(len(topology.ids) // _SUBTREES, settings.ranks_at_once), bounds)
    rising = bounds[:count][::-1].tolist()
    ranges = list(pairwise(rising))
    closed = [topology.lowest[first:end].min() == first for first, end in ranges]
    return list(compress(ranges, closed)), list(compress(ranges, np.logical_not(closed)))


@kernel
def cut_ranks(topology: Topology, most: int, bounds: Ints) -> int:
    """List falling bounds of ranges that hold either subtrees of up to `most` ranks, or none of those."""
    rank, count, was_small = len(topology.ids) - 1, 0, False
    while rank >= 0:
        small = rank - topology.lowest[rank] < most
        if count == 0 or small != was_small or bounds[count - 1] - rank > most:
            bounds[count] = rank + 1
            count += 1
        rank, was_small = topology.lowest[rank] - 1 if small else rank - 1, small
    bounds[count] = 0
    return count + 1


@kernel
def note(hierarchy: Hierarchy, edges: Adjacency, source: int, target: int) -> bool:
    """Take note that a pair has changed. False if only customization will do now."""
    topology, repairs = hierarchy.topology, hierarchy.repairs
    tail, head = topology.rank[source] + 0, topology.rank[target] + 0
    arc = find_arc(topology, min(tail, head), max(tail, head))
    if arc != NO_ARC:
        mark(repairs, min(tail, head), arc if tail < head else topology.arcs + arc, DOUBTFUL)
        return repairs.tails.size <= worth_repairing(topology)
    if source == target:
        return True
    weight = edge_weight(edges, source, target)
    hierarchy.metric.whole &= is_whole(edges, weight)
    return set_link(hierarchy.links, tail, head, weight)


@kernel
def worth_repairing(topology: Topology) -> int:
    """The number of changed pairs beyond which customization is quicker."""
    return 16 + topology.ordered // 128


@kernel
def catch_up(hierarchy: Hierarchy, edges: Adjacency, budget: int) -> bool:
    """Act on the notes. False if that would read more than `budget` arcs, and customization must."""
    topology, metric, repairs = hierarchy.topology, hierarchy.metric, hierarchy.repairs
    if not repair(edges, topology, metric, repairs, budget):
        return False
    refresh(topology, metric, hierarchy.links, repairs.changed, repairs.count)
    return True
