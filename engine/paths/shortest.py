"""Shortest-path queries: ask the index, then the hierarchy or the search that the weights allow."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.index.reach import NO_TARGET
from reachdb.engine.network import Network
from reachdb.engine.paths import dijkstra, hops
from reachdb.engine.paths.negative import relax_in_order
from reachdb.engine.paths.region import flood
from reachdb.engine.scratch import Scratch
from reachdb.engine.threads import run_in_slices
from reachdb.settings import settings

if TYPE_CHECKING:
    from reachdb.engine.hierarchy.router import Router

_WORK_OF_A_LINK = 8  # the slots that a search scans in the time that one link adds to a query
_FIRST_STAGE = 64


class NegativeCycle(Exception):
    """Carries the ids of the cycle to the layer that knows their keys."""

    def __init__(self, ids: Ints) -> None:
        self.ids = ids


def distance(network: Network, source: int, target: int, weighted: bool = True, trace: bool = True) -> float:
    """The length of a shortest path, which must exist. With `trace`, `last_path` then has its ids."""
    graph, scratch, keeper = network.graph, network.scratch, network.hierarchy
    if not weighted:
        return hops.shortest_path.unchecked(graph, scratch, source, target)
    if keeper.router and (router := keeper.ready(graph)):
        length = router.distance(scratch, source, target, trace)
        if router.links:
            keeper.charge(graph, _WORK_OF_A_LINK * router.links)
        if length < math.inf:
            return length
    if graph.edges.negative_pairs:
        return _distance_with_negatives(graph, scratch, source, target)
    length = dijkstra.shortest_path.unchecked(graph, scratch, source, target)
    if scratch.forward.work > settings.cheap_search:
        keeper.charge(graph, scratch.forward.work + scratch.backward.work)
    return length


def last_path(network: Network) -> Ints:
    return network.scratch.nodes[: network.scratch.listed]


def fewest_hops(network: Network, source: int, target: int) -> Ints:
    """The ids along a path of fewest edges, which must exist."""
    distance(network, source, target, weighted=False)
    return last_path(network)


def within_hops(network: Network, node: int, most_hops: int, forward: bool) -> Ints:
    """The ids that a node reaches by so many edges or, if not `forward`, that reach it. Its own is first."""
    edges, frontier = network.graph.edges, network.scratch.forward
    network.scratch.searches += 1
    flood(edges.outgoing if forward else edges.incoming, frontier, node, min(most_hops, edges.nodes))
    return frontier.queue[: frontier.queued]


def distances(network: Network, sources: Ints, targets: Ints, weighted: bool = True) -> Floats:
    joined = network.has_paths(sources, targets)
    sources, targets = sources[joined], targets[joined]
    lengths = np.empty(len(sources))
    for part, router in stages(network, len(sources), weighted):
        if router:
            _route_each(network, router, sources[part], targets[part], lengths[part])
        else:
            _search_each(network, sources[part], targets[part], weighted, lengths[part])
    answers = np.full(len(joined), math.inf)
    answers[joined] = lengths
    return answers


def stages(network: Network, count: int, weighted: bool) -> Iterator[tuple[slice, "Router | None"]]:
    """Parts of a batch, each with the router if there is one by then, so that a long batch can earn its own."""
    graph, keeper, start = network.graph, network.hierarchy, 0
    while start < count:
        served = weighted and not graph.edges.negative_pairs
        router = keeper.ready(graph) if served else None
        may_come = served and keeper.unasked and not router
        stop = min(count, start + max(_FIRST_STAGE, start // 2)) if may_come else count
        yield slice(start, stop), router
        start = stop


def _route_each(network: Network, router: "Router", sources: Ints, targets: Ints, lengths: Floats) -> None:
    def work(worker: int, start: int, stop: int) -> None:
        part = slice(start, stop)
        router.distances(worker, network.scratch_of(worker), sources[part], targets[part], lengths[part])

    run_in_slices(len(sources), work)
    if router.links:
        network.hierarchy.charge(network.graph, _WORK_OF_A_LINK * router.links * len(sources))
    for pair in np.flatnonzero(lengths == math.inf).tolist():
        lengths[pair] = dijkstra.shortest_path(
            network.graph, network.scratch, sources.item(pair), targets.item(pair)
        )


def _search_each(network: Network, sources: Ints, targets: Ints, weighted: bool, lengths: Floats) -> None:
    graph, costs = network.graph, []

    def work(worker: int, start: int, stop: int) -> None:
        scratch, part = network.scratch_of(worker), slice(start, stop)
        if weighted and graph.edges.negative_pairs:
            for pair in range(start, stop):
                lengths[pair] = _distance_with_negatives(
                    graph, scratch, sources.item(pair), targets.item(pair)
                )
        else:
            search = dijkstra.shortest_paths if weighted else hops.shortest_paths
            search(graph, scratch, sources[part], targets[part], lengths[part])
            if weighted and scratch.forward.work > settings.cheap_search:  # the last stands for its slice
                costs.append((scratch.forward.work + scratch.backward.work) * (stop - start))

    run_in_slices(len(sources), work, first_slice=1)
    if costs:
        network.hierarchy.charge(graph, sum(costs))


def distances_from(
    graph: IndexedGraph, scratch: Scratch, source: int, cutoff: float, weighted: bool
) -> tuple[Ints, Floats]:
    """The ids within `cutoff` of the source, nearest first, and their distances."""
    frontier = scratch.forward
    in_order = not (weighted and graph.edges.negative_pairs)
    if not in_order:
        relax(graph, scratch, source, NO_TARGET)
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


def relax(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> None:
    """`relax_in_order`, raising NegativeCycle."""
    scratch.searches += 1
    if not relax_in_order(graph, scratch, source, target):
        raise NegativeCycle(scratch.nodes[: scratch.listed][::-1].copy())


def _distance_with_negatives(graph: IndexedGraph, scratch: Scratch, source: int, target: int) -> float:
    relax(graph, scratch, source, target)
    dijkstra.trace(graph, scratch, target)
    return scratch.forward.value.item(target)
