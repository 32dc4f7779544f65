"""Find the arcs that eliminating the nodes in an order calls for: a symbolic Cholesky factorization."""

import numpy as np

from reachdb.engine.arrays import Ints
from reachdb.engine.hierarchy.order import Order
from reachdb.engine.hierarchy.skeleton import Skeleton, around
from reachdb.engine.hierarchy.topology import NO_RANK, Topology, arcs_of, ranks_of
from reachdb.engine.kernel import kernel


def contract(skeleton: Skeleton, order: Order, most_arcs: int, most_left_out: int) -> Topology | None:
    """The topology for an order that lists each node of the skeleton once.

    None if it would have too many arcs, or leave too many edges without one.
    """
    count = len(order.ids)

    def ints(length: int = count) -> Ints:
        return np.zeros(length, np.int32)

    topology = Topology(
        rank=ranks_of(order.ids, skeleton.nodes),
        ids=order.ids.copy(),
        parent=ints(),
        lowest=order.lowest.copy(),
        top=ints(),
        depth=ints(),
        start=ints(count + 1),
        start_below=ints(count + 1),
        head=ints(0),
        level=ints(0),
        tail=ints(0),
        arc=ints(0),
        ordered=count,
    )
    lower = Skeleton(start=ints(count + 1), neighbour=ints(skeleton.start[skeleton.nodes] // 2), nodes=count)
    _grow_tree(skeleton, topology, lower, ints())
    if len(lower.neighbour) - lower.start[count] > most_left_out:
        return None
    given = ints()  # by rank in post-order: the rank in the given order
    renamed = ints()
    _post_order(topology, lower, renamed, given, ints())
    topology.ids = order.ids[given]
    topology.rank = ranks_of(topology.ids, skeleton.nodes)
    if not _trace_arcs(topology, lower, given, ints(), ints(), most_arcs):
        return None
    for bounds in topology.start, topology.start_below:
        np.cumsum(bounds, out=bounds)
    topology.arcs = topology.start[count]
    topology.head, topology.level, topology.tail, topology.arc = (ints(topology.arcs) for _ in range(4))
    _trace_arcs(topology, lower, given, ints(), topology.start[:-1].copy(), most_arcs)
    _list_below(topology, topology.start_below[:-1].copy())
    _find_supernodes(topology)
    return topology


@kernel(nogil=True)
def _grow_tree(skeleton: Skeleton, topology: Topology, lower: Skeleton, root: Ints) -> None:
    """Find each rank's lower neighbours, and its parent (Liu, 1986)."""
    used = 0
    for rank in range(lower.nodes):
        topology.parent[rank], root[rank] = NO_RANK, rank
        if topology.ids[rank] >= 0:
            for slot in around(skeleton, topology.ids[rank]):
                other = topology.rank[skeleton.neighbour[slot]] + 0
                if topology.lowest[rank] <= other < rank:
                    lower.neighbour[used] = other
                    used += 1
                    while root[other] != rank:
                        above, root[other] = root[other] + 0, rank
                        if above == other:
                            topology.parent[other] = rank
                        other = above
        lower.start[rank + 1] = used


@kernel(nogil=True)
def _post_order(topology: Topology, lower: Skeleton, renamed: Ints, given: Ints, size: Ints) -> None:
    """Rank the nodes anew, so that each subtree is a range. The arcs stay the same."""
    parent, count = topology.parent, lower.nodes
    for old in range(count):
        size[old] += 1
        if parent[old] != NO_RANK:
            size[parent[old]] += size[old]
    free = count  # the end of the ranks that are left for roots; `size` becomes the same for children
    for old in range(count - 1, -1, -1):
        if parent[old] == NO_RANK:
            rank, free = free - 1, free - size[old]
        else:
            rank = size[parent[old]] - 1
            size[parent[old]] -= size[old]
            topology.depth[rank] = topology.depth[renamed[parent[old]]] + 1
        renamed[old], given[rank], topology.lowest[rank] = rank, old, rank + 1 - size[old]
        size[old] = rank
        topology.height = max(topology.height, topology.depth[rank] + 1)
    for old in range(count):
        size[renamed[old]] = NO_RANK if parent[old] == NO_RANK else renamed[parent[old]]
    for rank in range(count):
        parent[rank] = size[rank]
    for slot in range(lower.start[count]):
        lower.neighbour[slot] = renamed[lower.neighbour[slot]]


@kernel(nogil=True)
def _trace_arcs(topology: Topology, lower: Skeleton, given: Ints, mark: Ints, free: Ints, most: int) -> bool:
    """Count the arcs or, once there is room for them, write them. False if they are more than `most`.

    The arcs that end at a node start on the tree's paths up to it from its lower neighbours.
    """
    arcs = 0
    for head in range(lower.nodes - 1, 0, -1):
        mark[head] = head
        for slot in around(lower, given[head]):
            tail = lower.neighbour[slot]
            while mark[tail] != head:
                if topology.arcs:
                    topology.head[free[tail]], topology.level[free[tail]] = head, topology.depth[head]
                    free[tail] += 1
                else:
                    topology.start[tail + 1] += 1
                    topology.start_below[head + 1] += 1
                    arcs += 1
                mark[tail] = head
                tail = topology.parent[tail]
        if arcs > most:
            return False
    return True


@kernel(nogil=True)
def _list_below(topology: Topology, free: Ints) -> None:
    for tail in range(len(free)):
        for arc in arcs_of(topology, tail):
            place = free[topology.head[arc]]
            topology.tail[place], topology.arc[place] = tail, arc
            free[topology.head[arc]] += 1


@kernel(nogil=True)
def _find_supernodes(topology: Topology) -> None:
    for rank in range(topology.ordered - 1, -1, -1):
        joins = topology.parent[rank] == rank + 1 and len(arcs_of(topology, rank)) > len(
            arcs_of(topology, rank + 1)
        )
        topology.top[rank] = topology.top[rank + 1] if joins else rank
