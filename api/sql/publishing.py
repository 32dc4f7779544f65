"""Publish the closure for clients that have DuckDB but not reachdb."""

import pyarrow as pa

from reachdb.engine.arrays import ids_where
from reachdb.engine.structure.ranges import Ranges, closure_ranges
from reachdb.live.graph import LiveGraph
from reachdb.live.loading import refresh
from reachdb.storage.sql.published import Publisher


def publish(graph: LiveGraph, prefix: str) -> int:
    """Returns the number of ranges."""
    return graph.write(_publish, prefix)


def _publish(graph: LiveGraph, prefix: str) -> int:
    assert graph.saved.store
    graph.begin_writing()
    publisher = Publisher(graph.table, graph.saved.store, prefix)
    publisher.check_names()
    refresh(graph)  # the digest is the table's, so the closure must be too
    replica = graph.replica
    replica.apply()
    if replica.network.edits:
        replica.renumber(complete=True)  # for few and long ranges
    keys, network = replica.keys, replica.network
    ids = ids_where(keys.alive)
    nodes = {"key": keys.column_of(ids), "id": ids, "component": network.graph.components.label[ids]}
    parts = (pa.table(list(part), Ranges._fields) for part in closure_ranges(network))
    return publisher.write(pa.table(nodes), parts)
