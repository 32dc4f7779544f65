"""Strongly connected components of a set of nodes, without recursion (Tarjan, 1972).

Components come out in depth-first post-order, each after all that it reaches. Numbering the nodes
in that order turns closures into long runs of ids.
"""

import numpy as np

from reachdb.engine import packing
from reachdb.engine.adjacency import Adjacency, Side, degree
from reachdb.engine.arrays import Bools, Ints, ids_where, untouched
from reachdb.engine.index.model import Components, add_member, append_component, blank_components
from reachdb.engine.index.order import SPACING
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

_OUTSIDE, _UNSEEN = 0, -1


class Tarjan(Struct):
    """Working arrays, and the result: component i is `found[ends[i - 1] : ends[i]]`."""

    rank: Ints  # by id: 1 + its place in `waiting`; _OUTSIDE between runs
    waiting: Ints  # visited nodes that have no component yet
    path: Ints  # by depth: the node, its next slot, and the least rank that it reaches
    cursor: Ints
    low: Ints
    found: Ints
    ends: Ints


def new_tarjan(capacity: int) -> Tarjan:
    return Tarjan(**{name: untouched(capacity, np.int32) for name in Tarjan._fields})


def number(edges: Adjacency, alive: Bools) -> tuple[Adjacency, Ints, Ints]:
    """Renumber the living nodes. Returns the new outgoing side, each component's end, and the old ids."""
    has_incoming = np.zeros(edges.nodes, np.bool_)
    _mark_targets(edges.outgoing, has_incoming)
    roots = np.concatenate([ids_where(alive & ~has_incoming), ids_where(has_incoming)])
    tarjan = new_tarjan(len(alive))
    count = find_components(edges.outgoing, tarjan, roots, 0, len(roots))
    old_ids, ends = tarjan.found[: len(roots)], tarjan.ends[:count]
    return packing.renumbered(edges, old_ids), ends, old_ids


def contiguous_components(edges: Adjacency, ends: Ints) -> Components:
    """The components of a newly numbered graph, each named for its best connected member."""
    components = blank_components(len(edges.outgoing.room))
    _name_components(edges, ends, components)
    components.recomputed = len(ends)
    return components


@kernel(nogil=True)
def _name_components(edges: Adjacency, ends: Ints, components: Components) -> None:
    for place in range(len(ends) - 1, -1, -1):
        members = range(ends[place - 1] + 0 if place else 0, ends[place] + 0)
        name = most = 0
        for node in members:
            connections = min(degree(edges.outgoing, node), degree(edges.incoming, node))
            if connections >= most:
                name, most = node, connections
        append_component(components, name, components.count * SPACING)
        for node in members:
            if node != name:
                add_member(components, name, node)


@kernel(nogil=True)
def _mark_targets(side: Side, is_target: Bools) -> None:
    for node in range(len(is_target)):
        for slot in range(side.bounds[2 * node], side.bounds[2 * node + 1]):
            is_target[side.node[slot]] = True


@kernel(nogil=True)
def find_components(side: Side, tarjan: Tarjan, nodes: Ints, start: int, stop: int) -> int:
    """Find the components among `nodes[start:stop]`, trying roots in that order. Returns how many."""
    rank, waiting, path, cursor, low = tarjan.rank, tarjan.waiting, tarjan.path, tarjan.cursor, tarjan.low
    for place in range(start, stop):
        rank[nodes[place]] = _UNSEEN
    count = emitted = height = 0
    for place in range(start, stop):
        entering = nodes[place] + 0
        if rank[entering] != _UNSEEN:
            continue
        depth = -1
        while entering >= 0 or depth >= 0:
            if entering >= 0:
                depth += 1
                waiting[height] = path[depth] = entering
                height += 1
                rank[entering] = low[depth] = height
                cursor[depth] = side.bounds[2 * entering]
                entering = -1
            node = path[depth]
            if cursor[depth] < side.bounds[2 * node + 1]:
                successor = side.node[cursor[depth]]
                cursor[depth] += 1
                if rank[successor] == _UNSEEN:
                    entering = successor
                elif _OUTSIDE < rank[successor] < low[depth]:
                    low[depth] = rank[successor]
                continue
            if low[depth] == rank[node]:
                while rank[node] != _OUTSIDE:
                    height -= 1
                    rank[waiting[height]] = _OUTSIDE
                    tarjan.found[emitted] = waiting[height]
                    emitted += 1
                tarjan.ends[count] = emitted
                count += 1
            elif low[depth] < low[depth - 1]:
                low[depth - 1] = low[depth]
            depth -= 1
    return count
