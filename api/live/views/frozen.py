"""The rows and nodes of a graph as they were, on which a snapshot rests as a view rests on a graph.

Memory is copied, and the table is held still by a transaction that only reads, on a connection of its own. What
memory had and that transaction cannot see is in the copy of the log. It has a lock of its own and shares nothing
that changes, so its readers and the graph's writer never wait for each other.
"""

import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from copy import copy
from threading import get_ident

import duckdb
import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.engine.hierarchy.keeper import Keeper
from reachdb.engine.rows import present
from reachdb.errors import StorageError
from reachdb.live.graph import LiveGraph
from reachdb.live.lock import GraphLock
from reachdb.live.row_reading import COPY, RowReader
from reachdb.live.state import GraphState
from reachdb.model.values import ColumnValues
from reachdb.storage import row_access
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import Database
from reachdb.storage.sql.expression import set_time_zone, time_zone


class Frozen(GraphState):
    """It answers no query itself: its replica has no network."""

    def __init__(self, graph: LiveGraph, lock: GraphLock | None = None) -> None:
        """As the calling thread sees the graph: with its own open transaction, and without another thread's.

        Where memory cannot tell the last commit, it waits for the write lock, by way of `lock` if that is given.
        """
        self.lock, self.path, self.index_memory = GraphLock(), graph.path, graph.index_memory
        self.hierarchy, self.pool = Keeper(unasked=graph.hierarchy.unasked), graph.pool
        self.followers = []
        self.closed = False
        self.closing = ExitStack()  # of all that it holds in the database
        with graph.lock.engine:
            graph.session.check_own()
            taken = (
                get_ident() not in graph.lock.queue
                and graph.knows_last_commit
                and self._take(graph, own=False)
            )
        if not taken:
            with (lock or graph.lock).held(), graph.lock.engine:
                self._take(graph, own=True)
        this = weakref.ref(self)

        def close() -> None:
            if frozen := this():
                frozen.close()

        graph.on_close.insert(0, close)  # last, so that a server has ended its requests
        self._forget = weakref.finalize(self, _forget, graph.on_close, close, self.closing)
        self._forget.atexit = False

    def _take(self, graph: LiveGraph, own: bool) -> bool:
        """Only the holder of the write lock may use the graph's `own` connection. False if that is needed."""
        replica, database = graph.replica, graph.table.database
        # A read-only graph shows its own to every cursor.
        self.backlog = graph.journal.backlog() if graph.journal and not graph.read_only else None
        self.table = table = copy(graph.table)
        table.database = cursor = database.cursor()
        zones = (
            [time_zone(database)] if own else {one.zone for one in table.described.values() if one.has_zone}
        )
        for zone in zones:
            set_time_zone(cursor, zone)
        self._is_copied = own and graph.sync.has_unlogged_values
        try:
            if not self._is_copied:
                cursor.begin()
                # A transaction sees the moment of its first reading.
                cursor.rows(f"FROM {table.name} LIMIT 0")
        except StorageError:  # the table is a temporary one, or not committed
            if not own:
                cursor.close()
                return False
            cursor.rollback()
            self._is_copied = True
        self.closing.callback(cursor.close)
        self.replica = replica.frozen(replica.mark() if own else graph.committed_mark)
        self._sync = graph.sync.frozen(table, self.replica, as_committed=not own)
        if self._is_copied:
            table.generated(database)
            self.closing.enter_context(cursor.reading(row_access.copy(graph.table), COPY))
        elif not own and graph.session.transaction:  # which may have altered the table
            self.describe()
        return True

    @property
    def is_loaded(self) -> bool:
        self.check_open()
        return True

    def check_open(self) -> None:
        if self.closed:
            raise StorageError("The snapshot is closed, or its graph is.")

    def describe(self, spare: Database | None = None) -> None:
        """The application may have altered the table before the snapshot, unseen by the graph."""
        if not self._is_copied:
            self.table.describe()
            self.replica.keep_columns(self.table.described.values())

    def column(self, name: str, spare: Database | None = None) -> ColumnValues:
        column = self.table_column(name, spare)
        return self.replica.columns.get(column.name) or self._reader().columns([column])[0]

    def lend(self, columns: list[TableColumn], borrower: object, spare: Database | None = None) -> None:
        if lacking := [column for column in columns if column.name not in self.replica.columns]:
            self._reader().columns(lacking)

    def fetch(self, rows: Ints, spare: Database | None = None) -> pa.Table:
        return self._reader().fetch(rows)

    def all_rows(self) -> pa.Table:
        """The table, whole."""
        if self._is_copied or self.replica.mark().rows:
            return self.fetch(present(self.replica.rows))
        return self.table.database.arrow(
            f"SELECT {row_access.all_columns(self.table)} FROM {self.table.name}"
        )

    def check_table(self, spare: Database | None = None) -> None:
        self._reader().check()

    def view_closed(self) -> None:
        if not self.followers:
            self.close()

    def close(self) -> None:
        with self.lock.held():
            if not self.closed:
                self.closed = True
                for follower in self.followers:
                    follower.close()
                self._forget()
                del self.replica, self._sync

    def _reader(self) -> RowReader:
        return RowReader(self.table, self.replica, self._sync, self.table.database)


def _forget(callbacks: list[Callable[[], None]], own: Callable[[], None], closing: ExitStack) -> None:
    with suppress(ValueError):  # the graph is closing
        callbacks.remove(own)
    with suppress(StorageError, duckdb.Error):  # the application has closed its connection
        closing.close()
