"""Which nodes and edges exist, and which nodes reach which."""

from collections.abc import Iterable, Iterator

from reachdb.engine.arrays import Bools, ids_where
from reachdb.engine.network import as_bitmap
from reachdb.keys import Node
from reachdb.methods.base import GraphBase, exclusive
from reachdb.nodeset import NodeSet


class Reachability(GraphBase):
    @exclusive
    def __len__(self) -> int:
        return len(self._session.replica.keys)

    @exclusive
    def __contains__(self, n: object) -> bool:
        return self._session.replica.keys.has(n)

    @exclusive
    def __iter__(self) -> Iterator[Node]:
        keys = self._session.replica.keys
        return iter(NodeSet(as_bitmap(ids_where(keys.alive)), keys))

    @exclusive
    def has_edge(self, u: Node, v: Node) -> bool:
        """Whether there is an edge from `u` to `v`. False if either is no node."""
        keys, network = self._session.replica.keys, self._session.replica.network
        return keys.has(u) and keys.has(v) and network.pair(keys.id_of(u), keys.id_of(v))[0] > 0

    @exclusive
    def has_path(self, u: Node, v: Node) -> bool:
        """Whether a path leads from `u` to `v`. True for `u == v`. One look-up where the index is complete.

        >>> g.has_path("a", "d"), g.has_path("d", "a")
        (True, False)
        """
        replica = self._session.replica
        return replica.network.has_path(replica.keys.id_of(u), replica.keys.id_of(v))

    @exclusive
    def has_paths(self, sources: Iterable[Node], targets: Iterable[Node]) -> Bools:
        """`has_path` pair by pair, on all cores.

        >>> g.has_paths(["a", "b"], ["d", "c"]).tolist()
        [True, False]
        """
        return self._session.replica.network.has_paths(*self._pair_ids(sources, targets))

    @exclusive
    def descendants(self, n: Node) -> NodeSet:
        """The nodes that `n` reaches, without `n`. Costs a copy of its bitmap.

        >>> sorted(g.descendants("a"))
        ['b', 'c', 'd']
        """
        return self._reached(n, forward=True)

    @exclusive
    def ancestors(self, n: Node) -> NodeSet:
        """The nodes that reach `n`, without `n`. Costs a search over them.

        >>> sorted(g.ancestors("b"))
        ['a']
        """
        return self._reached(n, forward=False)

    def _reached(self, n: Node, forward: bool) -> NodeSet:
        replica = self._session.replica
        node = replica.keys.id_of(n)
        bitmap = replica.network.reached(node, forward)
        bitmap.discard(node)
        return NodeSet(bitmap, replica.keys)
