"""A graph that can be read: all that a query may know of it."""

from abc import ABC, abstractmethod

from reachdb.live.lock import GraphLock
from reachdb.model.replica import Replica
from reachdb.storage.database import Database
from reachdb.storage.edge_table import EdgeTable


class GraphState(ABC):
    """Read it under `lock`. The replica's keys and network may be others after any write."""

    lock: GraphLock
    replica: Replica
    table: EdgeTable  # for what it tells of itself; its rows are read by the methods below
    path: str | None  # of the database file
    index_memory: int

    @abstractmethod
    def check_table(self, spare: Database | None = None) -> None:
        """Raise if the table differs from the replica."""


class Visitor(GraphState):
    """Another graph as a SQL function or a server's reader sees it.

    These run beside a statement or a transaction of the graph's own connection. So they have a lock that
    suits them, and read the table on a `spare` connection, which sees what is committed.
    """

    def __init__(self, state: GraphState, lock: GraphLock, spare: Database) -> None:
        self._state, self._spare = state, spare
        self.lock, self.table, self.path = lock, state.table, state.path
        self.index_memory = state.index_memory

    @property
    def replica(self) -> Replica:  # type: ignore[override]
        return self._state.replica

    def check_table(self, spare: Database | None = None) -> None:
        self._state.check_table(self._spare)
