"""The distances from one node or several, to all that they reach or to chosen targets."""

import math
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.paths import shortest
from reachdb.errors import InputError, call
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.queries.avoiding import (
    AVOID,
    Nodes,
    avoided_ids,
    has_negatives,
    remainder,
)
from reachdb.queries.path_base import (
    CUTOFF,
    PathMethods,
    as_distances,
    bound_of,
    columns_of,
    negative_cycle,
)
from reachdb.queries.registry import (
    SOURCE,
    SOURCES,
    WEIGHTED,
    Parameter,
    Table,
    query,
)

if TYPE_CHECKING:
    from distributed import Client


def _matrix_rows(graph: Any, sources: Iterable[Node], targets: Iterable[Node], **options: Any) -> pa.Table:
    keys, matrix = graph.state.replica.keys, graph.distance_matrix(sources, targets, **options)
    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    ends = keys.column(sources, "sources").take(rows), keys.column(targets, "targets").take(columns)
    return pa.table([*ends, matrix.ravel()], ["source", "target", "distance"])


class DistanceTables(PathMethods):
    """Distances to many nodes"""

    @query(
        Table("node KEY, distance DOUBLE", "The distances from one node.", command="distances"),
        u=SOURCE,
        cutoff=CUTOFF,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def distances_from(
        self, u: Node, cutoff: float | None = None, weighted: bool = True, *, avoid: Nodes | None = None
    ) -> dict[Node, float]:
        """The distance from `u` to itself and each node that it reaches within `cutoff`, nearest first.

        With `weighted=False` distances are whole numbers of edges.

        >>> g.distances_from("a", cutoff=1.5)
        {'a': 0.0, 'b': 1.0}
        """
        replica = self._state.replica
        network, source = replica.network, replica.keys.id_of(u)
        if avoid is not None:
            return self._distances_around(source, cutoff, weighted, avoided_ids(replica.keys, avoid))
        try:
            found = shortest.distances_from(
                network.graph, network.scratch, source, bound_of(cutoff), weighted
            )
        except shortest.NegativeCycle as cycle:
            raise negative_cycle(self._state.replica.keys, cycle) from None
        return as_distances(replica.keys, *found, weighted)

    @query(
        Table(
            "source KEY, node KEY, distance DOUBLE",
            "The distances from several nodes, on all cores.",
            command="distances",
        ),
        sources=SOURCES,
        cutoff=CUTOFF,
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def distances_from_many(
        self,
        sources: Iterable[Node],
        cutoff: float | None = None,
        *,
        weighted: bool = True,
        avoid: Nodes | None = None,
        client: "Client | None" = None,
        path: str | os.PathLike[str] | None = None,
    ) -> pa.Table:
        """`distances_from` each source, as a table of `source`, `node` and `distance`.

        Rows follow the order of `sources`, nearest first. Costs one search a source, on all cores.

        With a Dask `client`, its workers write those rows as Parquet parts to the folder `path`, and the
        table has each part's `file` and number of `rows`. The same call resumes an interrupted job.

        >>> g.distances_from_many(["b", "c"]).to_pydict()
        {'source': ['b', 'b', 'c', 'c'], 'node': ['b', 'd', 'c', 'd'], 'distance': [0.0, 1.0, 0.0, 2.0]}
        """
        from reachdb.engine.paths.many import distances_from_each

        keys, network = self._state.replica.keys, self._state.replica.network
        ids, bound = keys.ids_of(sources, "sources"), bound_of(cutoff)
        if avoid is not None:
            ids = ids[~np.isin(ids, avoided := avoided_ids(keys, avoid))]
            rest = DistanceTables(remainder(self._state.replica, ids, None, avoided))
            return rest.distances_from_many(
                keys.column_of(ids), cutoff, weighted=weighted, client=client, path=path
            )
        try:
            if client is not None or path is not None:
                from reachdb.queries.cluster.sources import DistanceWork

                return DistanceWork(self._state.replica, ids, bound, bool(weighted)).write(client, path)
            found = distances_from_each(network.graph, ids, bound, bool(weighted), network.scratch_of)
        except shortest.NegativeCycle as cycle:
            raise negative_cycle(self._state.replica.keys, cycle) from None
        ends = columns_of(keys, np.repeat(ids, found.counts), found.nodes)
        return pa.table([*ends, found.distances], ["source", "node", "distance"])

    @query(
        Table(
            "source KEY, target KEY, distance DOUBLE",
            "The distance from each source to each target, or infinity.",
            command="distances",
            answer=_matrix_rows,
        ),
        sources=SOURCES,
        targets=Parameter("nodes"),
        weighted=WEIGHTED,
        avoid=AVOID,
    )
    @exclusive
    def distance_matrix(
        self,
        sources: Iterable[Node],
        targets: Iterable[Node],
        *,
        weighted: bool = True,
        avoid: Nodes | None = None,
    ) -> Floats:
        """`distance` from each source, a row, to each target, a column.

        Costs at most one search for each node of the shorter list, on all cores.

        >>> g.distance_matrix(["a", "b"], ["c", "d"]).tolist()
        [[2.0, 2.0], [inf, 1.0]]
        """
        from reachdb.engine.paths.matrix import distance_matrix

        keys, network = self._state.replica.keys, self._state.replica.network
        rows, columns = keys.ids_of(sources, "sources"), keys.ids_of(targets, "targets")
        if avoid is not None:
            rest = DistanceTables(
                remainder(self._state.replica, rows, columns, avoided := avoided_ids(keys, avoid))
            )
            matrix = rest.distance_matrix(*columns_of(keys, rows, columns), weighted=weighted)
            matrix[np.isin(rows, avoided)] = math.inf
            return matrix
        try:
            return distance_matrix(network, rows, columns, bool(weighted))
        except shortest.NegativeCycle as cycle:
            raise negative_cycle(self._state.replica.keys, cycle) from None
        except MemoryError:
            raise InputError(
                f"A matrix of {len(rows):,} by {len(columns):,} distances does not fit in memory. "
                "Ask for fewer at a time, or "
                + call("distances_from_many", "use distances_from_many")
                + ", which lists only the finite ones."
            ) from None

    def _distances_around(
        self, source: int, cutoff: float | None, weighted: bool, avoided: Ints
    ) -> dict[Node, float]:
        from reachdb.engine.paths import outward

        replica, sources, bound = self._state.replica, np.array([source], np.int32), bound_of(cutoff)
        if has_negatives(replica, weighted) and source not in avoided:
            rest = DistanceTables(remainder(replica, sources, None, avoided))
            return rest.distances_from(replica.keys.key_of(source), cutoff)
        found = outward.distances(replica.network, sources, avoided, bool(weighted), bound)
        return as_distances(replica.keys, *found, weighted)
