"""The shortcuts that eliminating the nodes in an order calls for. Weights have no part in them.

A node's *rank* is its place in the order. An *arc* joins a node to a higher one, if an edge or a
path through lower nodes does. The heads of a node's arcs are all its ancestors in the *elimination
tree*, so each is known by its *level*, which is its distance from the root. Ranks follow a
post-order of that tree, so a subtree is a range of ranks.

A *supernode* is a run of ranks, such as a separator, of which each is the parent of the one before
and has the same other heads. Its arcs form a dense block, in which a head keeps its *column*.
"""

import numpy as np

from reachdb.engine.arrays import Ints, grown, ids_where
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

NO_RANK = NO_ARC = -1

unsigned = np.uint64  # in hot loops: an index that numba need not test for being negative


class Topology(Struct):
    rank: Ints  # by id
    ids: Ints  # by rank, as are the next six
    parent: Ints
    lowest: Ints
    top: Ints  # the last rank of its supernode
    depth: Ints  # its level
    start: Ints  # and one more: where its arcs begin. They run from the root down to the parent
    start_below: Ints  # and one more: where the arcs that end at it begin in `tail` and `arc`
    head: Ints  # by arc
    level: Ints  # by arc: that of its head
    tail: Ints  # rising for each head
    arc: Ints
    ordered: int  # the ranks from here on are of nodes that came later, each a tree of its own
    arcs: int = 0
    height: int = 1  # the number of levels


def ranks_of(ids: Ints, nodes: int) -> Ints:
    rank = np.full(nodes + 1, NO_RANK, np.int32)
    rank[ids] = np.arange(len(ids))  # those that are gone land in the spare last place
    return rank[:nodes]


def rename(topology: Topology, ids: Ints, capacity: int) -> None:
    """Give the ordered ranks these ids, and every other id below `capacity` a rank with no arcs."""
    ordered, later = topology.ordered, ids_where(ranks_of(ids, capacity) == NO_RANK)
    count = ordered + len(later)
    topology.ids = np.concatenate([ids, later])
    topology.rank = ranks_of(topology.ids, capacity)
    topology.parent = grown(topology.parent[:ordered], count, NO_RANK)
    themselves = np.arange(ordered, count, dtype=np.int32)
    topology.lowest = np.concatenate([topology.lowest[:ordered], themselves])
    topology.top = np.concatenate([topology.top[:ordered], themselves])
    topology.depth = grown(topology.depth[:ordered], count)
    topology.start = grown(topology.start[: ordered + 1], count + 1, topology.arcs)
    topology.start_below = grown(topology.start_below[: ordered + 1], count + 1, topology.arcs)


@kernel
def arcs_of(topology: Topology, rank: int) -> range:
    return range(topology.start[rank] + 0, topology.start[rank + 1] + 0)


@kernel
def below(topology: Topology, rank: int) -> range:
    return range(topology.start_below[rank] + 0, topology.start_below[rank + 1] + 0)


@kernel
def holds(topology: Topology, top: int, rank: int) -> bool:
    """Whether a rank is in the subtree of `top`."""
    return (topology.lowest[top] <= rank) & (rank <= top)


@kernel
def shared_levels(topology: Topology, ancestors: Ints, depth: int, rank: int) -> int:
    """How many of a node's `ancestors`, which are listed by level down to `depth`, a rank has too."""
    shared, count = 0, depth + 1
    while count > 1:
        half = count >> 1
        shared += half * holds(topology, ancestors[shared + half], rank)
        count -= half
    return shared + holds(topology, ancestors[shared], rank)


@kernel
def find_arc(topology: Topology, tail: int, head: int) -> int:
    """The arc between a rank and a higher one, or NO_ARC."""
    arc, count = topology.start[tail] + 0, topology.start[tail + 1] - topology.start[tail]
    while count > 1:
        half = count >> 1
        arc += half * (topology.head[unsigned(arc + half)] >= head)
        count -= half
    return arc if count and topology.head[arc] == head else NO_ARC
