"""Which nodes and edges exist, and which nodes reach which."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from reachdb.arguments import whole_number
from reachdb.engine.arrays import Bools, Ints, ids_where
from reachdb.engine.network import as_bitmap
from reachdb.engine.paths.shortest import within_hops
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.model.nodeset import NodeSet
from reachdb.model.replica import Replica
from reachdb.queries.avoiding import AVOID, Nodes, avoided_ids, ids_among, is_joined, is_several
from reachdb.queries.base import Topic
from reachdb.queries.registry import (
    NODE_SET,
    SOURCE,
    TARGET,
    Parameter,
    Scalar,
    Table,
    query,
)

_MAX_HOPS = Parameter("whole", "Only those within N edges.")
_NODES = Parameter("nodes", alias="node")


def _joined(graph: Any, sources: Ints, targets: Ints, *, avoid: Nodes | None = None) -> pa.Array:
    return pa.array(_has_paths(graph.state.replica, sources, targets, avoid))


def _has_paths(replica: Replica, sources: Ints, targets: Ints, avoid: Nodes | None) -> Bools:
    if avoid is None:
        return replica.network.has_paths(sources, targets)
    from reachdb.engine.paths.avoiding import has_paths

    return has_paths(replica.network, sources, targets, avoided_ids(replica.keys, avoid))


class Reachability(Topic):
    """Reachability"""

    @exclusive
    def __len__(self) -> int:
        return len(self._state.replica.keys)

    @exclusive
    def __contains__(self, n: object) -> bool:
        return self._state.replica.keys.has(n)

    @exclusive
    def __iter__(self) -> Iterator[Node]:
        keys = self._state.replica.keys
        return iter(NodeSet(as_bitmap(ids_where(keys.alive)), keys))

    @query(Scalar("BOOLEAN", "Tell whether an edge leads from SOURCE to TARGET."), u=SOURCE, v=TARGET)
    @exclusive
    def has_edge(self, u: Node, v: Node) -> bool:
        """Whether there is an edge from `u` to `v`. False if either is no node."""
        keys, network = self._state.replica.keys, self._state.replica.network
        return keys.has(u) and keys.has(v) and network.pair(keys.id_of(u), keys.id_of(v))[0] > 0

    @query(
        Scalar("BOOLEAN", "Tell whether a path leads from SOURCE to TARGET.", batch=_joined),
        u=SOURCE,
        v=TARGET,
        avoid=AVOID,
    )
    @exclusive
    def has_path(self, u: Node, v: Node, *, avoid: Nodes | None = None) -> bool:
        """Whether a path leads from `u` to `v`. True for `u == v`. One look-up where the index is complete.

        Wherever a query takes `avoid`, it answers as if those nodes were not in the graph, so no path starts
        or ends at one. Here that costs a search, if one of them lies between `u` and `v`.

        >>> g.has_path("a", "d"), g.has_path("d", "a")
        (True, False)
        >>> g.has_path("a", "d", avoid=["b"]), g.has_path("a", "d", avoid=["b", "c"])
        (True, False)
        """
        replica = self._state.replica
        source, target = replica.keys.ends_of(u, v)
        if avoid is None:
            return replica.network.has_path(source, target)
        return is_joined(replica, source, target, avoided_ids(replica.keys, avoid))

    @exclusive
    def has_paths(
        self, sources: Iterable[Node], targets: Iterable[Node], *, avoid: Nodes | None = None
    ) -> Bools:
        """`has_path` pair by pair, on all cores.

        >>> g.has_paths(["a", "b"], ["d", "c"]).tolist()
        [True, False]
        """
        replica = self._state.replica
        return _has_paths(replica, *replica.keys.pair_ids(sources, targets), avoid)

    @query(
        Table(NODE_SET, "List the nodes that any NODE reaches."), n=_NODES, max_hops=_MAX_HOPS, avoid=AVOID
    )
    @exclusive
    def descendants(self, n: Nodes, *, max_hops: int | None = None, avoid: Nodes | None = None) -> NodeSet:
        """The nodes that `n` reaches, without `n`. Costs a copy of its bitmap or, with `max_hops`, a search.

        For a list of nodes, it is what any of them reaches, without all of them.

        >>> sorted(g.descendants("a")), sorted(g.descendants("a", max_hops=1))
        (['b', 'c', 'd'], ['b', 'c'])
        >>> sorted(g.descendants(["a", "b"], avoid=["c"]))
        ['d']
        """
        return self._reached(n, True, max_hops, avoid)

    @query(Table(NODE_SET, "List the nodes that reach any NODE."), n=_NODES, max_hops=_MAX_HOPS, avoid=AVOID)
    @exclusive
    def ancestors(self, n: Nodes, *, max_hops: int | None = None, avoid: Nodes | None = None) -> NodeSet:
        """The nodes that reach `n`, by at most `max_hops` edges if given, without `n`. Costs a search over them.

        For a list of nodes, it is what reaches any of them, without all of them.

        >>> sorted(g.ancestors("d")), sorted(g.ancestors("d", max_hops=1))
        (['a', 'b', 'c'], ['b', 'c'])
        """
        return self._reached(n, False, max_hops, avoid)

    @query(
        Table(NODE_SET, "List the nodes on the way from SOURCE to TARGET.", command="between"),
        u=SOURCE,
        v=TARGET,
    )
    @exclusive
    def nodes_between(self, u: Node, v: Node) -> NodeSet:
        """The nodes that `u` reaches and that reach `v`, with both. Empty if no path leads from `u` to `v`.

        Costs a pass over the edges that leave those nodes.

        >>> sorted(g.nodes_between("a", "d")), sorted(g.nodes_between("b", "c"))
        (['a', 'b', 'c', 'd'], [])
        """
        from reachdb.engine.paths.between import nodes_between

        keys, network = self._state.replica.keys, self._state.replica.network
        return NodeSet(as_bitmap(nodes_between(network, keys.id_of(u), keys.id_of(v))), keys)

    def _reached(self, n: Nodes, forward: bool, max_hops: int | None, avoid: Nodes | None) -> NodeSet:
        replica = self._state.replica
        if type(n) is list and len(n) == 1 and not is_several(n[0]):  # as SQL and commands pass one node
            (n,) = n
        if avoid is not None or is_several(n):
            return self._reached_by_any(n, forward, max_hops, avoid)
        node = replica.keys.id_of(n)
        if max_hops is None:
            bitmap = replica.network.reached(node, forward)
        else:
            bitmap = as_bitmap(
                within_hops(replica.network, node, whole_number(max_hops, "max_hops"), forward)
            )
        bitmap.discard(node)
        return NodeSet(bitmap, replica.keys)

    def _reached_by_any(self, n: Nodes, forward: bool, max_hops: int | None, avoid: Nodes | None) -> NodeSet:
        from reachdb.engine.paths.outward import reached_by_any

        keys, network = self._state.replica.keys, self._state.replica.network
        sources, avoided = ids_among(keys, n, "n"), avoided_ids(keys, avoid)
        most_hops = math.inf if max_hops is None else min(whole_number(max_hops, "max_hops"), keys.count)
        return NodeSet(
            reached_by_any(network, sources, avoided, forward, most_hops) - as_bitmap(sources), keys
        )
