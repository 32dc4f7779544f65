"""What the index consists of. The other modules of this package keep these invariants.

A component is named by the id of one member, so splitting and merging allocate nothing, and arrays
"by component" are indexed by that id. Bitmaps hold node ids, so neither renames anything in them.
"""

import numpy as np

from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Bools, Bytes, Ints, Longs, grown, ids_where
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

UNEXPLORED, PARTIAL, COMPLETE = 0, 1, 2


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


def new_components(capacity: int, label: Ints, ranked: Ints, order: Longs) -> Components:
    """Components from each id's label and from `ranked`, the labels by their rising `order`.

    An id that is its own label but is not ranked is that of a removed node.
    """
    size = np.zeros(capacity, np.int32)
    size[ranked] = np.bincount(label, minlength=len(label))[ranked]
    components = Components(
        label=grown(label, capacity),
        size=size,
        next_member=np.arange(capacity, dtype=np.int32),
        previous_member=np.arange(capacity, dtype=np.int32),
        order=np.zeros(capacity, np.int64),
        after=np.full(capacity, -1, np.int32),
        before=np.full(capacity, -1, np.int32),
        revised=np.zeros(capacity, np.int64),
        unsaved=np.zeros(capacity, np.bool_),
        count=len(ranked),
    )
    if len(ranked):
        components.order[ranked] = order
        components.after[ranked[:-1]], components.before[ranked[1:]] = ranked[1:], ranked[:-1]
        components.first, components.last = ranked[0], ranked[-1]
    _link_members(components, ids_where(size[label] > 1))
    return components


def _link_members(components: Components, members: Ints) -> None:
    members = members[np.argsort(components.label[members], kind="stable")]
    starts = np.flatnonzero(np.diff(components.label[members], prepend=-1))
    following = np.roll(members, -1)
    following[np.roll(starts, -1) - 1] = members[starts]
    components.next_member[members], components.previous_member[following] = following, members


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
    for name in (
        "label",
        "size",
        "next_member",
        "previous_member",
        "order",
        "after",
        "before",
        "revised",
        "unsaved",
    ):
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
