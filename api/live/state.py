"""A graph that can be read: all that a query may know of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar

import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.engine.hierarchy.keeper import Keeper
from reachdb.engine.pool import Pool
from reachdb.errors import InputError, StorageError
from reachdb.live.follower import Follower
from reachdb.live.lock import EngineLock, GraphLock
from reachdb.model.change import Mark
from reachdb.model.replica import Replica
from reachdb.model.values import ColumnValues
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import Database
from reachdb.storage.edge_table import EdgeTable

T = TypeVar("T")


class lazy(Generic[T]):
    """An attribute that a method supplies whenever the object lacks it, at no cost while it has it.

    The method stores it. Unlike `functools.cached_property` in Python 3.11, this takes no lock of its own.
    """

    def __init__(self, supply: Callable[[Any], T]) -> None:
        self._supply = supply

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        return self._supply(instance)


class GraphState(ABC):
    """Read it under `lock`. The replica's keys and network may be others after any write.

    A method that is given a `spare` connection reads the table on that, and writes nothing.
    """

    lock: GraphLock
    replica: Replica
    table: EdgeTable  # for what it tells of itself; its rows are read by the methods below
    path: str | None  # of the database file
    index_memory: int
    hierarchy: Keeper
    pool: Pool
    followers: list[Follower]

    @property
    def is_hypothetical(self) -> bool:
        """Whether it is inside `what_if`."""
        return False

    @property
    def committed_mark(self) -> Mark:
        """A place in the replica's log after which it has all writes since the last commit."""
        return Mark()

    def check_open(self) -> None:  # noqa: B027
        """Raise if it has been closed."""

    def describe(self, spare: Database | None = None) -> None:  # noqa: B027
        """Catch up with the table's columns, if they can change."""

    def lend(self, columns: list[TableColumn], borrower: object, spare: Database | None = None) -> None:
        """Have the replica keep these columns, at least while `borrower` lives. None may be generated."""
        for column in columns:
            self.column(column.name, spare)

    def view_closed(self) -> None:  # noqa: B027
        """One of the views that rest on it has been closed."""

    def replica_beside(self, spare: Database | None) -> Replica:
        """`replica`, where bringing that up to date may have to read the table."""
        return self.replica

    @property
    @abstractmethod
    def is_loaded(self) -> bool:
        """False while `replica` would have to use the graph's connection."""

    def table_column(self, name: str, spare: Database | None = None) -> TableColumn:
        """The column of that name, which the application may have added just now. Raises if there is none."""
        with suppress(InputError):
            return self.table.column(name)
        self.describe(spare)
        return self.table.column(name)

    @abstractmethod
    def column(self, name: str, spare: Database | None = None) -> ColumnValues:
        """A column of the table for all of the replica's rows. The first call reads it, and then it is kept."""

    @abstractmethod
    def fetch(self, rows: Ints, spare: Database | None = None) -> pa.Table:
        """All of the table's columns for these rows of the replica, in their order."""

    @abstractmethod
    def check_table(self, spare: Database | None = None) -> None:
        """Raise if the table differs from the replica."""

    def save_order(self) -> None:  # noqa: B027
        """Store a new order of the hierarchy, if this graph has a place for it."""


class Visitor(GraphState):
    """Another graph as a SQL function or a server's reader sees it.

    These run beside a statement or a transaction of the graph's own connection. So they have a lock that
    suits them, and read the table on a spare connection, which sees what is committed.
    """

    def __init__(self, state: GraphState, lock: GraphLock, spare: Database) -> None:
        self._state, self._spare = state, spare
        self.lock, self.table, self.path = lock, state.table, state.path
        self.index_memory = state.index_memory

    @property
    def replica(self) -> Replica:  # type: ignore[override]
        if type(self.lock) is EngineLock and not self._state.is_loaded:
            # Reading it again takes the connection, which waits for this very function.
            raise StorageError(
                "The graph must be read again after a failure. Use g.sql or g.connection, which do so."
            )
        return self._state.replica_beside(self._spare)

    @property
    def is_loaded(self) -> bool:
        return self._state.is_loaded

    def table_column(self, name: str, spare: Database | None = None) -> TableColumn:
        return self._state.table_column(name, self._spare)

    def column(self, name: str, spare: Database | None = None) -> ColumnValues:
        return self._state.column(name, self._spare)

    def fetch(self, rows: Ints, spare: Database | None = None) -> pa.Table:
        return self._state.fetch(rows, self._spare)

    def check_table(self, spare: Database | None = None) -> None:
        self._state.check_table(self._spare)
