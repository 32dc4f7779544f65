"""Solve (I - Q) x = b or its transpose for a sparse Q, and check every answer by its residual.

Where factors are sure to be small, they are computed. Elsewhere they can fill up completely, so
GMRES runs with a Gauss-Seidel pass, which costs no memory and crosses a chain in one step. If that
stalls, incomplete factors of bounded size take its place.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import LinearOperator, gmres, spilu, splu

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.kernel import kernel

TOLERANCE = 1e-12  # of the residual's norm, relative to that of b
DIRECT_SIZE = 1000  # nodes, or edges beyond one a node: chains are eliminated without fill
_ROUNDING = 8 * np.finfo(float).eps
_RESTART = 30
_LEAST_GAIN = 4  # by which each restart must shrink the residual
_FILL = 20


class Stalled(Exception):
    """No method reached the tolerance."""


class LinearSystem:
    def __init__(self, inner: csr_array) -> None:
        self._inner = inner
        self.size = inner.shape[0]
        self.direct = min(self.size, inner.nnz - self.size) <= DIRECT_SIZE
        self._relaxing = not self.direct

    def solve(self, given: Floats, transposed: bool, tolerance: float = TOLERANCE) -> Floats:
        # At unit scale the squares in a norm neither overflow nor vanish.
        scale = abs(given).max()
        if scale == 0:
            return given
        with np.errstate(all="ignore"):
            if self._relaxing:
                try:
                    return scale * self._refine(given / scale, transposed, tolerance, self._by_relaxation)
                except Stalled:
                    self._relaxing = False
            return scale * self._refine(given / scale, transposed, tolerance, self._by_factors)

    def _refine(self, given: Floats, transposed: bool, tolerance: float, correct: Any) -> Floats:
        matrix = self._transpose if transposed else self._inner
        solution, residual = np.zeros(self.size), given
        error = _norm(given)
        goal = tolerance * error
        while True:
            solution += correct(residual, transposed, goal / error / 4)
            residual = given - solution + matrix @ solution
            previous, error = error, _norm(residual)
            if error <= goal:
                return solution
            if not error * _LEAST_GAIN <= previous:
                # Where far more circulates than arrives, rounding alone leaves a larger residual.
                if error <= _ROUNDING * _norm(abs(solution) + abs(matrix) @ abs(solution)) < np.inf:
                    return solution
                raise Stalled

    def _by_relaxation(self, residual: Floats, transposed: bool, tolerance: float) -> Floats:
        matrix, nothing = self._transpose if transposed else self._inner, np.zeros(self.size)

        def relaxed(start: Floats, given: Floats) -> Floats:
            vector = start.copy()
            _relax(matrix.indptr, matrix.indices, matrix.data, given, vector, transposed)
            return vector

        return _gmres(lambda vector: vector - relaxed(vector, nothing), relaxed(nothing, residual), tolerance)

    def _by_factors(self, residual: Floats, transposed: bool, tolerance: float) -> Floats:
        matrix, mode = (self._transpose, "T") if transposed else (self._inner, "N")
        step = self._factors.solve(residual, mode)
        if self.direct:
            return step
        return _gmres(lambda vector: self._factors.solve(vector - matrix @ vector, mode), step, tolerance)

    @cached_property
    def _transpose(self) -> csr_array:
        return self._inner.T.tocsr()

    @cached_property
    def _factors(self) -> Any:
        matrix = (eye_array(self.size) - self._inner).tocsc()
        try:
            return splu(matrix) if self.direct else spilu(matrix, drop_tol=1e-8, fill_factor=_FILL)
        except RuntimeError:  # singular
            raise Stalled from None


def _norm(vector: Floats) -> float:
    return float(np.linalg.norm(vector))


def _gmres(product: Any, given: Floats, tolerance: float) -> Floats:
    if not np.isfinite(given).all():
        raise Stalled
    operator = LinearOperator((len(given), len(given)), product, dtype=float)
    return gmres(operator, given, rtol=tolerance, restart=_RESTART, maxiter=1)[0]


@kernel(nogil=True)
def _relax(starts: Ints, columns: Ints, weights: Floats, given: Floats, vector: Floats, rising: bool) -> None:
    """One Gauss-Seidel pass for vector = matrix @ vector + given."""
    for step in range(len(vector)):
        row = step if rising else len(vector) - 1 - step
        total, kept = given[row], 1.0
        for cell in range(starts[row], starts[row + 1]):
            if columns[cell] == row:
                kept -= weights[cell]
            else:
                total += weights[cell] * vector[columns[cell]]
        vector[row] = total / kept
