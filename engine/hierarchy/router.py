"""A hierarchy at work: it takes note of edits, and catches up with them before the next query."""

from collections import Counter

import numpy as np

from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.hierarchy import metric, model, query, table
from reachdb.engine.hierarchy.topology import Topology, rename
from reachdb.engine.scratch import Scratch

# What a router calls first, and would otherwise load or compile while a query waits.
KERNELS = (metric.customize, model.cut_ranks, model.note, model.catch_up, query.distance)


class Router:
    def __init__(self, topology: Topology, counters: Counter[str]) -> None:
        self.hierarchy = model.new_hierarchy(topology)
        self.following = False  # the notes tell of all that has changed since it was customized
        self.current = False  # and nothing has
        self.links = 0
        self._counters = counters
        self._queries: dict[int, query.Query] = {}
        self._query = self._query_of(0)
        heads = np.diff(topology.start).astype(np.float64)
        descendants = np.arange(1, len(heads) + 1) - topology.lowest
        self.label_work = float((heads * descendants).sum()) / max(len(heads), 1)  # arcs read, on average
        self._repair_budget = 1024 + 4 * topology.arcs + int((heads * heads).sum()) // 4

    def _query_of(self, worker: int) -> query.Query:
        if worker not in self._queries:
            self._queries[worker] = query.new_query(self.hierarchy)
        return self._queries[worker]

    # Edits

    def rename(self, ids: Ints, capacity: int) -> None:
        self.following = self.current = False
        rename(self.hierarchy.topology, ids, capacity)

    def note(self, edges: Adjacency, source: int, target: int) -> None:
        """Call this after a pair has changed."""
        self.current = False
        self.following = self.following and model.note.unchecked(self.hierarchy, edges, source, target)

    def note_all(self, edges: Adjacency, sources: Ints, targets: Ints) -> None:
        if len(sources) > model.worth_repairing(self.hierarchy.topology):
            self.following = self.current = False
        else:
            for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
                self.note(edges, source, target)

    def catch_up(self, edges: Adjacency) -> bool:
        """Become current. False if too many edges have come since the order was found."""
        hierarchy, following, self.following = self.hierarchy, self.following, False
        if following and model.catch_up.unchecked(hierarchy, edges, self._repair_budget):
            self._counters["shortcuts_repaired"] += hierarchy.repairs.steps_visited
        elif model.customize_all(hierarchy, edges):
            self._counters["customizations"] += 1
        else:
            return False
        self.following = self.current = True
        self.links = hierarchy.links.count
        return True

    # Queries, for which it must be current. An infinite length leaves the answer to a search.

    def distance(self, scratch: Scratch, source: int, target: int, trace: bool) -> float:
        return query.distance.unchecked(self.hierarchy, self._query, scratch, source, target, trace)

    def distances(self, worker: int, scratch: Scratch, sources: Ints, targets: Ints, lengths: Floats) -> None:
        query.distances(self.hierarchy, self._query_of(worker), scratch, sources, targets, lengths)

    def matrix(self, sources: Ints, targets: Ints, lengths: Floats) -> None:
        """Fill a matrix. Here infinity is the answer."""
        contiguous = np.ascontiguousarray(lengths)
        table.fill(self.hierarchy, self._query_of, sources, targets, contiguous)
        if contiguous is not lengths:
            lengths[:] = contiguous
