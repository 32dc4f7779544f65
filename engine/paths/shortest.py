"""Shortest-path queries: ask the index, then run the search that the weights allow."""

import math

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.index.reach import NO_TARGET
from reachdb.engine.network import Network
from reachdb.engine.paths import dijkstra
from reachdb.engine.paths.negative import relax_in_order
from reachdb.engine.paths.region import flood
from reachdb.engine.scratch import Scratch
from reachdb.engine.threads import run_in_slices


class NegativeCycle(Exception):
    """Carries the ids of the cycle to the layer that knows their keys."""

    def __init__(self, ids: Ints) -> None:
        self.ids = ids


def distance(network: Network, source: int, target: int) -> float:
    """The length of a shortest path, which must exist. `last_path` then has its ids."""
    if network.graph.edges.negative_pairs:
        return _distance_with_negatives(network, network.scratch, source, target)
    return dijkstra.shortest_path.unchecked(network.graph, network.scratch, source, target)


def last_path(network: Network) -> Ints:
    return network.scratch.nodes[: network.scratch.listed]


def fewest_hops(network: Network, source: int, target: int) -> Ints:
    """The ids along a path of fewest edges, which must exist."""
    edges = network.graph.edges
    flood(edges.outgoing, network.scratch.forward, source, edges.nodes)
    dijkstra.trace(network.graph, network.scratch, target)
    return last_path(network)


def distances(network: Network, sources: Ints, targets: Ints) -> Floats:
    joined = network.has_paths(sources, targets)
    sources, targets = sources[joined], targets[joined]
    lengths = np.empty(len(sources))

    def work(worker: int, start: int, stop: int) -> None:
        scratch, part = network.scratch_of(worker), slice(start, stop)
        if not network.graph.edges.negative_pairs:
            dijkstra.shortest_paths(network.graph, scratch, sources[part], targets[part], lengths[part])
            return
        for pair in range(start, stop):
            lengths[pair] = _distance_with_negatives(network, scratch, sources.item(pair), targets.item(pair))

    run_in_slices(len(sources), work, first_slice=1)
    answers = np.full(len(joined), math.inf)
    answers[joined] = lengths
    return answers


def distances_from(network: Network, source: int, cutoff: float, weighted: bool) -> tuple[Ints, Floats]:
    """The ids within `cutoff` of the source, nearest first, and their distances."""
    graph, scratch, frontier = network.graph, network.scratch, network.scratch.forward
    in_order = not (weighted and graph.edges.negative_pairs)
    if not in_order:
        _relax(network, scratch, source, NO_TARGET)
    elif weighted:
        scratch.searches += 1
        dijkstra.settle_from(graph, scratch, source, cutoff)
    else:
        scratch.searches += 1
        flood(graph.edges.outgoing, frontier, source, int(max(0, min(cutoff, graph.edges.nodes))))
    ids = frontier.queue[: frontier.queued]
    ids = ids[frontier.value[ids] <= cutoff]
    if not in_order:
        ids = ids[np.argsort(frontier.value[ids], kind="stable")]
    return ids, frontier.value[ids]


def _distance_with_negatives(network: Network, scratch: Scratch, source: int, target: int) -> float:
    _relax(network, scratch, source, target)
    dijkstra.trace(network.graph, scratch, target)
    return scratch.forward.value.item(target)


def _relax(network: Network, scratch: Scratch, source: int, target: int) -> None:
    scratch.searches += 1
    if not relax_in_order(network.graph, scratch, source, target):
        raise NegativeCycle(scratch.nodes[: scratch.listed][::-1].copy())
