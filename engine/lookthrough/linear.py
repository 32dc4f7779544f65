"""Solve (I - Q) x = b or its transpose for a sparse Q, and check every answer by its residual.

Factors of a well-mixed graph fill up completely, but there iteration is quick. Where iteration is
slow the graph is long and narrow, in whole or in part, and there factors stay small. So the methods
are tried in turn, each for as long as it shrinks the residual fast enough, and the one that worked
is where the next solve starts.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from reachdb.engine.arrays import Floats
from reachdb.engine.lookthrough.krylov import gmres_cycle, norm, relax, subtract_product
from reachdb.engine.lookthrough.reduction import Reduction
from reachdb.settings import settings

TOLERANCE = 1e-12  # of the residual's norm, relative to that of b
_NARROW_CELLS = 1e9  # the sum of the squares of those widths, which bounds the fill
_ROUNDING = 8 * np.finfo(float).eps
_FAST, _SLOW = 4.0, 1.1  # by how much each correction must shrink the residual
_TERMS = 500
Method = Callable[["LinearSystem", Floats, bool, float], Floats]


class Stalled(Exception):
    """The tolerance was not reached."""


class LinearSystem:
    """Rows should come in an order that follows the edges, so that one pass crosses a chain."""

    def __init__(self, inner: csr_array) -> None:
        self._inner = inner
        self.size = inner.shape[0]
        self.direct = min(self.size, inner.nnz - self.size) <= settings.direct_solve_size
        self._first_method = int(self.direct)

    def solve(self, given: Floats, transposed: bool, tolerance: float = TOLERANCE) -> Floats:
        # At unit scale the squares in a norm neither overflow nor vanish.
        scale = abs(given).max()
        if scale == 0:
            return given
        for place in range(self._first_method, 2 if self.direct else len(_METHODS)):
            with suppress(Stalled), np.errstate(all="ignore"):
                solution = scale * self._refine(given / scale, transposed, tolerance, *_METHODS[place])
                self._first_method = place
                return solution
        raise Stalled

    def _refine(
        self, given: Floats, transposed: bool, tolerance: float, method: Method, gain: float
    ) -> Floats:
        matrix = self._matrix(transposed)
        solution, residual, error = np.zeros(self.size), given, norm(given)
        goal = tolerance * error
        while True:
            solution += method(self, residual, transposed, goal / error / 4)
            residual = given.copy()
            subtract_product(matrix.indptr, matrix.indices, matrix.data, solution, residual)
            previous, error = error, norm(residual)
            if error <= goal:
                return solution
            if not error * gain <= previous:
                # Where far more circulates than arrives, rounding alone leaves a larger residual.
                if error <= _ROUNDING * norm(abs(solution) + abs(matrix) @ abs(solution)) < np.inf:
                    return solution
                raise Stalled

    def _by_iteration(self, residual: Floats, transposed: bool, tolerance: float) -> Floats:
        matrix, nothing = self._matrix(transposed), np.zeros(self.size)

        def relaxed(start: Floats, given: Floats) -> Floats:
            vector = start.copy()
            relax(matrix.indptr, matrix.indices, matrix.data, given, vector, transposed)
            return vector

        return gmres_cycle(
            lambda vector: vector - relaxed(vector, nothing), relaxed(nothing, residual), tolerance
        )

    def _by_factors(self, residual: Floats, transposed: bool, tolerance: float) -> Floats:
        if not self._factors:
            raise Stalled
        return self._factors.solve(residual, "T" if transposed else "N")

    def _by_reduction(self, residual: Floats, transposed: bool, tolerance: float) -> Floats:
        reduction, core = self._reduced
        if not reduction.rounds:
            raise Stalled
        return reduction.solve(residual, transposed, lambda given: core.solve(given, transposed, tolerance))

    def _by_series(self, residual: Floats, transposed: bool, tolerance: float) -> Floats:
        """The sum itself. Mixed signs can defeat every shortcut, but never this."""
        total = term = residual
        for _ in range(_TERMS):
            term = self._matrix(transposed) @ term
            total = total + term
        return total

    def _matrix(self, transposed: bool) -> csr_array:
        return self._transpose if transposed else self._inner

    @cached_property
    def _transpose(self) -> csr_array:
        return self._inner.T.tocsr()

    @cached_property
    def _reduced(self) -> tuple[Reduction, "LinearSystem"]:
        reduction = Reduction(self._inner)
        return reduction, LinearSystem(reduction.core)

    @cached_property
    def _factors(self) -> Any:
        if not (self.direct or _is_narrow(self._inner)):
            return None
        # Without negative weights the diagonal is a safe pivot, and keeps the smallest sums accurate too.
        pivoting = float(self._inner.min() < 0)
        with suppress(RuntimeError):  # singular
            return splu((eye_array(self.size) - self._inner).tocsc(), diag_pivot_thresh=pivoting)


_METHODS: list[tuple[Method, float]] = [
    (LinearSystem._by_iteration, _FAST),
    (LinearSystem._by_factors, _FAST),
    (LinearSystem._by_reduction, _FAST),
    (LinearSystem._by_iteration, _SLOW),
    (LinearSystem._by_series, _SLOW),
]


def _is_narrow(inner: csr_array) -> bool:
    hops = dijkstra(abs(inner), directed=False, indices=0, unweighted=True)
    widths = np.unique(hops, return_counts=True)[1]
    return bool(widths.max() <= settings.narrow_band_width and (widths**2).sum() <= _NARROW_CELLS)
