"""Distances from many sources to many targets.

One search serves a whole row or, where the targets are fewer, a whole column. It stops once it has
settled all the ends that the index does not rule out. In a well-connected graph, though, it covers
far more than a few searches from both ends do: past their estimated cost, it leaves the rest to them.
A hierarchy takes the place of all that, unless a few lines have very many ends.
"""

import math

import numpy as np

from reachdb.engine.adjacency import degree, side_of, slots
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.heap import float_priority, pop, push
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, NO_TARGET, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths import dijkstra, hops, shortest
from reachdb.engine.scratch import Scratch, begin, enqueue, seen
from reachdb.engine.threads import run_in_slices
from reachdb.settings import settings

_ARCS_A_SLOT = 32  # read for a label in the time that a search scans one slot
_SAMPLE = 4
_CANDIDATES = 64
_UNLIMITED = 2**62


def distance_matrix(network: Network, sources: Ints, targets: Ints, weighted: bool) -> Floats:
    """Raises NegativeCycle if one lies between a source and a target."""
    matrix = np.empty((len(sources), len(targets)))
    by_rows = len(sources) <= len(targets) or (weighted and network.graph.edges.negative_pairs)
    if not matrix.size:
        return matrix
    for part, router in shortest.stages(network, len(sources if by_rows else targets), weighted):
        rows, columns = (part, slice(None)) if by_rows else (slice(None), part)
        block = matrix[rows, columns]
        if router and _labels_pay(network, router.label_work, *block.shape):
            router.matrix(sources[rows], targets[columns], block)
        else:
            _search_lines(network, sources[rows], targets[columns], weighted, bool(by_rows), block)
    return matrix


def _labels_pay(network: Network, label_work: float, rows: int, columns: int) -> bool:
    """Whether a label for each end costs less than a search of the whole graph for each of the fewer."""
    edges = network.graph.edges
    return (rows + columns) * label_work <= _ARCS_A_SLOT * min(rows, columns) * (edges.nodes + edges.pairs)


def _search_lines(
    network: Network, sources: Ints, targets: Ints, weighted: bool, forward: bool, matrix: Floats
) -> None:
    graph, negative, costs = network.graph, weighted and network.graph.edges.negative_pairs, []
    starts, ends, lines = (sources, targets, matrix) if forward else (targets, sources, matrix.T)
    budget = _UNLIMITED if negative else _work_per_pair(network, sources, targets, weighted)

    def work(worker: int, start: int, stop: int) -> None:
        scratch, lengths = network.scratch_of(worker), np.empty(len(ends))
        for line in range(start, stop):
            if negative:
                _relax_row(graph, scratch, starts.item(line), ends, lengths)
            else:
                _search_line(graph, scratch, starts.item(line), ends, forward, weighted, budget, lengths)
                costs.append(scratch.forward.work)
            lines[line] = lengths

    run_in_slices(len(starts), work, first_slice=1)
    if weighted and not network.hierarchy.router and sum(costs) > settings.cheap_search * len(ends):
        network.hierarchy.charge(graph, sum(costs))
    rows, columns = np.nonzero(np.isnan(matrix))
    if len(rows):
        matrix[rows, columns] = shortest.distances(network, sources[rows], targets[columns], weighted)


def _work_per_pair(network: Network, sources: Ints, targets: Ints, weighted: bool) -> int:
    """The slots that a search from both ends scans, by a sample of the pairs."""
    if settings.matrix_work_per_pair is not None:
        return settings.matrix_work_per_pair
    rng, scratch = np.random.default_rng(0), network.scratch
    tails, heads = rng.choice(sources, _CANDIDATES), rng.choice(targets, _CANDIDATES)
    works: list[int] = []
    for source, target in zip(tails.tolist(), heads.tolist(), strict=True):
        if (
            len(works) < min(_SAMPLE, len(sources), len(targets))
            and source != target
            and network.has_path(source, target)
        ):
            (dijkstra if weighted else hops).shortest_path(network.graph, scratch, source, target)
            works.append(scratch.forward.work + scratch.backward.work)
    return sum(works) // len(works) if works else _UNLIMITED


def _relax_row(graph: IndexedGraph, scratch: Scratch, source: int, targets: Ints, lengths: Floats) -> None:
    frontier = scratch.forward
    try:
        shortest.relax(graph, scratch, source, NO_TARGET)
        lengths[:] = np.where(frontier.mark[targets] == frontier.stamp, frontier.value[targets], math.inf)
    except shortest.NegativeCycle:
        lengths[:] = math.nan  # the cycle may be on the way to none of the targets


@kernel(nogil=True)
def _search_line(
    graph: IndexedGraph,
    scratch: Scratch,
    start: int,
    ends: Ints,
    forward: bool,
    weighted: bool,
    work_per_end: int,
    lengths: Floats,
) -> None:
    """The distances between `start` and each end, with NaN for those that were not settled in time."""
    side, label, frontier, wanted = (
        side_of(graph.edges, forward),
        graph.components.label,
        scratch.forward,
        scratch.backward,
    )
    begin(wanted)
    for place in range(len(ends)):
        tail, head = (start, ends[place] + 0) if forward else (ends[place] + 0, start)
        if not seen(wanted, ends[place]) and look_up(graph, label[tail], head) != NO:
            enqueue(wanted, ends[place])
            wanted.value[ends[place]] = math.nan
    left = wanted.queued
    scratch.searches += left > 0
    begin(frontier)
    frontier.mark[start], frontier.value[start] = frontier.stamp, 0.0
    push(frontier.heap, start, 0)
    while left and frontier.heap.size and frontier.work // wanted.queued <= work_per_end:
        node = pop(frontier.heap)
        frontier.work += 1 + degree(side, node)
        if seen(wanted, node):
            wanted.value[node] = frontier.value[node]
            left -= 1
        for slot in slots(side, node):
            neighbour, distance = (
                side.node[slot],
                frontier.value[node] + (side.weight[slot] if weighted else 1.0),
            )
            if not seen(frontier, neighbour) or distance < frontier.value[neighbour]:
                frontier.mark[neighbour], frontier.value[neighbour] = frontier.stamp, distance
                push(frontier.heap, neighbour, float_priority(distance))
    for place in range(len(ends)):
        may_be_joined = seen(wanted, ends[place]) and (frontier.heap.size > 0 or seen(frontier, ends[place]))
        lengths[place] = wanted.value[ends[place]] if may_be_joined else math.inf
