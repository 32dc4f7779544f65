"""On whose behalf a SQL function runs, which decides how it locks and when it must give way.

DuckDB calls a function from any of its threads, in the middle of a statement. So a function sees
the graph through a view whose lock suits its caller, and whose table is read on a spare connection.
"""

import copy
from typing import Any, cast

from reachdb.errors import InputError, StorageError
from reachdb.graph import Graph
from reachdb.live.lock import GraphLock
from reachdb.live.session import Session
from reachdb.model.replica import Replica
from reachdb.storage.database import Database
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.journal import Journal


class Caller:
    """The application. It has the turn already, if anyone has, so its functions take the engine alone."""

    gives_way = False  # whether `pause` must be called often

    def __init__(self, session: Session, spare: Database, turn: Any = None) -> None:
        self.lock = GraphLock(turn or session.lock.engine, session.lock.engine)
        self.graph = Graph(cast(Session, _SessionView(session, self.lock, spare)))

    def pause(self, rows: int = 0) -> None:
        """Called between steps, with the engine free and the number of rows that are held so far."""


class _SessionView:
    def __init__(self, session: Session, lock: GraphLock, spare: Database) -> None:
        self._session = session
        self.lock = lock
        self.database = _Committed(session, spare)
        self.journal = Journal()  # empty, so that nothing tries to flush it

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)

    @property
    def replica(self) -> Replica:
        session = self._session
        if not isinstance(session.replica, Replica) and self.lock.turn is self.lock.engine:
            session.check_open()
            # Reading it again takes the connection, which waits for this very function.
            raise StorageError(
                "The graph must be read again after a failure. Use g.sql or g.connection, which do so."
            )
        return session.replica

    @property
    def table(self) -> EdgeTable:
        table = copy.copy(self._session.table)
        table.database = self.database
        return table


class _Committed(Database):
    """A spare connection, which refuses to answer while it would miss the work of a transaction."""

    def __init__(self, session: Session, spare: Database) -> None:
        self._session, self._spare = session, spare

    @property
    def connection(self) -> Any:  # type: ignore[override]
        if self._session.depth:
            raise InputError(
                "These options need rows of the edge table, which a SQL function cannot read inside a "
                "transaction. Commit first, or call the Python method."
            )
        return self._spare.connection
