"""What nodes hold and who holds them, as sweeps. Ids in, arrays out: any process can run these."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reachdb.engine.adjacency import Adjacency, slots, total_weight
from reachdb.engine.arrays import Bools, Floats, Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.lookthrough.failures import Diverges, Overflows
from reachdb.engine.lookthrough.model import (
    BACKWARD,
    CONFINED,
    END,
    ENDS_ONLY,
    INTEGRATED,
    MARGIN,
    NORMALIZE,
    SOURCE_ONLY,
)
from reachdb.engine.lookthrough.sweeper import NO_IDS, NO_NODE, Sums, Sweeper, joined
from reachdb.engine.pairs import read_pairs
from reachdb.engine.threads import run_in_slices


class Options(NamedTuple):
    """Those of `Graph.look_through`, with ids for nodes."""

    amount: float = 1.0
    leaves_only: bool = True
    via: int = NO_NODE
    stops: Ints = NO_IDS
    integrated: bool = False
    normalize: bool = False

    @property
    def flags(self) -> int:
        return ENDS_ONLY * self.leaves_only | INTEGRATED * self.integrated | NORMALIZE * self.normalize


def only(node: int) -> Ints:
    return np.array([node], np.int32)


def holdings(sweeper: Sweeper, sources: Ints, options: Options, worker: int = 0) -> Sums:
    """Each source's holdings, largest first, on the calling thread."""
    if options.via == NO_NODE or not len(sources):
        return sweeper.run(sources, options.flags, options.stops, options.amount, NO_NODE, worker)
    return joined([_holdings_via(sweeper, source, options, worker) for source in sources.tolist()])


def holdings_on_all_cores(sweeper: Sweeper, sources: Ints, options: Options) -> Sums:
    return _on_all_cores(sources, lambda some, worker: holdings(sweeper, some, options, worker))


def scaled(sums: Sums, amounts: Floats) -> Sums:
    """The holdings of one unit of each source, for these amounts of them."""
    with np.errstate(over="ignore"):
        weights = sums.weights * amounts.repeat(sums.counts)
    if not np.isfinite(weights).all():
        raise Overflows(sums.nodes[~np.isfinite(weights)])
    return sums._replace(weights=weights)


def crossings(sweeper: Sweeper, entries: Ints, flags: int, stops: Ints = NO_IDS) -> Sums:
    """Sweep from each entry through its own component alone. With ENDS_ONLY these are rows of B."""
    return _on_all_cores(
        entries, lambda some, worker: sweeper.run(some, flags | CONFINED, stops, worker=worker)
    )


def _on_all_cores(sources: Ints, answer: Callable[[Ints, int], Sums]) -> Sums:
    parts: dict[int, Sums] = {}

    def work(worker: int, start: int, stop: int) -> None:
        parts[start] = answer(sources[start:stop], worker)

    run_in_slices(len(sources), work, first_slice=1)
    return joined([parts[start] for start in sorted(parts)])


def _holdings_via(sweeper: Sweeper, source: int, options: Options, worker: int) -> Sums:
    """V[u, x] / V[x, x] * V[x, v]: the walks up to their first visit of x, times all walks from there."""
    graph, via, stops = sweeper.graph, options.via, options.stops
    if via == source:
        return sweeper.run(only(source), options.flags, stops, options.amount, worker=worker)
    flags, label = options.flags & ~ENDS_ONLY, graph.components.label
    # Only in the source's own component can the walks after x come back to it.
    barred = options.integrated and label[source] == label[via] and source not in stops
    if barred:
        stops = np.append(stops, only(source))
    there = sweeper.run(only(source), flags, stops, options.amount, via, worker)
    nodes, weights = only(via), there.weights[there.nodes == via]
    role = sweeper.sweep_of(worker).role
    if not len(weights):
        nodes = NO_IDS
    elif role[via] != END:
        _, onward, shares = sweeper.run(only(via), flags | INTEGRATED, stops, weights.item(), worker=worker)
        nodes, weights = np.append(nodes, onward[onward != via]), np.append(weights, shares[onward != via])
        if options.leaves_only:
            kept = (role[nodes] == END) & ~(barred & (nodes == source))
            nodes, weights = nodes[kept], weights[kept]
    return Sums(only(len(nodes)), *largest_first(nodes, weights))


def largest_first(nodes: Ints, weights: Floats) -> tuple[Ints, Floats]:
    if not np.isfinite(weights).all():
        raise Overflows(nodes[~np.isfinite(weights)])
    ranked = np.argsort(-abs(weights), kind="stable")
    return nodes[ranked], weights[ranked]


def owners(
    sweeper: Sweeper, node: int, threshold: float, roots_only: bool, integrated: bool
) -> tuple[Ints, Floats]:
    """Those whose holding of the node is at least a threshold above 0, or else all. Largest first."""
    graph = sweeper.graph
    _, holders, stakes = sweeper.run(only(node), BACKWARD | ENDS_ONLY * roots_only)
    least = threshold * (1 - MARGIN) if threshold else -np.inf
    if integrated and not roots_only:
        if not graph.edges.negative_pairs:  # then V[u, u] >= 1, and a stake can only shrink
            holders, stakes = holders[stakes >= least], stakes[stakes >= least]
        cyclic = on_cycle(graph, holders)
        stakes[cyclic] /= _visits(sweeper, holders[cyclic])
        holders, stakes = largest_first(holders, stakes)
    kept = stakes >= least
    return holders[kept], stakes[kept]


def _visits(sweeper: Sweeper, nodes: Ints) -> Floats:
    """V[u, u] for nodes on cycles. Each takes a solve, so it is kept until its component changes."""
    components, known = sweeper.graph.components, sweeper.visits
    outdated = nodes[known["valid_before"][nodes] <= components.revised[components.label[nodes]]]
    known["sum"][outdated] = 1 + crossings(sweeper, outdated, SOURCE_ONLY).weights
    known["valid_before"][outdated] = components.clock + 1
    visits = known["sum"][nodes]
    if (never := abs(visits) <= MARGIN).any():
        raise Diverges(nodes[never])
    return visits


def on_cycle(graph: IndexedGraph, nodes: Ints) -> Bools:
    cyclic = graph.components.size[graph.components.label[nodes]] > 1
    return cyclic | (read_pairs(graph.edges, nodes, nodes).rows > 0) if graph.edges.self_loops else cyclic


def unexplained(sweeper: Sweeper, source: int, options: Options) -> tuple[Ints, Floats]:
    """For each opened node, what reaches it times what its weights lack of 1. Largest first."""
    _, nodes, weights = holdings(sweeper, only(source), options._replace(leaves_only=False))
    opened = sweeper.sweep_of().role[nodes] != END
    if options.integrated:
        opened &= nodes != source
    nodes, weights = nodes[opened], weights[opened]
    if options.via in (NO_NODE, source):
        again = nodes == source
        nodes = np.append(only(source), nodes[~again])
        weights = np.append(options.amount + weights[again].sum(), weights[~again])
    totals = np.empty(len(nodes))
    _total_weights(sweeper.graph.edges, nodes, totals)
    gaps = 1.0 - (totals != 0 if options.normalize else totals)
    kept = abs(gaps) > MARGIN
    with np.errstate(over="ignore", invalid="ignore"):
        return largest_first(nodes[kept], weights[kept] * gaps[kept])


@kernel
def _total_weights(edges: Adjacency, nodes: Ints, totals: Floats) -> None:
    for place in range(len(nodes)):
        totals[place] = 0
        for slot in slots(edges.outgoing, nodes[place]):
            totals[place] += total_weight(edges, edges.outgoing, slot)
