"""The part of an open graph that is in memory: a replica that is read from the table, and dropped when in doubt.

The replica is either whole or absent, and one that is absent is read again on first use. Followers are told of
either. Other columns of the table are read when first asked for, and then kept with the rows.
"""

from collections.abc import Callable
from threading import get_ident
from typing import Any, TypeVar
from weakref import WeakSet

import pyarrow as pa

from reachdb.engine.arrays import Ints
from reachdb.engine.hierarchy.keeper import Keeper
from reachdb.engine.pool import Pool
from reachdb.errors import StorageError
from reachdb.live import saved_order
from reachdb.live.follower import Follower
from reachdb.live.journal import Journal
from reachdb.live.persistence import SavedIndex
from reachdb.live.row_reading import RowReader
from reachdb.live.session import Session
from reachdb.live.state import GraphState, lazy
from reachdb.live.table_sync import Difference, TableSync
from reachdb.live.transaction import Transaction
from reachdb.model.change import Mark
from reachdb.model.keys import Column
from reachdb.model.replica import Replica
from reachdb.model.values import ColumnValues
from reachdb.storage.catalog import Stored
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import Database

T = TypeVar("T")


class Resident(GraphState):
    """It never writes the table. `LiveGraph` adds that."""

    sync: TableSync  # like the replica, which it belongs to

    def __init__(
        self, session: Session, stored: Stored, index_memory: int, hierarchy: bool, journal: Journal | None
    ) -> None:
        self.session, self.lock = session, session.lock
        self.table, index, self.path = stored
        self.saved = SavedIndex(self.table, index, index_memory)
        self.index_memory = index_memory
        self.hierarchy = Keeper(unasked=hierarchy)
        self.pool = Pool(index_memory)
        self.trials: dict[Transaction, Mark] = {}  # the open `what_if` blocks, from the outermost
        self.after_trial: list[Callable[[], None]] = []  # called once, when the next of them has ended
        self.followers: list[Follower] = []
        self.closed = False
        self.version = 0  # rises with each commit, and whenever the replica is dropped
        self.journal = journal
        self._borrowers: dict[str, WeakSet[object]] = {}  # of the columns that only views have asked for
        self._work_done: Any = None  # by a replica that was dropped
        self._reloaded = False  # in the open transaction, so that the log cannot undo it
        self._deferring: Transaction | None = None  # in which the table may lag behind

    @lazy
    def replica(self) -> Replica:
        self.check_open()
        if self.session.inherited:
            self.session.check_own()
        with self.lock.engine:
            self.table.describe()
            self.load(complete=True)
            self._reloaded = self.session.transaction is not None
            return self.replica

    @property
    def is_loaded(self) -> bool:
        self.check_open()
        return "replica" in vars(self)

    @property
    def is_hypothetical(self) -> bool:
        return bool(self.trials)

    def is_in_trial(self) -> bool:
        """Whether the calling thread is."""
        return bool(self.trials) and get_ident() in self.lock.queue

    @property
    def knows_last_commit(self) -> bool:
        """Whether the log leads back to it."""
        return self.is_loaded and not self._reloaded

    def check_open(self) -> None:
        if self.closed:
            raise StorageError("The graph is closed.")

    # The whole replica

    def load(self, complete: bool, nodes: Column | None = None) -> None:
        """Read the graph from the database, with these further nodes, in place of what memory has."""
        self._reloaded = True
        self._drop()
        replica, hints = self.saved.read(nodes)
        replica.network.hierarchy = self.hierarchy
        self.hierarchy.order = saved_order.read(self.session.database, self.saved.store, replica.keys)
        self.pool.join(replica.network, self.lock.engine)
        replica.network.counters.update(self._work_done)
        self.sync = TableSync(self.table, replica, hints)
        if self.journal:
            self.journal.replay(replica, self.sync)
        if complete and not self.saved.has_ids_of(replica):
            replica.network.complete_index()
        vars(self)["replica"], self._work_done = replica, None
        for follower in self.followers:
            follower.reset()

    def _drop(self) -> None:
        self.version += 1
        self._borrowers.clear()
        self._deferring = None
        self.hierarchy.clear()
        for block in self.trials:
            block.failed = True
        if replica := vars(self).pop("replica", None):
            self.pool.leave(replica.network)
            self._work_done = replica.network.work_done()
            for follower in self.followers:
                follower.reset()
            replica.stop_renumbering()

    def _guarded(self, work: Callable[..., T], *arguments: Any) -> T:
        try:
            return work(*arguments)
        except BaseException:
            self._give_up(consistent=False)
            raise

    def _give_up(self, consistent: bool) -> None:
        if not consistent:
            self._drop()
        if self.session.transaction and not self.session.transaction.failed:
            self.session.roll_back()

    # Changes that the table is not to follow

    def _tell(self, mark: Mark) -> None:
        if change := self.replica.since(mark):
            for follower in self.followers:
                follower.follow(change)

    def _catch_up_from(self, mark: Mark) -> None:
        replica, before = self.replica, self.replica.mark()
        replica.undo(mark)
        self.sync.written = replica.mark()
        self._tell(before)
        self._adopt(self.sync.compare(strict=False))

    def _adopt(self, difference: Difference) -> None:
        mark = self.replica.mark()
        self.sync.adopt(difference)
        self.replica.apply()
        self._tell(mark)

    def take_back(self, mark: Mark) -> None:
        """Undo what memory alone has had since the mark, and leave none of it in the log."""
        self._guarded(self._take_back, mark)

    def _take_back(self, mark: Mark) -> None:
        replica = self.replica
        if (end := replica.mark()) != mark:
            if given := self.sync.new_values:
                for row in replica.since(mark).rows().new.tolist():
                    given.pop(row, None)
            replica.undo(mark)
            if self.followers:
                self._tell(end)
            replica.clear_log(mark)

    # Other columns

    def describe(self, spare: Database | None = None) -> None:
        if not (spare and self.session.transaction):
            self.table.describe(spare)
            self.forget_altered_columns()

    def forget_altered_columns(self) -> None:
        self.replica.keep_columns(self.table.described.values())
        for follower in self.followers:
            follower.columns_changed()

    def column(self, name: str, spare: Database | None = None) -> ColumnValues:
        if not (values := self.replica.columns.get(name)):
            column = self.table_column(name, spare)
            values = self.replica.columns.get(column.name) or self._reader(spare).columns([column])[0]
        self._borrowers.pop(values.column.name, None)
        return values

    def lend(self, columns: list[TableColumn], borrower: object, spare: Database | None = None) -> None:
        if lacking := [column for column in columns if column.name not in self.replica.columns]:
            self._reader(spare).columns(lacking)
            self._borrowers |= {column.name: WeakSet() for column in lacking}
        for name in self._borrowers.keys() & {column.name for column in columns}:
            self._borrowers[name].add(borrower)

    def _release_columns(self) -> None:
        """Between transactions, forget those that were read for views that are gone. Each slows down writes."""
        unused = [name for name, borrowers in self._borrowers.items() if not borrowers]
        if unused and (replica := vars(self).get("replica")) and replica.mark() == Mark():
            for name in unused:
                del self._borrowers[name]
                replica.columns.pop(name, None)

    def fetch(self, rows: Ints, spare: Database | None = None) -> pa.Table:
        return self._reader(spare).fetch(rows)

    def _reader(self, spare: Database | None) -> RowReader:
        return RowReader(self.table, self.replica, self.sync, spare)
