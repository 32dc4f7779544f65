"""Searches between two nodes that enter none of some others.

An avoided node is marked as seen, at a distance that nothing improves on, before an ordinary search
starts. So the searches themselves need no test for it. What the index rules out stays ruled out,
and a path that ends at an avoided node is no path.
"""

import math

import numpy as np

from reachdb.engine.arrays import Bools, Floats, Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO, YES, look_up
from reachdb.engine.kernel import kernel
from reachdb.engine.network import Network
from reachdb.engine.paths import dijkstra, hops
from reachdb.engine.scratch import Frontier, Scratch, begin, seen
from reachdb.engine.threads import run_in_slices

NOTHING = np.empty(0, np.int32)


@kernel
def begin_without(frontier: Frontier, avoided: Ints) -> None:
    """Start a search that will not enter these nodes."""
    begin(frontier)
    for place in range(len(avoided)):
        frontier.mark[avoided[place]], frontier.value[avoided[place]] = frontier.stamp, -math.inf


@kernel
def distance(
    graph: IndexedGraph, scratch: Scratch, source: int, target: int, avoided: Ints, weighted: bool
) -> float:
    """The length of a shortest path, or inf. Its ids, or none, are listed. No weight that counts is negative."""
    scratch.listed = 0
    if look_up(graph, graph.components.label[source], target) == NO:
        return math.inf
    begin_without(scratch.forward, avoided)
    begin_without(scratch.backward, avoided)
    if seen(scratch.forward, source) or seen(scratch.forward, target):
        return math.inf
    if weighted:
        return dijkstra.search_between(graph, scratch, source, target)
    return hops.search_between(graph, scratch, source, target)


@kernel
def has_path(graph: IndexedGraph, scratch: Scratch, source: int, target: int, avoided: Ints) -> bool:
    """It searches only if the index puts an avoided node between the two, or cannot tell."""
    label = graph.components.label
    verdict = look_up(graph, label[source], target)
    if verdict == NO:
        return False
    clear = verdict == YES
    for place in range(len(avoided)):
        if not clear:
            break
        node = avoided[place]
        clear = look_up(graph, label[source], node) == NO or look_up(graph, label[node], target) == NO
    return clear or distance(graph, scratch, source, target, avoided, False) < math.inf


def has_paths(network: Network, sources: Ints, targets: Ints, avoided: Ints) -> Bools:
    answers = np.empty(len(sources), np.bool_)

    def work(worker: int, start: int, stop: int) -> None:
        part, scratch = slice(start, stop), network.scratch_of(worker)
        _has_paths(network.graph, scratch, sources[part], targets[part], avoided, answers[part])

    run_in_slices(len(sources), work)
    return answers


def distances(network: Network, sources: Ints, targets: Ints, avoided: Ints, weighted: bool) -> Floats:
    lengths = np.empty(len(sources))

    def work(worker: int, start: int, stop: int) -> None:
        part, scratch = slice(start, stop), network.scratch_of(worker)
        _distances(network.graph, scratch, sources[part], targets[part], avoided, weighted, lengths[part])

    run_in_slices(len(sources), work, first_slice=1)
    return lengths


@kernel(nogil=True)
def _has_paths(
    graph: IndexedGraph, scratch: Scratch, sources: Ints, targets: Ints, avoided: Ints, answers: Bools
) -> None:
    for pair in range(len(sources)):
        answers[pair] = has_path(graph, scratch, sources[pair], targets[pair], avoided)


@kernel(nogil=True)
def _distances(
    graph: IndexedGraph,
    scratch: Scratch,
    sources: Ints,
    targets: Ints,
    avoided: Ints,
    weighted: bool,
    lengths: Floats,
) -> None:
    for pair in range(len(sources)):
        lengths[pair] = distance(graph, scratch, sources[pair], targets[pair], avoided, weighted)
