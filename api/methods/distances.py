"""Shortest paths and their lengths."""

import math
from collections.abc import Iterable

from reachdb.engine.arrays import Floats
from reachdb.engine.paths import shortest
from reachdb.errors import NegativeCycleError, NoPathError
from reachdb.keys import Node
from reachdb.methods.base import GraphBase, exclusive, finite_number, listed


class Distances(GraphBase):
    @exclusive
    def distance(self, u: Node, v: Node) -> float:
        """The least total weight of a path from `u` to `v`, or `inf`, at no search, if there is none.

        Raises NegativeCycleError if a cycle of negative weight lies between them.

        >>> g.distance("a", "d"), g.distance("d", "a")
        (2.0, inf)
        """
        replica = self._session.replica
        source, target = replica.keys.id_of(u), replica.keys.id_of(v)
        if not replica.network.has_path(source, target):
            return math.inf
        try:
            return shortest.distance(replica.network, source, target)
        except shortest.NegativeCycle as cycle:
            raise self._negative_cycle(cycle) from None

    @exclusive
    def distances(self, sources: Iterable[Node], targets: Iterable[Node]) -> Floats:
        """`distance` pair by pair, on all cores.

        >>> g.distances(["a", "b"], ["d", "c"]).tolist()
        [2.0, inf]
        """
        try:
            return shortest.distances(self._session.replica.network, *self._pair_ids(sources, targets))
        except shortest.NegativeCycle as cycle:
            raise self._negative_cycle(cycle) from None

    @exclusive
    def distances_from(
        self, u: Node, cutoff: float | None = None, weighted: bool = True
    ) -> dict[Node, float]:
        """The distance from `u` to itself and each node that it reaches within `cutoff`, nearest first.

        With `weighted=False` distances are whole numbers of edges.

        >>> g.distances_from("a", cutoff=1.5)
        {'a': 0.0, 'b': 1.0}
        """
        replica = self._session.replica
        bound = math.inf if cutoff is None or cutoff == math.inf else finite_number(cutoff, "cutoff")
        try:
            ids, lengths = shortest.distances_from(replica.network, replica.keys.id_of(u), bound, weighted)
        except shortest.NegativeCycle as cycle:
            raise self._negative_cycle(cycle) from None
        return dict(
            zip(
                replica.keys.keys_of(ids),
                (lengths if weighted else lengths.astype(int)).tolist(),
                strict=True,
            )
        )

    @exclusive
    def shortest_path(self, u: Node, v: Node) -> list[Node]:
        """The nodes of a path of least total weight from `u` to `v`. Raises NoPathError if there is none.

        >>> g.shortest_path("a", "d")
        ['a', 'b', 'd']
        """
        replica = self._session.replica
        if not replica.network.has_path(replica.keys.id_of(u), replica.keys.id_of(v)):
            raise NoPathError(f"No path leads from {u!r} to {v!r}.")
        self.distance(u, v)
        return replica.keys.keys_of(shortest.last_path(replica.network))

    def _negative_cycle(self, found: shortest.NegativeCycle) -> NegativeCycleError:
        cycle = self._session.replica.keys.keys_of(found.ids)
        return NegativeCycleError(
            f"No path is the shortest: the cycle {listed(cycle, ' -> ')} on the way has a negative total weight.",
            cycle,
        )
