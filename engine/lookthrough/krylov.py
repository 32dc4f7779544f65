"""One cycle of GMRES (Saad and Schultz, 1986), the Gauss-Seidel pass that preconditions it, and residuals.

scipy's GMRES takes its inner products from BLAS, whose threads wait for each other at every one.
While other threads keep the cores busy, as in a query for many sources, that is many times slower.
"""

import math
from collections.abc import Callable

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.kernel import kernel

_STEPS = 30


def norm(vector: Floats) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector))


def gmres_cycle(product: Callable[[Floats], Floats], given: Floats, tolerance: float) -> Floats:
    """The x of least |given - product(x)| that a few products can find. It may miss the relative tolerance."""
    length = norm(given)
    if not 0 < length < math.inf:
        return given
    basis, hessenberg = np.empty((_STEPS + 1, len(given))), np.zeros((_STEPS + 1, _STEPS))
    basis[0], first = given / length, np.eye(_STEPS + 1)[0]
    for steps in range(1, _STEPS + 1):
        basis[steps], column = product(basis[steps - 1]), np.empty(steps + 1)
        _orthonormalize(basis.ravel(), len(given), column)
        if not np.isfinite(column).all():
            return np.full_like(given, math.nan)
        hessenberg[: steps + 1, steps - 1] = column
        projected, wanted = hessenberg[: steps + 1, :steps], first[: steps + 1]
        mix = np.linalg.lstsq(projected, wanted)[0]
        if norm(wanted - projected @ mix) <= tolerance or column[-1] == 0:
            break
    return np.einsum("i,ij", length * mix, basis[:steps])


@kernel(nogil=True)
def _orthonormalize(basis: Floats, size: int, column: Floats) -> None:
    """Modified Gram-Schmidt for the last of `len(column)` vectors, whose coordinates go in `column`."""
    last = len(column) - 1
    new = basis[last * size : (last + 1) * size]
    for place in range(last + 1):
        old, overlap = basis[place * size : (place + 1) * size], 0.0
        for cell in range(size):
            overlap += old[cell] * new[cell]
        if place < last:
            column[place] = overlap
            for cell in range(size):
                new[cell] -= overlap * old[cell]
        else:
            column[place] = length = math.sqrt(overlap)
            for cell in range(size):
                new[cell] /= length


@kernel(nogil=True)
def relax(starts: Ints, columns: Ints, weights: Floats, given: Floats, vector: Floats, rising: bool) -> None:
    """One Gauss-Seidel pass for vector = matrix @ vector + given, with the matrix in CSR form."""
    for step in range(len(vector)):
        row = step if rising else len(vector) - 1 - step
        total, pivot = given[row], 1.0
        for cell in range(starts[row], starts[row + 1]):
            if columns[cell] == row:
                pivot -= weights[cell]
            else:
                total += weights[cell] * vector[columns[cell]]
        vector[row] = total / pivot


@kernel(nogil=True)
def subtract_product(starts: Ints, columns: Ints, weights: Floats, vector: Floats, given: Floats) -> None:
    """Take (I - matrix) @ vector from `given`, with compensated sums: at a hub, plain ones hide the residual."""
    for row in range(len(vector)):
        total, lost = given[row], 0.0
        for cell in range(starts[row], starts[row + 1] + 1):
            term = weights[cell] * vector[columns[cell]] if cell < starts[row + 1] else -vector[row]
            before, total = total, total + term
            lost += (before - total) + term if abs(before) >= abs(term) else (term - total) + before
        given[row] = total + lost
