"""What the index consists of. The other modules of this package keep these invariants.

A component is named by the id of one member, so splitting and merging allocate nothing, and arrays
"by component" are indexed by that id. Bitmaps hold node ids, so neither renames anything in them.
"""

from typing import Any

import numpy as np

from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Bools, Bytes, Ints, Longs, grown
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

UNEXPLORED, PARTIAL, COMPLETE = 0, 1, 2
_BY_ID = "label", "size", "next_member", "previous_member", "order", "after", "before", "revised", "unsaved"


class Components(Struct):
    """Strongly connected components, in a topological order.

    Invariant: order[a] < order[b] for every edge from component a to component b.
    """

    label: Ints  # by id: its component
    size: Ints  # by component; 0 for every other id, a removed node's too
    next_member: Ints  # by id: a ring through the component
    previous_member: Ints
    order: Longs  # by component: rising along the list below, with gaps
    after: Ints  # by component: the list of components in order, with -1 at both ends
    before: Ints
    revised: Longs  # by component: `clock` when its members or their outgoing edges last changed
    unsaved: Bools  # by id: its stored rows are out of date
    first: int = -1
    last: int = -1
    count: int = 0
    clock: int = 0
    recomputed: int = 0
    repair_work: int = 0  # nodes and slots that repairs have scanned


class Closures(Struct):
    """Each component's closure, own members included, as a portable roaring bitmap in one arena.

    A COMPLETE closure is all that the component reaches, a PARTIAL one is part of it, and an
    UNEXPLORED component has none. Invariant: state[a] <= state[b] for every edge from a to b. So
    the wavefront of a component, where exploring goes on, is its successors that are not complete.
    """

    arena: Bytes
    offset: Longs  # by component
    length: Ints
    state: Bytes
    summaries: Longs  # two words by component; see `summary`
    shortcut: Ints  # by explored component: 1 + a node that a search has found it to reach, or 0
    limit: int  # bytes that the arena may grow to
    used: int = 0
    live: int = 0  # the part of `used` that bitmaps still occupy
    wanted: int = 0  # size of the bitmap that last did not fit
    full: bool = False  # it will not fit before bitmaps are dropped
    complete: int = 0
    credit: int = 0  # below zero, exploring has not been paying; see `closures`
    computed: int = 0


class IndexedGraph(Struct):
    edges: Adjacency
    components: Components
    closures: Closures


def blank_components(capacity: int) -> Components:
    """With none yet. Each id in use must be given to one of the next three kernels."""
    kinds = {"order": np.int64, "revised": np.int64, "unsaved": np.bool_}
    arrays: dict[str, Any] = {name: np.zeros(capacity, kinds.get(name, np.int32)) for name in _BY_ID}
    return Components(**arrays)


@kernel
def stand_alone(components: Components, node: int) -> None:
    """Make an id that of a removed node."""
    components.label[node] = components.next_member[node] = components.previous_member[node] = node


@kernel
def append_component(components: Components, name: int, order: int) -> None:
    """Make a node a component, behind all others."""
    stand_alone(components, name)
    components.size[name], components.order[name] = 1, order
    components.before[name], components.after[name] = components.last, -1
    if components.last < 0:
        components.first = name
    else:
        components.after[components.last] = name
    components.last = name
    components.count += 1


@kernel
def add_member(components: Components, name: int, node: int) -> None:
    last = components.previous_member[name]
    components.next_member[last] = components.previous_member[name] = node
    components.previous_member[node], components.next_member[node] = last, name
    components.label[node] = name
    components.size[name] += 1


def new_closures(capacity: int, limit: int) -> Closures:
    return Closures(
        arena=np.zeros(min(limit, 64 * capacity), np.uint8),
        offset=np.zeros(capacity, np.int64),
        length=np.zeros(capacity, np.int32),
        state=np.zeros(capacity, np.uint8),
        summaries=np.zeros(2 * capacity, np.int64),
        shortcut=np.zeros(capacity, np.int32),
        limit=limit,
    )


def reserve_nodes(graph: IndexedGraph, capacity: int) -> None:
    components, closures = graph.components, graph.closures
    for name in _BY_ID:
        setattr(components, name, grown(getattr(components, name), capacity))
    for name in ("offset", "length", "state", "shortcut"):
        setattr(closures, name, grown(getattr(closures, name), capacity))
    closures.summaries = grown(closures.summaries, 2 * capacity)


@kernel
def revise(components: Components, component: int) -> None:
    """Tell whatever is cached for this component that it is out of date."""
    components.clock += 1
    components.revised[component] = components.clock


def members_of(components: Components, component: int) -> Ints:
    """The ids of one component's nodes, starting with its own."""
    following = components.next_member.data
    members = [component]
    while (node := following[members[-1]]) != component:
        members.append(node)
    return np.array(members, np.int32)
