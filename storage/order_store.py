"""The table `hierarchy` of the index schema: the nodes in the order of their elimination, as a cache.

Nodes stand in it by their keys, so it stays good when they are numbered anew.
"""

import pyarrow as pa

from reachdb.storage.database import Database
from reachdb.storage.edge_table import SQL_KEY_TYPES
from reachdb.storage.index_store import IndexStore

_FIRST_FORMAT = 2


def read_order(database: Database, store: IndexStore, key_type: str) -> pa.Table | None:
    """(key, lowest) by rank, or None if there is none. A key that the graph's type cannot hold is NULL."""
    if store.version() < _FIRST_FORMAT:
        return None
    stored_type = SQL_KEY_TYPES[key_type]
    rows = database.arrow(
        f"""SELECT try_cast(key AS {key_type if key_type == "uuid" else stored_type})::{stored_type} AS key,
                   coalesce(lowest, 0) AS lowest
            FROM {store.schema}.hierarchy ORDER BY rank"""
    )
    return rows if len(rows) else None


def write_order(database: Database, store: IndexStore, rows: pa.Table | None) -> None:
    """Replace the order by (rank, key, lowest), or by none, inside the caller's transaction."""
    database.rows(f"DELETE FROM {store.schema}.hierarchy")
    if rows is not None:
        store.insert("hierarchy", rows)
