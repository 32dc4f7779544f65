"""Distances from many sources, each to all that it reaches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.paths.dijkstra import settle_from
from reachdb.engine.paths.region import flood
from reachdb.engine.paths.shortest import distances_from
from reachdb.engine.scratch import Scratch
from reachdb.engine.threads import run_in_slices
from reachdb.settings import settings


class Reached(NamedTuple):
    """For one source after another, `counts[i]` nodes and their distances, nearest first."""

    counts: Ints
    nodes: Ints
    distances: Floats


def joined(parts: list[Reached]) -> Reached:
    """The results for consecutive shares of the sources, as one."""
    nothing = Reached(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    return Reached._make(map(np.concatenate, zip(nothing, *parts, strict=True)))


def distances_from_each(
    graph: IndexedGraph,
    sources: Ints,
    cutoff: float,
    weighted: bool,
    scratch_of: Callable[[int], Scratch],
) -> Reached:
    """Search from each source, on all cores. The closures are not read. Raises NegativeCycle."""
    parts: dict[int, list[Reached]] = {}

    def work(worker: int, start: int, stop: int) -> None:
        parts[start] = search_in_turn(graph, scratch_of(worker), sources[start:stop].copy(), cutoff, weighted)

    run_in_slices(len(sources), work, first_slice=1)
    return joined([part for start in sorted(parts) for part in parts[start]])


def search_in_turn(
    graph: IndexedGraph, scratch: Scratch, sources: Ints, cutoff: float, weighted: bool
) -> list[Reached]:
    """The same on the calling thread, as shares to be `joined`."""
    search = _relax_each if weighted and graph.edges.negative_pairs else _search_each
    return search(graph, scratch, sources, cutoff, weighted)


def _relax_each(
    graph: IndexedGraph, scratch: Scratch, sources: Ints, cutoff: float, weighted: bool
) -> list[Reached]:
    found = (distances_from(graph, scratch, source, cutoff, weighted) for source in sources.tolist())
    return [Reached(np.array([len(nodes)], np.int32), nodes, lengths) for nodes, lengths in found]


def _search_each(
    graph: IndexedGraph, scratch: Scratch, sources: Ints, cutoff: float, weighted: bool
) -> list[Reached]:
    parts = []
    nodes, lengths = (
        np.empty(settings.distances_at_once + graph.edges.nodes, np.int32),
        np.empty(settings.distances_at_once + graph.edges.nodes),
    )
    while len(sources):
        counts = np.empty_like(sources)
        done, rows = _fill(graph, scratch, sources, cutoff, weighted, counts, nodes, lengths)
        parts.append(Reached(counts[:done].copy(), nodes[:rows].copy(), lengths[:rows].copy()))
        sources = sources[done:]
    return parts


@kernel(nogil=True)
def _fill(
    graph: IndexedGraph,
    scratch: Scratch,
    sources: Ints,
    cutoff: float,
    weighted: bool,
    counts: Ints,
    nodes: Ints,
    lengths: Floats,
) -> tuple[int, int]:
    """Search from the sources while any result is sure to fit. Returns how many, and their rows."""
    frontier, done, rows = scratch.forward, 0, 0
    while done < len(sources) and rows + graph.edges.nodes <= len(nodes):
        scratch.searches += 1
        if weighted:
            settle_from(graph, scratch, sources[done], cutoff)
        else:
            flood(graph.edges.outgoing, frontier, sources[done], int(max(0, min(cutoff, graph.edges.nodes))))
        counts[done] = frontier.queued if cutoff >= 0 else 0
        for place in range(counts[done]):
            nodes[rows], lengths[rows] = frontier.queue[place], frontier.value[frontier.queue[place]]
            rows += 1
        done += 1
    return done, rows
