"""Save the order of a graph's hierarchy, and read it back.

It needs no seal. A build mends one that lacks or repeats nodes, and finds another if too many edges
disagree with it, so one that is stale or damaged costs only time.
"""

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import ids_where
from reachdb.engine.hierarchy.order import Order
from reachdb.model.keys import Keys
from reachdb.storage import order_store
from reachdb.storage.database import Database
from reachdb.storage.index_store import IndexStore


def read(database: Database, store: IndexStore | None, keys: Keys) -> Order | None:
    rows = order_store.read_order(database, store, keys.key_type) if store and len(keys) else None
    if rows is None:
        return None
    ids = np.full(len(rows), -1, np.int32)
    ids[rows["key"].is_valid().to_numpy()] = keys.find_all(rows["key"].drop_null())
    return Order(ids, rows["lowest"].to_numpy().astype(np.int32))


def write(database: Database, store: IndexStore, keys: Keys, order: Order | None) -> None:
    rows = None
    if order is not None:
        living = ids_where(np.append(keys.alive, False)[order.ids])
        place = np.full(len(order.ids), -1)
        place[living] = np.arange(len(living))
        named = keys.column_of(order.ids[living]).take(pa.array(place, mask=place < 0))
        rows = pa.table({"rank": np.arange(len(place)), "key": named, "lowest": order.lowest})
    order_store.write_order(database, store, rows)
