"""The collapsed graph: each component's edges replaced by B = (I - Q)^-1 R, which leaves no cycle.

Row e of B is what a sweep from e leaves outside e's component. A node on no cycle keeps its edges.
"""

from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Bools, Floats, Ints
from reachdb.engine.lookthrough.holdings import Options, crossings, on_cycle, only
from reachdb.engine.lookthrough.model import END, ENDS_ONLY, ENTRY, INTEGRATED
from reachdb.engine.lookthrough.sweeper import NO_NODE, Sweeper, joined


class Collapsed(NamedTuple):
    """A copy of the part that one source reaches. Its nodes are numbered in order, from the source at 0.

    Where walks return to the source or the target, the node at which they end is a second one with that id.
    """

    ids: Ints  # by node
    starts: Ints  # by node, and one more: its first step
    heads: Ints  # by step: the node that it leads to
    weights: Floats  # by step
    ends: Bools  # by node: paths end here
    components: Ints  # by node: the component that its steps cross, or NO_NODE for plain edges
    members: Ints  # the ids in those components, by ascending component
    member_components: Ints

    def members_of(self, component: int) -> Ints:
        return self.members[slice(*np.searchsorted(self.member_components, [component, component + 1]))]


def collapse(sweeper: Sweeper, source: int, target: int, options: Options) -> Collapsed:
    """What lies between the source and the target or, for NO_NODE, the leaves and stops."""
    components, role = sweeper.graph.components, sweeper.sweep_of().role
    flags = options.flags & ~ENDS_ONLY
    reached = sweeper.run(only(source), flags, options.stops, goal=target).nodes
    label, roles = components.label[reached], role[reached]
    members = reached[(roles != END) & on_cycle(sweeper.graph, reached)]
    members = members[np.argsort(components.label[members], kind="stable")]

    entries = reached[(roles == ENTRY) & (label != components.label[source])]
    entries = entries[np.argsort(components.order[components.label[entries]], kind="stable")]
    entries = np.append(only(source), entries)
    ends = reached[roles == END] if target == NO_NODE else reached[reached == target]
    ids = np.append(entries, ends)

    # Steps in the target's own component end at the target; all others end at the exits.
    last = len(entries)
    if target != NO_NODE:
        last -= int((components.label[entries] == components.label[target]).sum())
    plain = flags & ~INTEGRATED
    rows = joined(
        [
            crossings(sweeper, entries[:1], flags | ENDS_ONLY * (last > 0), options.stops),
            crossings(sweeper, entries[1:last], plain | ENDS_ONLY, options.stops),
            crossings(sweeper, entries[max(last, 1) :], plain, options.stops),
        ]
    )
    tails = np.repeat(np.arange(len(entries), dtype=np.int32), rows.counts)
    heads = _places(ids[1:], rows.nodes) + 1
    inside = tails >= last
    heads[inside] = np.where(rows.nodes[inside] == target, len(entries) * len(ends), 0)
    kept = heads > 0
    starts = np.searchsorted(tails[kept], np.arange(len(ids) + 1)).astype(np.int32)
    is_end = (np.arange(len(ids)) >= len(entries)) | (ids == target)
    is_end[0] = False
    crossed = np.where(on_cycle(sweeper.graph, ids), components.label[ids], NO_NODE)
    return Collapsed(
        ids, starts, heads[kept], rows.weights[kept], is_end, crossed, members, components.label[members]
    )


def _places(ids: Ints, wanted: Ints) -> Ints:
    """The first place of each wanted id, or -1."""
    if not len(ids):
        return np.full_like(wanted, -1)
    ranked = np.argsort(ids, kind="stable").astype(np.int32)
    places = ranked[np.searchsorted(ids[ranked], wanted).clip(max=len(ids) - 1)]
    return np.where(ids[places] == wanted, places, -1)
