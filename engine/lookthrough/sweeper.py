"""Run sweeps, and keep what they can share: factors, solvers and working arrays.

Each thread has a Sweep with dense factors of its own, which spares the kernels all locking; solvers
are costly, and are shared.
"""

import threading
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.lookthrough import sweep as kernels
from reachdb.engine.lookthrough.failures import Diverges, Overflows, Unbalanced
from reachdb.engine.lookthrough.model import IN_REGION, NORMALIZE, Sweep, new_sweep
from reachdb.engine.network import Network
from reachdb.engine.paths.region import find_region

if TYPE_CHECKING:
    from reachdb.engine.lookthrough.sparse import Solver

NO_IDS: Ints = np.empty(0, np.int32)
NO_NODE = -1
_VISITS = np.dtype([("sum", np.float64), ("valid_before", np.int64)])


class Sums(NamedTuple):
    """The answers for several sources, one after another."""

    counts: Ints  # by source
    nodes: Ints
    weights: Floats


def joined(parts: list[Sums]) -> Sums:
    return parts[0] if len(parts) == 1 else Sums._make(map(np.concatenate, zip(*parts, strict=True)))


class Sweeper:
    def __init__(self, graph: IndexedGraph, counters: Counter[str] | None = None) -> None:
        self.graph = graph
        self.counters = Counter() if counters is None else counters
        self._sweeps: dict[int, Sweep] = {}
        self._solvers: dict[tuple[int, bool, bool], Solver] = {}  # by component, normalized, whole
        self._cells_until_purge = 0
        self._visits = np.zeros(0, _VISITS)
        self._building, self._counting = threading.Lock(), threading.Lock()

    @classmethod
    def of(cls, network: Network) -> "Sweeper":
        if cls not in network.caches:
            network.caches[cls] = cls(network.graph, network.counters)
        return network.caches[cls]

    def sweep_of(self, worker: int = 0) -> Sweep:
        sweep, capacity = self._sweeps.get(worker), len(self.graph.components.label)
        if sweep is None or len(sweep.role) < capacity:
            sweep = self._sweeps[worker] = new_sweep(capacity)
        return sweep

    @property
    def visits(self) -> np.ndarray:
        """By id: V[u, u] as `sum`, which holds while its component's revision is below `valid_before`."""
        if len(self._visits) < len(self.graph.components.label):
            self._visits = np.zeros(len(self.graph.components.label), _VISITS)
        return self._visits

    def run(
        self,
        sources: Ints,
        flags: int,
        stops: Ints = NO_IDS,
        amount: float = 1.0,
        goal: int = NO_NODE,
        worker: int = 0,
    ) -> Sums:
        """Sweep from each source. A `goal`, for a single source, keeps the sweep to the way there."""
        graph, sweep = self.graph, self.sweep_of(worker)
        if goal != NO_NODE:
            find_region(graph, sweep.region, sources.item(0), goal, True)
            flags |= IN_REGION
        kernels.prepare.unchecked(graph, sweep, stops, flags, amount)
        counts, parts = np.empty(len(sources), np.int32), []
        try:
            while (outcome := kernels.sweep_each.unchecked(graph, sweep, sources, counts)) != kernels.DONE:
                if outcome == kernels.FULL:
                    parts.append(_take_rows(sweep, NO_IDS))
                    sweep.rows = 0
                elif outcome == kernels.NEEDS_SOLVER:
                    self._cross(sweep)
                elif outcome == kernels.NO_FIRST_RETURN:
                    raise Diverges(self._reached_at_home(sweep))
                else:
                    failure = Unbalanced if outcome == kernels.UNBALANCED else Overflows
                    raise failure(np.array([sweep.culprit], np.int32))
        finally:
            self._count_work(sweep)
        rows = joined([*parts, _take_rows(sweep, counts)]) if parts else _take_rows(sweep, counts)
        if len(rows.nodes) > kernels.RANKED_ROWS:
            _rank_long_answers(rows)
        return rows

    def _count_work(self, sweep: Sweep) -> None:
        swept, computed = sweep.swept, sweep.factors.computed
        with self._counting:
            self.counters["nodes_swept"] += swept
            if computed:
                self.counters["factors_computed"] += computed

    def _reached_at_home(self, sweep: Sweep) -> Ints:
        reached = sweep.reached.queue[: sweep.reached.queued]
        return reached[self.graph.components.label[reached] == sweep.home]

    def _cross(self, sweep: Sweep) -> None:
        with self._building:
            solver = self._solver_for(sweep)
        solver.cross(sweep)

    def _solver_for(self, sweep: Sweep) -> "Solver":
        from reachdb.engine.lookthrough.sparse import Solver  # imports scipy

        components = self.graph.components
        component = components.label.item(sweep.members[0])
        whole = sweep.cut.item(component) != sweep.stops.stamp
        key = component, bool(sweep.flags & NORMALIZE), whole
        solver = self._solvers.get(key)
        if (
            solver
            and solver.revision == components.revised[component]
            and (whole or solver.has_members_of(sweep))
        ):
            return solver
        solver = Solver(self.graph, sweep)
        if sweep.culprit >= 0:
            raise Unbalanced(np.array([sweep.culprit], np.int32))
        sweep.factors.computed += 1
        self._solvers[key] = solver
        self._cells_until_purge -= solver.cells
        if self._cells_until_purge < 0:
            self._drop_outdated_solvers()
        return solver

    def _drop_outdated_solvers(self) -> None:
        components = self.graph.components
        self._solvers = {
            key: solver
            for key, solver in self._solvers.items()
            if components.size[key[0]] and solver.revision == components.revised[key[0]]
        }
        self._cells_until_purge = sum(solver.cells for solver in self._solvers.values())


def _take_rows(sweep: Sweep, counts: Ints) -> Sums:
    rows = sweep.rows
    return Sums(counts, sweep.nodes[:rows].copy(), sweep.weights[:rows].copy())


def _rank_long_answers(rows: Sums) -> None:
    long = rows.counts > kernels.RANKED_ROWS
    for end, count in zip(np.cumsum(rows.counts)[long].tolist(), rows.counts[long].tolist(), strict=True):
        nodes, weights = rows.nodes[end - count : end], rows.weights[end - count : end]
        ranked = np.argsort(-abs(weights))
        nodes[:], weights[:] = nodes[ranked], weights[ranked]
