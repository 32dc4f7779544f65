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
_REACH = 2e-7  # of one cycle: beyond it, classical Gram-Schmidt loses the orthogonality of the basis


def norm(vector: Floats) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector))


def gmres_cycle(product: Callable[[Floats], Floats], given: Floats, tolerance: float) -> Floats:
    """The x of least |given - product(x)| that a few products can find. It may miss the relative tolerance."""
    length = norm(given)
    if not 0 < length < math.inf:
        return given
    basis, hessenberg = np.empty((_STEPS + 1, len(given))), np.zeros((_STEPS + 1, _STEPS))
    basis[0], first = given / length, np.eye(_STEPS + 1)[0]
    normal = first.copy()  # to all columns so far: the least residual is 1 / its length
    for steps in range(1, _STEPS + 1):
        vector, column = product(basis[steps - 1]), hessenberg[: steps + 1, steps - 1]
        column[:-1] = np.einsum("ij,j", basis[:steps], vector)
        vector -= np.einsum("i,ij", column[:-1], basis[:steps])
        column[-1] = norm(vector)
        if not np.isfinite(column).all():
            return np.full_like(given, math.nan)
        if column[-1] == 0:
            break
        normal[steps] = -(normal[:steps] @ column[:-1]) / column[-1]
        if norm(normal) * max(tolerance, _REACH) >= 1:
            break
        np.divide(vector, column[-1], out=basis[steps])
    mix = np.linalg.lstsq(hessenberg[: steps + 1, :steps], first[: steps + 1])[0]
    return np.einsum("i,ij", length * mix, basis[:steps])


@kernel(nogil=True)
def relax(starts: Ints, columns: Ints, weights: Floats, given: Floats, vector: Floats, rising: bool) -> None:
    """One Gauss-Seidel pass for vector = matrix @ vector + given, with the matrix in CSR form."""
    for step in range(len(vector)):
        row = step if rising else len(vector) - 1 - step
        total, pivot = given[row], 1.0
        # Unsigned indices spare each access the test for one that counts from the end.
        for cell in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            if columns[cell] == row:
                pivot -= weights[cell]
            else:
                total += weights[cell] * vector[np.uint32(columns[cell])]
        vector[row] = total
        if pivot != 1:
            vector[row] /= pivot


@kernel(nogil=True)
def subtract_product(starts: Ints, columns: Ints, weights: Floats, vector: Floats, given: Floats) -> None:
    """Take (I - matrix) @ vector from `given`, with compensated sums: at a hub, plain ones hide the residual."""
    for row in range(len(vector)):
        total, lost = given[row], 0.0
        for cell in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            term = weights[cell] * vector[np.uint32(columns[cell])]
            before, total = total, total + term
            taken = total - before
            lost += (before - (total - taken)) + (term - taken)
        given[row] = total - vector[row] + lost
