"""The shortest path between two nodes, and its length."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.paths import shortest
from reachdb.engine.rows import rows_of_pairs
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.model.replica import Replica
from reachdb.queries.avoiding import (
    AVOID,
    Nodes,
    avoided_ids,
    has_negatives,
    no_path,
    remainder,
    remainder_between,
)
from reachdb.queries.path_base import (
    PathMethods,
    columns_of,
    negative_cycle,
    where_joined,
)
from reachdb.queries.registry import (
    SOURCE,
    TARGET,
    WEIGHTED,
    Scalar,
    Table,
    query,
)


def _distances(replica: Replica, sources: Ints, targets: Ints, weighted: bool, avoid: Nodes | None) -> Floats:
    if avoid is None:
        try:
            return shortest.distances(replica.network, sources, targets, weighted)
        except shortest.NegativeCycle as cycle:
            raise negative_cycle(replica.keys, cycle) from None
    from reachdb.engine.paths import avoiding

    keys, avoided = replica.keys, avoided_ids(replica.keys, avoid)
    if not has_negatives(replica, weighted):
        return avoiding.distances(replica.network, sources, targets, avoided, bool(weighted))
    rest = Distances(remainder(replica, sources, targets, avoided))
    return np.where(np.isin(sources, avoided), math.inf, rest.distances(*columns_of(keys, sources, targets)))


def _finite_distances(
    graph: Any, sources: Ints, targets: Ints, *, weighted: bool = True, avoid: Nodes | None = None
) -> pa.Array:
    lengths = _distances(graph.state.replica, sources, targets, weighted, avoid)
    valid = np.packbits(lengths != np.inf, bitorder="little")  # several times quicker than a mask
    return pa.Array.from_buffers(pa.float64(), len(lengths), [pa.py_buffer(valid), pa.py_buffer(lengths)])


def _paths(graph: Any, sources: Ints, targets: Ints, *, weighted: bool = True) -> list[Any]:
    return where_joined(
        graph.state.replica, sources, targets, partial(graph.shortest_path, weighted=weighted)
    )


class Distances(PathMethods):
    """Shortest paths"""

    @query(
        Scalar("DOUBLE", "The length of a shortest path.", command="distances", batch=_finite_distances),
        u=SOURCE,
        v=TARGET,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def distance(self, u: Node, v: Node, *, weighted: bool = True, avoid: Nodes | None = None) -> float:
        """The least total weight of a path from `u` to `v`, or `inf`, at no search, if there is none.

        With `weighted=False` every edge counts as 1. Raises NegativeCycleError if a cycle of negative
        weight lies between them.

        >>> g.distance("a", "d"), g.distance("d", "a")
        (2.0, inf)
        """
        replica = self._state.replica
        source, target = replica.keys.ends_of(u, v)
        if avoid is not None:
            sources, targets = np.array([[source], [target]], np.int32)
            return _distances(replica, sources, targets, weighted, avoid).item()
        if not replica.network.has_path(source, target):
            return math.inf
        try:
            return shortest.distance(replica.network, source, target, weighted, False)
        except shortest.NegativeCycle as cycle:
            raise negative_cycle(self._state.replica.keys, cycle) from None

    @exclusive
    def distances(
        self,
        sources: Iterable[Node],
        targets: Iterable[Node],
        *,
        weighted: bool = True,
        avoid: Nodes | None = None,
    ) -> Floats:
        """`distance` pair by pair, on all cores.

        >>> g.distances(["a", "b"], ["d", "c"]).tolist()
        [2.0, inf]
        """
        replica = self._state.replica
        return _distances(replica, *replica.keys.pair_ids(sources, targets), weighted, avoid)

    @query(
        Scalar("KEY[]", "The nodes of a shortest path.", command="path", batch=_paths),
        u=SOURCE,
        v=TARGET,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def shortest_path(
        self, u: Node, v: Node, *, weighted: bool = True, avoid: Nodes | None = None
    ) -> list[Node]:
        """The nodes of a path from `u` to `v` of least total weight or, if not `weighted`, of fewest edges.

        Raises NoPathError if there is none. Costs what `distance` does.

        >>> g.shortest_path("a", "d")
        ['a', 'b', 'd']
        """
        replica = self._state.replica
        if avoid is not None:
            return self._path_around(u, v, weighted, avoid)
        try:
            shortest.distance(replica.network, *self._joined_ids(u, v), weighted)
        except shortest.NegativeCycle as cycle:
            raise negative_cycle(replica.keys, cycle) from None
        return replica.keys.keys_of(shortest.last_path(replica.network))

    @query(
        Table("*", "List the table's rows along the shortest path from SOURCE to TARGET."),
        u=SOURCE,
        v=TARGET,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def shortest_path_rows(
        self, u: Node, v: Node, *, weighted: bool = True, avoid: Nodes | None = None
    ) -> pa.Table:
        """The table's row for each step of `shortest_path`, in order: of parallel rows, the lightest.

        >>> g.shortest_path_rows("a", "d").to_pydict()
        {'source': ['a', 'b'], 'target': ['b', 'd'], 'weight': [1.0, 1.0]}
        """
        replica = self._state.replica
        ids = replica.keys.ids_of(self.shortest_path(u, v, weighted=weighted, avoid=avoid), "path")
        rows, counts = rows_of_pairs(replica.rows, ids[:-1], ids[1:])
        by_weight = np.lexsort((rows, replica.rows.weight[rows], np.arange(len(counts)).repeat(counts)))
        return self._state.fetch(rows[by_weight[counts.cumsum() - counts]])

    def _path_around(self, u: Node, v: Node, weighted: bool, avoid: Nodes) -> list[Node]:
        from reachdb.engine.paths import avoiding

        replica = self._state.replica
        if has_negatives(replica, weighted):
            return Distances(remainder_between(replica, u, v, avoid)).shortest_path(u, v)
        keys, network = replica.keys, replica.network
        ends, avoided = keys.ends_of(u, v), avoided_ids(keys, avoid)
        avoiding.distance(network.graph, network.scratch, *ends, avoided, bool(weighted))
        if not len(path := shortest.last_path(network)):
            raise no_path(keys, u, v, avoided)
        return keys.keys_of(path)
