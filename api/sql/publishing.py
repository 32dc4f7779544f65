"""Publish the closure for clients that have DuckDB but not reachdb."""

import pyarrow as pa

from reachdb.engine.arrays import ids_where
from reachdb.engine.structure.ranges import Ranges, closure_ranges
from reachdb.live.session import Session
from reachdb.storage.sql.published import Publisher


def publish(session: Session, prefix: str) -> int:
    """Returns the number of ranges. The caller holds the lock."""
    session.check_writable()
    assert session.index
    publisher = Publisher(session.table, session.index, prefix)
    publisher.check_names()
    with session.transaction():
        session.flush()
        session.sync()  # the digest is the table's, so the closure must be too
        if session.replica.network.edits:
            session.renumber(complete=True)  # for few and long ranges
        keys, network = session.replica.keys, session.replica.network
        ids = ids_where(keys.alive)
        nodes = {"key": keys.column_of(ids), "id": ids, "component": network.graph.components.label[ids]}
        parts = (pa.table(list(part), Ranges._fields) for part in closure_ranges(network))
        return publisher.write(pa.table(nodes), parts)
