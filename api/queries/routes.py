"""The nearest nodes, and the best paths by other measures than one shortest."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from reachdb.arguments import whole_number
from reachdb.engine.paths.shortest import NegativeCycle
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.queries.avoiding import (
    AVOID,
    Nodes,
    avoided_ids,
    has_negatives,
    ids_among,
    is_joined,
    no_path,
    remainder,
    remainder_between,
)
from reachdb.queries.path_base import (
    CUTOFF,
    PathMethods,
    as_distances,
    as_lists,
    bound_of,
    columns_of,
    negative_cycle,
)
from reachdb.queries.registry import SOURCE, TARGET, WEIGHTED, Parameter, Scalar, Table, query


class Routes(PathMethods):
    """Nearest nodes, ties and capacities"""

    @query(
        Table("node KEY, distance DOUBLE", "Find the nodes AMONG some that are nearest to SOURCE."),
        u=SOURCE,
        among=Parameter("nodes"),
        k=Parameter("whole", "Find N of them.", flag="-k"),
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def nearest(
        self, u: Node, among: Nodes, k: int = 1, *, weighted: bool = True, avoid: Nodes | None = None
    ) -> dict[Node, float]:
        """The `k` nodes `among` some that are nearest from `u`, with their distances, nearest first.

        There are fewer if `u` reaches fewer. The search goes no farther than the last of them.

        >>> g.nearest("a", ["c", "d", "b"], k=2)["b"], g.nearest("b", ["a", "c"])
        (1.0, {})
        """
        from reachdb.engine.paths.nearest import nearest

        replica = self._state.replica
        keys, count = replica.keys, whole_number(k, "k")
        source, wanted, avoided = keys.id_of(u), ids_among(keys, among, "among"), avoided_ids(keys, avoid)
        if len(avoided) and has_negatives(replica, weighted):
            rest = remainder(replica, np.array([source], np.int32), wanted, avoided)
            return Routes(rest).nearest(u, keys.column_of(wanted[~np.isin(wanted, avoided)]), k)
        try:
            found = nearest(replica.network, source, wanted, count, avoided, bool(weighted))
        except NegativeCycle as cycle:
            raise negative_cycle(keys, cycle) from None
        return as_distances(keys, *found, weighted)

    @query(
        Table("node KEY, source KEY, distance DOUBLE", "Find the nearest of the SOURCES for each node."),
        sources=Parameter("nodes"),
        cutoff=CUTOFF,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def nearest_source(
        self,
        sources: Nodes,
        *,
        cutoff: float | None = None,
        weighted: bool = True,
        avoid: Nodes | None = None,
    ) -> pa.Table:
        """A table of each `node` that a source reaches, the `source` with the least `distance` to it, and that.

        Rows come nearest first, up to `cutoff`. Costs one search, however many the sources.

        >>> g.nearest_source(["b", "c"]).to_pylist()[-1]
        {'node': 'd', 'source': 'b', 'distance': 1.0}
        """
        from reachdb.engine.paths.nearest import nearest_source

        replica = self._state.replica
        keys, bound = replica.keys, bound_of(cutoff)
        ids, avoided = ids_among(keys, sources, "sources"), avoided_ids(keys, avoid)
        if len(avoided) and has_negatives(replica, weighted):
            ids = ids[~np.isin(ids, avoided)]
            return Routes(remainder(replica, ids, None, avoided)).nearest_source(
                keys.column_of(ids), cutoff=cutoff
            )
        try:
            nodes, origins, lengths = nearest_source(replica.network, ids, avoided, bool(weighted), bound)
        except NegativeCycle as cycle:
            raise negative_cycle(keys, cycle) from None
        return pa.table([*columns_of(keys, nodes, origins), lengths], ["node", "source", "distance"])

    @query(
        Table("nodes KEY[]", "List every shortest path from SOURCE to TARGET.", lazy=True),
        u=SOURCE,
        v=TARGET,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def all_shortest_paths(
        self, u: Node, v: Node, *, weighted: bool = True, avoid: Nodes | None = None
    ) -> Iterator[list[Node]]:
        """Each path from `u` to `v` of least total weight, in no set order. Raises NoPathError if there is none.

        Paths tie only if their sums are equal as floats. They are those of the graph at the call, which
        costs one search, and are found as they are read, in bounded memory.

        >>> sorted(g.all_shortest_paths("a", "d", weighted=False))
        [['a', 'b', 'd'], ['a', 'c', 'd']]
        """
        from reachdb.engine.paths.tied import all_shortest_paths

        replica = self._state.replica
        if avoid is not None:
            return Routes(remainder_between(replica, u, v, avoid)).all_shortest_paths(u, v, weighted=weighted)
        try:
            return as_lists(
                all_shortest_paths(replica.network, *self._joined_ids(u, v), bool(weighted)), replica.keys
            )
        except NegativeCycle as cycle:
            raise negative_cycle(replica.keys, cycle) from None

    @query(
        Scalar("KEY[]", "Find the nodes of a path whose least weight is greatest."),
        u=SOURCE,
        v=TARGET,
        avoid=AVOID,
    )
    @exclusive
    def widest_path(self, u: Node, v: Node, *, avoid: Nodes | None = None) -> list[Node]:
        """The nodes of a path from `u` to `v` whose least weight is greatest, and of those one of fewest edges.

        Of parallel rows the greatest weight counts. Raises NoPathError if there is none. Costs two searches.

        >>> g.widest_path("a", "d")
        ['a', 'c', 'd']
        """
        from reachdb.engine.paths.widest import widest_path

        replica = self._state.replica
        ends, avoided = replica.keys.ends_of(u, v), avoided_ids(replica.keys, avoid)
        if not is_joined(replica, *ends, avoided):
            raise no_path(replica.keys, u, v, avoided)
        return replica.keys.keys_of(widest_path(replica.network, *ends, avoided))
