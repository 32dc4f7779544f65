"""A graph in memory alone, which no table stands behind and nothing changes."""

from typing import NoReturn

from reachdb.engine.network import Network
from reachdb.engine.rows import new_store
from reachdb.live.lock import GraphLock
from reachdb.live.state import GraphState
from reachdb.model.keys import Keys
from reachdb.model.replica import Replica


class Detached(GraphState):
    """It has edges but no rows, so it serves the queries that read none. Making one opens no database."""

    is_loaded = True

    def __init__(self, keys: Keys, network: Network) -> None:
        self.lock, self.replica, self.path = GraphLock(), Replica(keys, new_store(0), network), None
        self.index_memory = network.graph.closures.limit

    def _read_table(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("A detached graph has no table.")

    table_column = column = fetch = check_table = _read_table
