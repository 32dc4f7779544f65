"""The state of one thread's look-through queries.

With weights W and V = (I - W)^-1, a sweep from u computes row u of V - I or, backward, its column.
It starts from u's edges rather than from u, so no 1 is ever subtracted from a small holding.
"""

import numpy as np

from reachdb.engine.adjacency import Adjacency, slots, total_weight
from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Frontier, new_frontier, seen
from reachdb.engine.struct import Struct

# Numbers this close count as equal: rounding must not decide that a closed loop converges.
MARGIN = 1e-12
DENSE_SIZE = 128  # the largest component that kernels factor by themselves
_MOST_FACTOR_CELLS = 1 << 24

# The flags of a sweep.
BACKWARD = 1
NORMALIZE = 2
INTEGRATED = 4
CONFINED = 8  # open only the source's own component
IN_REGION = 16  # enter only the components marked in `region`
ENDS_ONLY = 32  # report only the nodes that were not opened
SOURCE_ONLY = 64  # report only what returns to the source

# The part that a reached node plays.
END, ENTRY, INNER = 0, 1, 2


class Factors(Struct):
    """Dense factors of small components. An entry is the component's revision, its size, then its cells.

    A full arena starts over. Places only ever rise, so that outdates them all in constant time.
    """

    arena: Floats
    place: Longs  # at 2 * component, and 1 further for normalized weights: `base` + the entry's offset
    base: int = 1
    used: int = 0
    computed: int = 0  # since the query began


class Sweep(Struct):
    reached: Frontier  # `value` is the sum so far, and the heap has the nodes to open, in component order
    role: Ints  # by id
    stops: Frontier  # marks the nodes that are not to be opened
    cut: Ints  # by component: the stamp of `stops` if it has one of them
    region: Frontier
    members: Ints  # of the component being crossed
    member_count: int = 0
    position: Ints  # by id: its place in `members`
    vector: Floats  # by place in `members`
    factors: Factors
    flags: int = 0
    amount: float = 1.0
    home: int = 0  # the component of the source
    finished: int = 0  # sources
    running: bool = False  # the next source has been started
    culprit: int = -1  # a node whose weights cannot be normalized, or whose sum is not finite
    swept: int = 0  # nodes, since the query began
    nodes: Ints  # the rows of the answer that have not been taken yet
    weights: Floats
    rows: int = 0


def new_sweep(capacity: int) -> Sweep:
    """Takes constant time: the system provides zeroed pages only when they are touched."""
    cells = min(64 * capacity + 4 * DENSE_SIZE**2, _MOST_FACTOR_CELLS)
    return Sweep(
        reached=new_frontier(capacity),
        role=np.zeros(capacity, np.int32),
        stops=new_frontier(capacity),
        cut=np.zeros(capacity, np.int32),
        region=new_frontier(capacity),
        members=np.zeros(capacity, np.int32),
        position=np.zeros(capacity, np.int32),
        vector=np.zeros(DENSE_SIZE),
        factors=Factors(arena=np.zeros(cells), place=np.zeros(2 * capacity, np.int64)),
        nodes=np.zeros(capacity + 4096, np.int32),
        weights=np.zeros(capacity + 4096),
    )


@kernel
def is_inner(label: Ints, sweep: Sweep, component: int, node: int) -> bool:
    """Whether an edge to this node stays within the component. One to a stop leaves it."""
    return label[node] == component and not seen(sweep.stops, node)


@kernel
def divisor(edges: Adjacency, sweep: Sweep, node: int) -> float:
    """What the node's outgoing weights are divided by. Weights that cancel out make it the culprit."""
    if not sweep.flags & NORMALIZE:
        return 1.0
    total = magnitude = 0.0
    for slot in slots(edges.outgoing, node):
        weight = total_weight(edges, edges.outgoing, slot)
        total += weight
        magnitude += abs(weight)
    if abs(total) > MARGIN * magnitude:
        return total
    if magnitude != 0:
        sweep.culprit = node
    return 1.0
