"""The graph in the forms of other tools: Arrow, scipy and networkx."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.engine.arrays import Floats, Ints, ids_where
from reachdb.engine.network import Network
from reachdb.engine.pairs import every_pair, pairs_at
from reachdb.errors import InputError, ReachDBError, argument
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.model.nodeset import NodeSet
from reachdb.queries.base import Topic
from reachdb.queries.path_base import columns_of
from reachdb.queries.registry import (
    SOURCE,
    TARGET,
    Parameter,
    Table,
    query,
)

if TYPE_CHECKING:
    from networkx import DiGraph  # type: ignore[import-untyped, unused-ignore]
    from scipy.sparse import csr_array

Parallel = Literal["min", "max", "sum"]
_COMBINED = {"min": "least", "max": "greatest", "sum": "total"}


class Exports(Topic):
    """Exports"""

    @query(Table("*", "List the table's rows from SOURCE to TARGET."), u=SOURCE, v=TARGET)
    @exclusive
    def rows(self, u: Node, v: Node) -> pa.Table:
        """The table's rows from `u` to `v`, with all their columns. It is empty if there is no such edge.

        >>> g.add_edge("a", "b", 3)
        >>> g.rows("a", "b")["weight"].to_pylist()
        [1.0, 3.0]
        """
        replica = self._state.replica
        return self._state.fetch(replica.rows_of(*replica.keys.ends_of(u, v))[::-1])

    @query(
        Table("source KEY, target KEY, weight DOUBLE", "List the edges, with parallel rows as one."),
        nodes=Parameter("nodes", "Only edges with both ends among these. May be repeated.", flag="--among"),
        parallel=Parameter("text", "Which weight parallel rows get. [min]", choices=tuple(_COMBINED)),
    )
    @exclusive
    def edges(self, nodes: Iterable[Node] | None = None, *, parallel: Parallel = "min") -> pa.Table:
        """A table of `source`, `target` and `weight`: all edges, or those with both ends among `nodes`.

        Parallel rows become one, with the "min", "max" or "sum" of their weights. Costs a pass over the
        edges that leave the nodes.

        >>> g.edges(["a", "c"]).to_pylist()
        [{'source': 'a', 'target': 'c', 'weight': 2.0}]
        """
        keys = self._state.replica.keys
        ids = (
            None
            if nodes is None
            else keys.ids_of(nodes.to_arrow() if isinstance(nodes, NodeSet) else nodes, "nodes")
        )
        sources, targets, weights = edges_among(self._state.replica.network, ids, parallel)
        return pa.table([*columns_of(keys, sources, targets), weights], ["source", "target", "weight"])

    @query(Table("source KEY, target KEY", "List each pair of nodes that a path joins.", lazy=True))
    @exclusive
    def transitive_closure(self) -> pa.RecordBatchReader:
        """Each `source` and `target` joined by one or more edges, as a stream of Arrow batches.

        So a node is paired with itself only if it lies on a cycle. The pairs are those of the graph at
        the call, which completes the index and copies it. They are decoded as they are read.

        >>> g.transitive_closure().read_all().num_rows
        5
        """
        from reachdb.engine.structure.closure import closure_pairs

        keys, network = self._state.replica.keys, self._state.replica.network
        by_id = keys.column_of(np.arange(keys.count))
        schema = pa.schema({"source": by_id.type, "target": by_id.type})
        batches = (
            pa.record_batch([pc.take(by_id, ids, boundscheck=False) for ids in ends], schema)
            for ends in closure_pairs(network)
        )
        return pa.RecordBatchReader.from_batches(schema, batches)

    @exclusive
    def to_scipy(self, *, parallel: Parallel = "min") -> tuple["csr_array", list[Node]]:
        """The weights as a sparse matrix, and the node of each row and column, in ascending order.

        An edge of weight zero is a stored zero, and `parallel` is as in `edges`. `load` takes the pair back.

        >>> matrix, nodes = g.to_scipy()
        >>> matrix[0].toarray().tolist(), nodes
        ([0.0, 1.0, 2.0, 0.0], ['a', 'b', 'c', 'd'])
        """
        from scipy.sparse import csr_array

        keys = self._state.replica.keys
        sources, targets, weights = edges_among(self._state.replica.network, None, parallel)
        ids, place = self._ids_by_key(), np.empty(keys.count, np.int32)
        place[ids] = np.arange(len(ids))
        matrix = csr_array((weights, (place[sources], place[targets])), shape=(len(ids), len(ids)))
        return matrix, keys.keys_of(ids)

    @exclusive
    def to_networkx(self, *, parallel: Parallel = "min") -> "DiGraph":
        """A networkx DiGraph of all nodes, whose edges have a `weight`. `parallel` is as in `edges`.

        >>> g.to_networkx()["a"]["c"]
        {'weight': 2.0}
        """
        keys = self._state.replica.keys
        sources, targets, weights = edges_among(self._state.replica.network, None, parallel)
        nodes = keys.keys_of(self._ids_by_key())
        return networkx_graph(nodes, keys.keys_of(sources), keys.keys_of(targets), weights.tolist())

    def _ids_by_key(self) -> Ints:
        keys = self._state.replica.keys
        ids = ids_where(keys.alive)
        return ids[keys.order_of(ids)]


def networkx_graph(
    nodes: list[Node], sources: Iterable[Node], targets: Iterable[Node], weights: list[float]
) -> "DiGraph":
    try:
        import networkx
    except ImportError:
        raise ReachDBError("to_networkx needs networkx. Install it with `pip install networkx`.") from None

    graph = networkx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_weighted_edges_from(zip(sources, targets, weights, strict=True))
    return graph


def edges_among(network: Network, ids: Ints | None, parallel: Parallel) -> tuple[Ints, Ints, Floats]:
    from reachdb.engine.paths.subgraph import copy_of, near_ends

    if not isinstance(parallel, str) or parallel not in _COMBINED:
        raise InputError(argument("parallel") + f' must be "min", "max" or "sum", not {parallel!r}.')
    edges = network.graph.edges
    if ids is None:
        pairs = every_pair(edges)
    else:
        ids = np.unique(ids)
        among = copy_of(edges.outgoing, network.scratch, ids)
        pairs = pairs_at(edges, ids[near_ends(among)], ids[among.node], among.origin)
    return pairs.sources, pairs.targets, getattr(pairs, _COMBINED[parallel])
