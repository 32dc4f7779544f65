"""An open graph: a replica in memory and a table in the database, kept equal through transactions.

Every write goes through `write`. It runs an edit, which logs what it does to the replica's rows and nodes,
and then has the network and the followers follow that Change. The table follows at the commit, or before
a statement that must see it. On failure DuckDB rolls back, and memory undoes its log or, if it was caught
in the middle of a write, is read again.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import attrgetter
from threading import get_ident
from typing import Any, TypeVar

import pyarrow as pa

from reachdb.errors import InputError, ReachDBError, StorageError, call, message_of
from reachdb.live import saved_order
from reachdb.live.journal import Journal
from reachdb.live.resident import Resident
from reachdb.live.session import Session
from reachdb.live.table_sync import ConflictError
from reachdb.live.transaction import Transaction
from reachdb.live.trial import end_trial
from reachdb.model.change import Mark
from reachdb.settings import settings
from reachdb.storage.catalog import Stored
from reachdb.storage.database import Database

T = TypeVar("T")

_FOLLOWS_WRITES = attrgetter("follows_writes")


class LiveGraph(Resident):
    def __init__(
        self,
        session: Session,
        stored: Stored,
        *,
        read_only: bool,
        index_memory: int,
        key_type: str | None,
        hierarchy: bool,
        journal: Journal | None = None,
    ) -> None:
        super().__init__(session, stored, index_memory, hierarchy, journal)
        self.read_only = read_only
        self.on_close: list[Callable[[], None]] = []  # called first, without the lock
        self.owns_connection = False
        self._key_type = key_type
        self._deferred_at = 0  # the database's epoch
        self._edits = 0  # since the table last followed
        self._edits_until_upkeep = settings.edits_between_upkeep
        self.load(complete=True)
        self._reloaded, self._committed_columns = False, self.table.described
        session.graphs.add(self)
        if not read_only and self.saved.is_behind(self.replica):
            try:
                self.write(LiveGraph.begin_writing)  # whose commit saves what is lacking
            except BaseException:
                session.graphs.discard(self)
                raise

    # The route of a write

    def write(self, edit: Callable[..., T], *arguments: Any) -> T:
        """Run `edit(self, *arguments)` in the open transaction, or else in one of its own.

        An edit validates first, so that a bad argument changes nothing and fails no transaction. It may be
        run a second time, so it must not use up its arguments.
        """
        if self.trials and self.is_in_trial():
            return self._imagine(edit, arguments)
        transaction = self._deferring
        if transaction and transaction.thread == get_ident():
            if not (inside := transaction.has_caller()) or transaction.can_be_suspended:
                transaction.admit(inside, writing=True)
            with self.lock.engine:
                return self._apply(edit, arguments)
        self.check_writable()
        return self.update(edit, *arguments)

    def update(self, edit: Callable[..., T], *arguments: Any) -> T:
        """`write` for an edit that changes no more than memory and the cache, which a read-only graph may too."""
        if self.trials and self.is_in_trial():
            return self._imagine(edit, arguments)
        refusal = None
        with self.session.transacting(self) as transaction, self.lock.engine:
            try:
                return self._write_in(transaction, edit, arguments)
            except Exception as error:
                if transaction.failed or len(transaction.blocks) == 1:
                    raise
                refusal = error
        raise refusal

    def _write_in(self, transaction: Transaction, edit: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        # The application's statements cannot be seen coming. So beside them the table follows each edit at
        # once, which keeps program order, until the transaction proves to be a long one.
        shared = self.session.database.shared
        at_once = (
            shared and self._edits < settings.edits_written_at_once
            if transaction.explicit
            else not self.journal
        )
        if self._deferring is transaction or not at_once:
            if shared and self._deferring is not transaction:
                self._deferred_at = self.session.database.current_epoch()
            self._deferring = transaction
            return self._apply(edit, arguments)
        self._edits += 1
        mark = self.replica.mark()
        result = self._apply(edit, arguments)
        try:
            self._flush()
        except ConflictError:
            # Someone else's write came first. Catch up with it, and decide again which rows the edit means.
            self._guarded(self._catch_up_from, mark)
            result = self._apply(edit, arguments)
            self.flush()
        except BaseException:
            self.session.roll_back()
            raise
        return result

    def _imagine(self, edit: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        block = next(reversed(self.trials))
        if block.can_be_suspended:
            block.admit(True, writing=True)
        if block.failed:
            raise StorageError(
                "An earlier error has undone this what_if. Leave its `with` block and start again."
            )
        with self.lock.engine:
            return self._apply(edit, arguments)

    def _apply(self, edit: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        replica, followers = self.replica, self.followers
        is_followed = followers and (
            followers[0].follows_writes or (len(followers) > 1 and any(map(_FOLLOWS_WRITES, followers)))
        )
        mark = replica.mark() if is_followed or (self.journal and self.journal.limits.any) else None
        try:
            result = edit(self, *arguments)
            self.replica.apply()
            if mark is not None:
                if self.journal and self.replica is replica:
                    self.journal.admit(replica, self.sync, mark)
                self._tell(mark if self.replica is replica else Mark())
            self._edits_until_upkeep -= 1
            if not self._edits_until_upkeep:
                self._maintain()
            return result
        except BaseException as error:
            intact = (
                isinstance(error, ReachDBError | Warning)
                and vars(self).get("replica") is replica
                and replica.is_settled
            )
            if not intact or isinstance(error, StorageError):
                self._give_up(intact)
            raise

    def _maintain(self) -> None:
        """Keep a long run of edits from using ever more memory and time."""
        # A save costs as much as renumbering, and may be the last chance for it.
        self._edits_until_upkeep = self.replica.upkeep(at_once=self.saved.wanted)

    # The table

    def flush(self) -> None:
        """Bring the table up to date. An open transaction fails if that does; without one, the journal is folded."""
        if self.trials:
            return
        if self.session.transaction is None:
            if self._journal_is_unwritten:
                try:
                    self.update(LiveGraph.begin_writing)
                except StorageError:
                    if self.is_loaded:
                        raise
                    self.update(LiveGraph.begin_writing)  # with the records replayed
            return
        with self.lock.engine:
            try:
                self._flush()
            except BaseException:
                self.session.roll_back()
                raise
            self._edits = 0

    def _flush(self) -> None:
        deferred, self._deferring = self._deferring, None
        if self.read_only:
            return
        if self._journal_is_unwritten:
            self._fold()
        elif self.is_loaded and self.sync.is_behind:
            database = self.session.database
            self._write_log(
                deferred is not None and database.shared and database.current_epoch() != self._deferred_at
            )
        if (
            self.journal
            and self.session.transaction
            and (self.session.transaction.began or self.journal.appended)
        ):
            self.session.begin()
            self.journal.write()

    def _write_log(self, in_doubt: bool = False) -> None:
        self.session.begin()
        if outside := self.sync.flush(in_doubt):
            self._guarded(self._adopt, outside)

    def begin_writing(self) -> None:
        """For an edit that writes the table itself."""
        if self.trials:
            raise InputError(
                "what_if changes the graph in memory alone, and this needs the table. Inside it, use add_edge, "
                "set_weight, remove_edge, add_node, remove_node, their batch forms or load."
            )
        if not self.read_only:
            self.session.begin()
            self.flush()

    @property
    def key_type_is_open(self) -> bool:
        """Whether the next keys may be text although the table was created for integers."""
        table = self.table
        return (
            not len(self.replica.keys) and table.owned and table.key_type == "integer" and not self._key_type
        )

    def check_table(self, spare: Database | None = None) -> None:
        replica = self.replica
        if self.sync.is_behind and not spare:
            self.flush()
        self._reader(spare).check()
        if not replica.edges_match_rows():
            raise ReachDBError(
                "The edges differ from the rows in memory. This is a bug; open the graph again."
            )

    # The journal

    @property
    def _journal_is_unwritten(self) -> bool:
        """Whether a flush has records to fold. A replica that was dropped may have left one unknown."""
        return bool(self.journal and not self.read_only and (self.journal.is_unwritten or not self.is_loaded))

    def _fold(self) -> None:
        _ = self.replica
        try:
            self._write_log()
        except ConflictError as error:
            self._drop()  # to replay the records over what the table has now
            raise StorageError(message_of(error)) from None

    def stop_journal(self) -> None:
        """Fold and remove it, and commit in DuckDB from now on. An open transaction must have been rolled back."""
        if (journal := self.journal) and not (self.read_only or self.session.inherited):
            journal.stopped = True
            with self.session.after_rollback():
                self.flush()
            self.journal = None
            journal.remove()

    def append_rows(self, table: str, rows: pa.Table) -> None:
        """Add rows to another table, by its quoted and qualified name. They commit with the open transaction."""
        transaction = self.session.transaction
        assert transaction
        if transaction.began or not (self.journal and self.journal.hold(table, rows)):
            self.session.begin()
            if self.journal:
                self.flush()
            self.session.database.insert(f"{table} BY NAME", rows)

    # What is saved beside the table

    def save_at_commit(self) -> None:
        """An edit, which has the bitmaps saved with the transaction."""
        self.saved.wanted |= not self.trials

    def save_order(self) -> None:
        """Save a new order of the hierarchy, unless a transaction is open, which a mere cache must not fail."""
        with self.lock.held(), self.lock.engine, suppress(ReachDBError):
            if self.is_loaded and not (self.read_only or self.session.transaction):
                self.hierarchy.collect(self.replica.network.graph)
                if self.hierarchy.unsaved:
                    self.write(LiveGraph._write_order)
                    self.hierarchy.unsaved = False

    def _write_order(self) -> None:
        assert self.saved.store
        self.begin_writing()
        saved_order.write(self.session.database, self.saved.store, self.replica.keys, self.hierarchy.order)

    # As a member of a transaction

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.check_writable()
        with self.session.transacting(self, explicit=True) as transaction:
            if self._borrowers and len(transaction.blocks) == 1:
                with self.lock.engine:
                    self._release_columns()
            yield

    @property
    def committed_mark(self) -> Mark:
        """Where in the log the last commit was."""
        return self.journal.kept if self.journal else Mark()

    def check_writable(self) -> None:
        self.check_open()
        if self.read_only and not self.is_in_trial():
            raise StorageError(
                call(
                    "open_writable",
                    "The graph was opened with read_only=True. Open it without, to change it.",
                )
            )

    def prepare(self) -> None:
        if not self.closed and self.is_loaded:
            self._guarded(self._maintain)
            if not self.journal:
                self._flush()
            for follower in self.followers:
                follower.prepare()
            if self.journal and not self.read_only:
                assert self.session.transaction
                in_duckdb = self.session.transaction.began or self.saved.wanted
                if not in_duckdb and self.journal.can_commit(self.replica):
                    self.journal.append(self.replica, self.sync)
                    return
                self.begin_writing()
            if not self.read_only and self.saved.is_behind(self.replica):
                self.session.begin()
                self.saved.write(self.replica)

    def committed(self) -> None:
        self.version += 1
        replica, journal = vars(self).get("replica"), self.journal
        if journal and not journal.is_folding:
            if replica:
                journal.keep(replica)
            self.saved.wanted = False
        else:
            if journal:
                journal.folded()
            if replica:
                self.sync.committed()
                self.saved.committed(replica, written=not self.read_only)
                replica.clear_log()
        self._reloaded, self._committed_columns = False, self.table.described
        for follower in self.followers:
            follower.committed()

    def rolled_back(self, certain: bool) -> None:
        self._deferring, self.saved.wanted = None, False
        for block in self.trials:
            block.failed = True
        replica, journal = vars(self).get("replica"), self.journal
        if journal:
            journal.rolled_back()
        if replica is None or self._reloaded or not certain or (journal and journal.in_doubt):
            self._drop()
            return
        try:
            mark, given = replica.mark(), self.sync.new_values
            replica.undo(journal.kept if journal else Mark())
            self._tell(mark)
            self.sync.rolled_back()
            if journal and journal.has_records:
                self.sync.new_values = given
                journal.keep(replica)
            else:
                replica.clear_log()
                if journal:
                    journal.keep(replica)
            if self.table.described is not self._committed_columns:
                self.table.describe()
            self.forget_altered_columns()
        except BaseException:
            self._drop()
            raise

    def ended(self) -> None:
        self._deferring, self._edits = None, 0
        if self._borrowers:
            with self.lock.engine:
                self._release_columns()
        for follower in self.followers:
            follower.ended()
        if (
            (journal := self.journal)
            and not (journal.stopped or self.closed)
            and self.session.database.shared
        ):
            with suppress(ReachDBError):  # the next write folds it, or says why it cannot
                self.stop_journal()

    def close(self) -> None:
        while self.on_close and not self.session.inherited:
            self.on_close.pop()()
        with self.lock.held(), self.lock.engine:
            if self.closed:
                return
            session, transaction = self.session, self.session.transaction
            try:
                if self.trials:
                    end_trial(self, next(iter(self.trials)))
                self.save_order()
                if transaction and (self in transaction.members or self.owns_connection):
                    session.roll_back(ending=True)
                elif (
                    not (transaction or self.read_only)
                    and self.is_loaded
                    and not self.saved.is_current(self.replica)
                ):
                    # The bitmaps are a cache. If they cannot be saved now, the next opening rebuilds them.
                    with suppress(ReachDBError):
                        self.write(LiveGraph.save_at_commit)
                self.stop_journal()
            finally:
                if self.journal:
                    self.journal.file.close()
                self.closed = True
                session.graphs.discard(self)
                followers, self.followers = self.followers, []
                self._drop()
                vars(self).pop("sync", None)
                if not session.inherited:
                    for follower in followers:
                        follower.close()
                    if self.owns_connection:
                        session.close()
