"""A graph in memory alone, which no table stands behind and nothing changes."""

from reachdb.live.lock import GraphLock
from reachdb.live.state import GraphState
from reachdb.model.replica import Replica
from reachdb.storage.database import Database


class Detached(GraphState):
    """For the queries that read no rows. Making one opens no database."""

    def __init__(self, replica: Replica) -> None:
        self.lock, self.replica, self.path = GraphLock(), replica, None
        self.index_memory = replica.network.graph.closures.limit

    def check_table(self, spare: Database | None = None) -> None:
        """There is none to differ from."""
