"""Which nodes and edges exist, and which nodes reach which."""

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
from reachdb.queries.base import Topic
from reachdb.queries.registry import (
    NODE,
    NODE_SET,
    SOURCE,
    TARGET,
    Parameter,
    Scalar,
    Table,
    query,
)

_MAX_HOPS = Parameter("whole", "Only those within N edges.")


def _joined(graph: Any, sources: Ints, targets: Ints) -> pa.Array:
    return pa.array(graph.state.replica.network.has_paths(sources, targets))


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
    )
    @exclusive
    def has_path(self, u: Node, v: Node) -> bool:
        """Whether a path leads from `u` to `v`. True for `u == v`. One look-up where the index is complete.

        >>> g.has_path("a", "d"), g.has_path("d", "a")
        (True, False)
        """
        replica = self._state.replica
        source, target = replica.keys.ends_of(u, v)
        return replica.network.has_path(source, target)

    @exclusive
    def has_paths(self, sources: Iterable[Node], targets: Iterable[Node]) -> Bools:
        """`has_path` pair by pair, on all cores.

        >>> g.has_paths(["a", "b"], ["d", "c"]).tolist()
        [True, False]
        """
        return self._state.replica.network.has_paths(*self._state.replica.keys.pair_ids(sources, targets))

    @query(Table(NODE_SET, "List the nodes that NODE reaches."), n=NODE, max_hops=_MAX_HOPS)
    @exclusive
    def descendants(self, n: Node, *, max_hops: int | None = None) -> NodeSet:
        """The nodes that `n` reaches, without `n`. Costs a copy of its bitmap or, with `max_hops`, a search.

        >>> sorted(g.descendants("a")), sorted(g.descendants("a", max_hops=1))
        (['b', 'c', 'd'], ['b', 'c'])
        """
        return self._reached(n, True, max_hops)

    @query(Table(NODE_SET, "List the nodes that reach NODE."), n=NODE, max_hops=_MAX_HOPS)
    @exclusive
    def ancestors(self, n: Node, *, max_hops: int | None = None) -> NodeSet:
        """The nodes that reach `n`, by at most `max_hops` edges if given, without `n`. Costs a search over them.

        >>> sorted(g.ancestors("d")), sorted(g.ancestors("d", max_hops=1))
        (['a', 'b', 'c'], ['b', 'c'])
        """
        return self._reached(n, False, max_hops)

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

    def _reached(self, n: Node, forward: bool, max_hops: int | None) -> NodeSet:
        replica = self._state.replica
        node = replica.keys.id_of(n)
        if max_hops is None:
            bitmap = replica.network.reached(node, forward)
        else:
            bitmap = as_bitmap(
                within_hops(replica.network, node, whole_number(max_hops, "max_hops"), forward)
            )
        bitmap.discard(node)
        return NodeSet(bitmap, replica.keys)
