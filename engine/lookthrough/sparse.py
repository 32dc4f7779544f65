"""Solvers for the components that `dense` leaves: the large ones, and those that may diverge."""

import numpy as np
from scipy.sparse import csr_array

from reachdb.engine.adjacency import degree, slots, total_weight
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.lookthrough.failures import Diverges, DivergesAsPercent, Failure, Overflows, Unsolved
from reachdb.engine.lookthrough.linear import LinearSystem, Stalled
from reachdb.engine.lookthrough.model import BACKWARD, NORMALIZE, Sweep, divisor, is_inner
from reachdb.engine.lookthrough.radius import divergent_part, least_norm

_BEYOND_SHARES = 1.5  # of a typical total, which sloppy fractions would not explain
_ALL_PERCENT = 101  # published percentages are rounded, and add up to a little more than 100


class Solver:
    """For the sweep's present members, as their weights are now. It remembers a failure too."""

    def __init__(self, graph: IndexedGraph, sweep: Sweep) -> None:
        self.members = sweep.members[: sweep.member_count] = _in_order(sweep)
        self.revision = graph.components.revised.item(graph.components.label[self.members[0]])
        inner = _inner_weights(graph, sweep)
        self.cells = inner.nnz
        bounds = graph.edges.outgoing.bounds
        self._leaving = self.members[
            bounds[2 * self.members + 1] - bounds[2 * self.members] > np.diff(inner.indptr)
        ]
        self._system = LinearSystem(inner)
        self._failure: tuple[type[Failure], Ints] | None = None
        try:
            part = divergent_part(inner)
        except Stalled:
            self._failure = Unsolved, self.members
            return
        if part is not None:
            percent = not sweep.flags & NORMALIZE and _looks_like_percent(inner[part][:, part])
            self._failure = DivergesAsPercent if percent else Diverges, self.members[part]

    def has_members_of(self, sweep: Sweep) -> bool:
        return np.array_equal(self.members, _in_order(sweep))

    def cross(self, sweep: Sweep) -> None:
        """Turn what has arrived at each member into all that passes through it."""
        if self._failure:
            kind, ids = self._failure
            raise kind(ids)
        arrived, forward = sweep.reached.value[self.members], not sweep.flags & BACKWARD
        if not np.isfinite(arrived).all():
            raise Overflows(self.members[~np.isfinite(arrived)])
        try:
            sweep.reached.value[self.members] = self._system.solve(arrived, transposed=forward)
        except Stalled:
            raise Unsolved(self.members) from None
        if forward:  # the sweep need not scan members whose edges all stay inside
            sweep.member_count = len(self._leaving)
            sweep.members[: len(self._leaving)] = self._leaving


def _in_order(sweep: Sweep) -> Ints:
    """Ids were given in depth-first post-order, so most chains run from high ones to low."""
    return np.sort(sweep.members[: sweep.member_count])[::-1].copy()


def _looks_like_percent(inner: csr_array) -> bool:
    return bool(abs(inner.data).sum() / inner.shape[0] > _BEYOND_SHARES and least_norm(inner) <= _ALL_PERCENT)


def _inner_weights(graph: IndexedGraph, sweep: Sweep) -> csr_array:
    size, most = sweep.member_count, _number_members(graph, sweep)
    starts, columns, weights = np.zeros(size + 1, np.int32), np.empty(most, np.int32), np.empty(most)
    _copy_inner(graph, sweep, starts, columns, weights)
    return csr_array((weights[: starts[-1]], columns[: starts[-1]], starts), shape=(size, size))


@kernel
def _number_members(graph: IndexedGraph, sweep: Sweep) -> int:
    """Set `position`. Returns the number of the members' edges."""
    count = 0
    for place in range(sweep.member_count):
        sweep.position[sweep.members[place]] = place
        count += degree(graph.edges.outgoing, sweep.members[place])
    return count


@kernel(nogil=True)
def _copy_inner(graph: IndexedGraph, sweep: Sweep, starts: Ints, columns: Ints, weights: Floats) -> None:
    edges, label, cell = graph.edges, graph.components.label, 0
    for row in range(sweep.member_count):
        node = sweep.members[row]
        total = divisor(edges, sweep, node)
        for slot in slots(edges.outgoing, node):
            target = edges.outgoing.node[slot]
            if is_inner(label, sweep, label[node], target):
                columns[cell] = sweep.position[target]
                weights[cell] = total_weight(edges, edges.outgoing, slot) / total
                cell += 1
        starts[row + 1] = cell
