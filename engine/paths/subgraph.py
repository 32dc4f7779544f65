"""A packed copy of the edges among some nodes, for work that goes on after the graph has changed."""

import numpy as np

from reachdb.engine.adjacency import Side, degree, slots
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.scratch import Frontier, Scratch, begin, seen
from reachdb.engine.struct import Struct


class Subgraph(Struct):
    """One direction of the edges. A node is called by its place among the ids that were copied."""

    bounds: Ints  # node i has the slots from `bounds[i]` to `bounds[i + 1]`
    node: Ints  # by slot: the other end
    weight: Floats  # by slot: the least weight
    origin: Ints  # by slot: the slot that it was copied from


def copy_of(side: Side, scratch: Scratch, ids: Ints) -> Subgraph:
    """The edges among distinct ids. It overwrites the backward frontier."""
    most = _number(side, scratch.backward, ids)
    bounds, weight = np.zeros(len(ids) + 1, np.int32), np.empty(most)
    node, origin = np.empty(most, np.int32), np.empty(most, np.int32)
    count = _copy(side, scratch.backward, ids, bounds, node, weight, origin)
    return Subgraph(bounds=bounds, node=node[:count], weight=weight[:count], origin=origin[:count])


def near_ends(edges: Subgraph) -> Ints:
    """By slot: the node that it belongs to."""
    return np.repeat(np.arange(len(edges.bounds) - 1, dtype=np.int32), np.diff(edges.bounds))


@kernel
def _number(side: Side, places: Frontier, ids: Ints) -> int:
    """Mark the ids, with their places as `parent`. Returns the number of their slots."""
    begin(places)
    count = 0
    for place in range(len(ids)):
        places.mark[ids[place]], places.parent[ids[place]] = places.stamp, place
        count += degree(side, ids[place])
    return count


@kernel
def _copy(
    side: Side, places: Frontier, ids: Ints, bounds: Ints, node: Ints, weight: Floats, origin: Ints
) -> int:
    end = 0
    for place in range(len(ids)):
        for slot in slots(side, ids[place]):
            if seen(places, side.node[slot]):
                node[end], weight[end], origin[end] = places.parent[side.node[slot]], side.weight[slot], slot
                end += 1
        bounds[place + 1] = end
    return end
