"""Take out of (I - Q) x = b the nodes whose removal adds no edges: chains, trees and spokes.

Those are what make iteration slow, and what remains of a graph that cannot be factored mixes fast.
Each round removes nodes that are not adjacent, so a chain is gone after O(log n) of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from reachdb.engine.arrays import Bools, Floats

_LEAST_PIVOT = 1e-6
_MOST_ROUNDS = 64


class _Round(NamedTuple):
    removed: Bools
    pivots: Floats
    into: csr_array  # the weights from the nodes kept to those removed
    out_of: csr_array


class Reduction:
    def __init__(self, inner: csr_array) -> None:
        self.rounds: list[_Round] = []
        while len(self.rounds) < _MOST_ROUNDS and 0 < (removed := _removable(inner)).sum() < len(removed):
            pivots, kept = 1 - inner.diagonal()[removed], inner[~removed]
            into, out_of = kept[:, removed], inner[removed][:, ~removed]
            self.rounds.append(_Round(removed, pivots, into, out_of))
            inner = kept[:, ~removed] + into @ diags_array(1 / pivots) @ out_of
        self.core = inner

    def solve(self, given: Floats, transposed: bool, solve_core: Callable[[Floats], Floats]) -> Floats:
        set_aside = []
        for removed, pivots, into, out_of in self.rounds:
            set_aside.append(given[removed])
            given = given[~removed] + (out_of.T if transposed else into) @ (given[removed] / pivots)
        known = solve_core(given)
        for removed, pivots, into, out_of in reversed(self.rounds):
            solution = np.empty(len(removed))
            solution[~removed] = known
            solution[removed] = (set_aside.pop() + (into.T if transposed else out_of) @ known) / pivots
            known = solution
        return known


def _removable(inner: csr_array) -> Bools:
    size, edges = inner.shape[0], inner.tocoo()
    sources, targets = edges.row[edges.row != edges.col], edges.col[edges.row != edges.col]
    leaving, entering = np.bincount(sources, minlength=size), np.bincount(targets, minlength=size)
    removable = (leaving * entering <= leaving + entering) & (abs(1 - inner.diagonal()) > _LEAST_PIVOT)
    lot, rivals = np.random.default_rng(0).permutation(size), removable[sources] & removable[targets]
    removable[np.where(lot[sources] < lot[targets], sources, targets)[rivals]] = False
    return removable
