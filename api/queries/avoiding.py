"""The option `avoid`: a query is answered as if those nodes were not in the graph.

So no path starts or ends at one. A single search marks them as seen. Any other query is put to
the remainder, a copy of the part of the graph that it concerns, without them.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from reachdb.engine.arrays import Ints
from reachdb.errors import NoPathError, ReachDBError
from reachdb.live.detached import Detached
from reachdb.live.state import GraphState
from reachdb.model.keys import Keys, Node
from reachdb.model.nodeset import NodeSet
from reachdb.model.replica import Replica
from reachdb.queries.registry import Parameter

Nodes = Node | Iterable[Node]

AVOID = Parameter("nodes", "Pass through no such node. May be repeated.")

_FEW = 32  # keys that are quicker to look up one by one than as a column


def is_several(nodes: Nodes) -> bool:
    return type(nodes) is not int and not isinstance(nodes, str | bytes) and isinstance(nodes, Iterable)


def ids_among(keys: Keys, nodes: Nodes, name: str) -> Ints:
    """The ids of one node or of several, which were given as the argument `name`."""
    if not is_several(nodes):
        return np.array([keys.id_of(nodes)], np.int32)
    if isinstance(nodes, list | tuple | set) and len(nodes) <= _FEW:
        with suppress(ReachDBError):  # the column's error says which item is at fault
            return np.array([keys.id_of(node) for node in nodes], np.int32)
    return keys.ids_of(nodes.to_arrow() if isinstance(nodes, NodeSet) else nodes, name)


def avoided_ids(keys: Keys, avoid: Nodes | None) -> Ints:
    return np.empty(0, np.int32) if avoid is None else ids_among(keys, avoid, "avoid")


def is_joined(replica: Replica, source: int, target: int, avoided: Ints) -> bool:
    from reachdb.engine.paths.avoiding import has_path

    network = replica.network
    return has_path(network.graph, network.scratch, source, target, avoided)


def no_path(keys: Keys, u: Node, v: Node, avoided: Ints) -> NoPathError:
    for end in u, v:
        if keys.id_of(end) in avoided:
            return NoPathError(f"No path leads from {u!r} to {v!r}: {end!r} itself is to be avoided.")
    return NoPathError(
        f"No path leads from {u!r} to {v!r}{' that avoids those nodes' if len(avoided) else ''}."
    )


def remainder(replica: Replica, sources: Ints, targets: Ints | None, avoided: Ints) -> GraphState:
    """What lies on a way from a source to a target, or to anywhere. It has all sources and targets."""
    from reachdb.engine.paths.remainder import remainder

    network, old_ids = remainder(replica.network, sources, targets, avoided)
    return Detached(replica.keys.renumbered(old_ids), network)


def remainder_between(replica: Replica, u: Node, v: Node, avoid: Nodes) -> GraphState:
    """What lies on a way from `u` to `v`. Raises NoPathError if nothing does."""
    (source, target), avoided = replica.keys.ends_of(u, v), avoided_ids(replica.keys, avoid)
    if not is_joined(replica, source, target, avoided):
        raise no_path(replica.keys, u, v, avoided)
    return remainder(replica, np.array([source], np.int32), np.array([target], np.int32), avoided)


def has_negatives(replica: Replica, weighted: bool) -> bool:
    """Whether the weights rule out a search that merely marks the avoided nodes."""
    return bool(weighted and replica.network.graph.edges.negative_pairs)
