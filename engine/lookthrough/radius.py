"""Decide whether I + Q + Q^2 + ... converges: whether the spectral radius of Q is below 1.

The radius of |Q| is settled first, by certificates that need no eigenvalue. It bounds that of Q,
and equals it unless the signs make walks cancel. Only then is the radius of Q itself examined.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from reachdb.engine.arrays import Floats, Ints, ids_where
from reachdb.engine.lookthrough.krylov import norm
from reachdb.engine.lookthrough.linear import LinearSystem, Stalled
from reachdb.engine.lookthrough.model import MARGIN
from reachdb.settings import settings

_POWER_STEPS = 48
_PEELING_STEPS = 16
_MOST_PRODUCTS = 2 * 10**9  # of weights, while a signed matrix is applied again and again
_DECAYED, _EXPLODED = 1e-10, 1e30


def least_norm(inner: csr_array) -> float:
    """The greatest total of absolute weights that leave a node or, if that is less, that enter one."""
    magnitudes = csr_array((abs(inner.data), inner.indices, inner.indptr), inner.shape)
    ones = np.ones(inner.shape[0])
    return min((magnitudes @ ones).max(), (ones @ magnitudes).max())


def divergent_part(inner: csr_array) -> Ints | None:
    """The rows of a strongly connected part whose sum diverges, if any. Raises Stalled if it cannot tell."""
    if least_norm(inner) < 1 - MARGIN:
        return None
    # Zero weights and stops can take a component apart.
    inner = inner.copy()
    inner.eliminate_zeros()
    count, parts = connected_components(inner, connection="strong")
    sizes = np.bincount(parts, minlength=count)
    if len(loops := ids_where((sizes[parts] == 1) & (abs(inner.diagonal()) >= 1 - MARGIN))):
        return loops[:1]
    by_part, ends = np.argsort(parts, kind="stable").astype(np.int32), np.cumsum(sizes)
    inner = inner[by_part][:, by_part] if count > 1 else inner
    for part in np.flatnonzero(sizes > 1):
        rows = slice(ends[part] - sizes[part], ends[part])
        with np.errstate(all="ignore"):
            if not _converges(inner[rows, rows] / (1 - MARGIN)):
                return by_part[rows]
    return None


def _converges(matrix: csr_array) -> bool:
    if _converges_absolutely(abs(matrix)):
        return True
    if matrix.data.min() > 0 or not np.isfinite(matrix.data).all() or not _signs_cancel(matrix):
        return False
    if matrix.shape[0] <= settings.eigenvalue_size:
        return bool(abs(np.linalg.eigvals(matrix.toarray())).max() < 1)
    return _powers_decay(matrix)


def _converges_absolutely(matrix: csr_array) -> bool:
    """For y > 0, A y < y proves convergence; for y >= 0, A y >= y proves divergence (Collatz, Wielandt)."""
    ones = np.ones(matrix.shape[0])
    if (ones @ matrix).min() >= 1:
        return False
    vector = ones
    for step in range(_POWER_STEPS):
        image = matrix @ vector
        if (image < vector).all():
            return True
        if step % 8 == 0 and _some_part_grows(matrix, vector, image):
            return False
        vector = image + vector / 4  # the old vector damps the swing of a periodic graph
        vector /= vector.max()
    # Any y with y - A y > 0 decides: it is positive exactly if the sum converges.
    system = LinearSystem(matrix)
    try:
        vector = system.solve(ones, False, tolerance=0.5 / np.sqrt(len(ones)))
    except Stalled:
        if system.direct:  # singular
            return False
        raise
    return bool((vector > 0).all())


def _some_part_grows(matrix: csr_array, vector: Floats, image: Floats) -> bool:
    for _ in range(_PEELING_STEPS):
        shrinking = image < vector
        if not shrinking.any():
            return bool(vector.max() > 0)
        vector = np.where(shrinking, 0, vector)
        image = matrix @ vector
    return False


def _signs_cancel(matrix: csr_array) -> bool:
    """False if the sign of each cycle follows from its length, as in a ring: Q then has the radius of |Q|."""
    order, parents = breadth_first_order(abs(matrix), 0)
    children = order[1:]
    depth, flips = [0] * len(order), [0] * len(order)
    negative = matrix[parents[children], children] < 0
    for child, parent, flip in zip(
        children.tolist(), parents[children].tolist(), negative.tolist(), strict=True
    ):
        depth[child], flips[child] = depth[parent] + 1, flips[parent] + flip
    edges = matrix.tocoo()
    length = np.take(depth, edges.row) + 1 - np.take(depth, edges.col)
    odd = (np.take(flips, edges.row) + (edges.data < 0) + np.take(flips, edges.col)) % 2
    return bool(odd.any() and (odd != length // np.gcd.reduce(length) % 2).any())


def _powers_decay(matrix: csr_array) -> bool:
    """Apply Q to a random vector until it dies out or explodes.

    Its part along an eigenvector of modulus 1 or more never shrinks, and is below _DECAYED with a
    probability of about _DECAYED.
    """
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    for _ in range(_MOST_PRODUCTS // max(matrix.nnz, 20_000)):
        vector = matrix @ vector
        length = norm(vector)
        if not _DECAYED < length < _EXPLODED:
            return bool(length <= _DECAYED)
    raise Stalled
