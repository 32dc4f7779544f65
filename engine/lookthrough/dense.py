"""Cross a small component by its cached factors I - Q = L D U, with unit triangles L and U.

The spectral radius of |Q| is below s exactly when elimination of sI - |Q| meets only positive
pivots (Berman and Plemmons, on M-matrices). That proves that the sum converges, and that I - Q needs
no pivoting. A component that fails the test is left to `sparse`: its signs may yet save it.
"""

from reachdb.engine.adjacency import slots, total_weight
from reachdb.engine.arrays import Floats
from reachdb.engine.index.model import IndexedGraph
from reachdb.engine.kernel import kernel
from reachdb.engine.lookthrough.model import BACKWARD, MARGIN, NORMALIZE, Sweep, divisor, is_inner

_HEADER = 2


@kernel
def cross_dense(graph: IndexedGraph, sweep: Sweep, component: int, whole: bool) -> bool:
    """Turn what arrives at `sweep.members` into all that passes through them. False if the test fails.

    Factors are kept only for a `whole` component, whose members always come in the same order.
    """
    factors, size = sweep.factors, sweep.member_count
    arena, revision = factors.arena, graph.components.revised[component]
    key = 2 * component + int(sweep.flags & NORMALIZE != 0)
    entry = factors.place[key] - factors.base
    if not (whole and entry >= 0 and arena[entry + 1] == size):
        if factors.used + _HEADER + size * size > len(arena):
            factors.base += factors.used
            factors.used = 0
        entry = factors.used
        arena[entry], arena[entry + 1] = -1, size
        if whole:
            factors.place[key] = factors.base + entry
            factors.used += _HEADER + size * size
    if arena[entry] != revision:
        for trial in range(2):
            _fill(graph, sweep, component, entry + _HEADER, trial == 0)
            if not _eliminate(arena, entry + _HEADER, size):
                return False
        arena[entry] = revision
        factors.computed += 1
    _substitute(sweep, entry + _HEADER)
    return True


@kernel
def _fill(graph: IndexedGraph, sweep: Sweep, component: int, start: int, for_test: bool) -> None:
    edges, cells, size = graph.edges, sweep.factors.arena, sweep.member_count
    for cell in range(start, start + size * size):
        cells[cell] = 0
    for row in range(size):
        sweep.position[sweep.members[row]] = row
        cells[start + row * size + row] = 1 - MARGIN * for_test
    for row in range(size):
        total = divisor(edges, sweep, sweep.members[row])
        for slot in slots(edges.outgoing, sweep.members[row]):
            target = edges.outgoing.node[slot]
            if is_inner(graph.components.label, sweep, component, target):
                weight = total_weight(edges, edges.outgoing, slot) / total
                cells[start + row * size + sweep.position[target]] -= abs(weight) if for_test else weight


@kernel
def _eliminate(cells: Floats, start: int, size: int) -> bool:
    for step in range(size):
        pivot_row = start + step * size
        pivot = cells[pivot_row + step]
        if not pivot > 0:
            return False
        for row in range(pivot_row + size, start + size * size, size):
            if cells[row + step] != 0:
                multiple = cells[row + step] = cells[row + step] / pivot
                for column in range(step + 1, size):
                    cells[row + column] -= multiple * cells[pivot_row + column]
        for column in range(step + 1, size):
            cells[pivot_row + column] /= pivot
    return True


@kernel
def _substitute(sweep: Sweep, start: int) -> None:
    cells, size, vector, value = sweep.factors.arena, sweep.member_count, sweep.vector, sweep.reached.value
    # A forward sweep has a row vector, so it reads the factors transposed.
    down, across = (size, 1) if sweep.flags & BACKWARD else (1, size)
    for row in range(size):
        rest = value[sweep.members[row]]
        for column in range(row):
            rest -= cells[start + row * down + column * across] * vector[column]
        vector[row] = rest
    for row in range(size - 1, -1, -1):
        rest = vector[row] / cells[start + row * size + row]
        for column in range(row + 1, size):
            rest -= cells[start + row * down + column * across] * vector[column]
        value[sweep.members[row]] = vector[row] = rest
