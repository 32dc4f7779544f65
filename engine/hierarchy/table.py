"""Distances from many sources to many targets: a label for each, and a join for each pair."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.hierarchy.labels import climb, join, keep
from reachdb.engine.hierarchy.links import arrive, depart
from reachdb.engine.hierarchy.minplus import PADDING, least_sum
from reachdb.engine.hierarchy.model import Hierarchy
from reachdb.engine.hierarchy.query import Query
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct
from reachdb.engine.threads import run_in_slices
from reachdb.settings import settings


class Columns(Struct):
    """A block of targets, few enough for their labels to stay in the cache."""

    ranks: Ints
    place: Ints  # by target: its column of the matrix
    labels: Floats  # by target: its distances by level, and then from the head of each link
    cells: Floats  # the whole matrix
    width: int  # of the matrix


def fill(
    hierarchy: Hierarchy, query_of: Callable[[int], Query], sources: Ints, targets: Ints, matrix: Floats
) -> None:
    ranks = hierarchy.topology.rank[targets]
    by_rank = np.argsort(ranks).astype(np.int32)  # neighbours share as many levels with a source
    stride = hierarchy.topology.height + hierarchy.links.count
    block = max(1, settings.label_entries_at_once // stride)
    labels = np.zeros(min(block, len(targets)) * stride + PADDING)

    def label(columns: Columns, worker: int, start: int, stop: int) -> None:
        _label_targets(hierarchy, query_of(worker), columns, start, stop)

    def rows(columns: Columns, worker: int, start: int, stop: int) -> None:
        _fill_rows(hierarchy, query_of(worker), columns, sources, start, stop)

    for first in range(0, len(targets), block):
        place = by_rank[first : first + block]
        columns = Columns(
            ranks=ranks[place], place=place, labels=labels, cells=matrix.ravel(), width=len(targets)
        )
        run_in_slices(len(place), partial(label, columns))
        run_in_slices(len(sources), partial(rows, columns))


@kernel(nogil=True)
def _label_targets(hierarchy: Hierarchy, query: Query, columns: Columns, start: int, stop: int) -> None:
    topology, links = hierarchy.topology, hierarchy.links
    for target in range(start, stop):
        first = target * (topology.height + links.count)
        climb(topology, hierarchy.metric, query.inward, columns.ranks[target], False)
        keep(query.inward, columns.labels, first)
        for link in range(links.count):
            columns.labels[first + topology.height + link] = depart(topology, links, query.inward, link)


@kernel(nogil=True)
def _fill_rows(
    hierarchy: Hierarchy, query: Query, columns: Columns, sources: Ints, start: int, stop: int
) -> None:
    topology, links = hierarchy.topology, hierarchy.links
    for row in range(start, stop):
        climb(topology, hierarchy.metric, query.outward, topology.rank[sources[row]], True)
        arrive(topology, links, query.outward, query.arrivals, math.inf)
        for target in range(len(columns.ranks)):
            first = target * (topology.height + links.count)
            columns.cells[row * columns.width + columns.place[target]] = min(
                join(topology, query.outward, columns.ranks[target], columns.labels, first),
                least_sum(query.arrivals.at_head, columns.labels, first + topology.height, links.count),
            )
