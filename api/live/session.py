"""One DuckDB connection, with the one lock and the one transaction that all graphs on it share.

A transaction of ours is at most one DuckDB transaction. That begins at once if the application may run
statements in it, and otherwise when the first is needed.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import get_ident
from weakref import WeakSet, WeakValueDictionary

import duckdb

from reachdb.errors import StorageError
from reachdb.live.lock import GraphLock
from reachdb.live.transaction import Member, Transaction
from reachdb.storage.database import Database

_sessions: WeakValueDictionary[int, "Session"] = WeakValueDictionary()  # by the id of their connection
_inherited: list["Session"] = []  # kept for good, as their connections are
_finding = threading.Lock()


class Session:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.lock = GraphLock()
        self.transaction: Transaction | None = None
        self.inherited = False  # by a fork, so that the connection is the parent's
        self.files: dict[object, str] = {}  # the real path of each graph's database, by the file's identity
        self.graphs: WeakSet[Member] = WeakSet()
        _sessions[id(database.connection)] = self

    @classmethod
    def of(cls, connection: duckdb.DuckDBPyConnection) -> "Session":
        """That of the application's connection."""
        with _finding:
            return _sessions.get(id(connection)) or cls(Database(connection, shared=True))

    @contextmanager
    def transacting(self, member: Member, explicit: bool = False) -> Iterator[Transaction]:
        """Commit at the end of the outermost block. An exception that leaves any of them fails them all."""
        thread, block, queue = get_ident(), object(), self.lock.queue
        transaction = self.transaction
        if transaction is not None and transaction.thread == thread:
            transaction.admit(transaction.has_caller(), writing=not explicit)
        else:
            transaction = Transaction(explicit)
        self._check(member, transaction)
        try:
            try:
                transaction.blocks.append(block)
                self._enter(transaction, member)
                try:
                    yield transaction
                except GeneratorExit:
                    # A loop has left the generator that opened it. Its writes have returned, and must stand.
                    if transaction.blocks == [block] and transaction.belongs_to_consumer:
                        self._commit(transaction, member)
                    raise
                if transaction.blocks[-1] is not block:
                    raise StorageError(
                        "A transaction ended before one that began inside it, so both were rolled back. "
                        "Do not yield inside `with graph.transaction():`."
                    )
                self._check(member, transaction)
                if len(transaction.blocks) == 1:
                    self._commit(transaction, member)
            except BaseException:
                if self.transaction is transaction:
                    self.roll_back(ending=transaction.blocks == [block])
                raise
            finally:
                if transaction.blocks != [block]:
                    transaction.blocks.remove(block)
                elif self.transaction is transaction:
                    self.transaction = None
                    for member in transaction.members if not self.inherited else ():
                        member.ended()
        finally:
            if transaction.blocks == [block] and transaction.holds_lock and thread in queue:
                queue.remove(thread)
                if queue:
                    self.lock.notify()
                self.lock.run_deferred(thread)

    def begin(self) -> None:
        """Have the open transaction begin in DuckDB, if it has not."""
        transaction = self.transaction
        assert transaction
        if not transaction.began:
            if self.database.shared:
                self.database.check_no_transaction()
            transaction.began = True
            self.database.begin()

    def share(self) -> None:
        """From now on the application may run statements on the connection."""
        if self.transaction and not all(member.read_only for member in self.transaction.members):
            self.begin()
        self.database.shared = True

    def roll_back(self, ending: bool = False, certain: bool = True) -> None:
        """Return to the last commit. Unless the transaction is `ending`, all that follows in it is rolled back too."""
        transaction = self.transaction
        assert transaction
        transaction.failed = True
        if self.inherited:
            return
        with self.lock.engine:
            undone = certain and not transaction.began
            try:
                if transaction.began:
                    undone = self.database.rollback() and certain
                    transaction.began = False
            finally:
                for member in transaction.members:
                    member.rolled_back(undone)
            if not ending and self.database.shared:
                with suppress(StorageError):
                    self.begin()

    @contextmanager
    def after_rollback(self) -> Iterator[None]:
        """Let the holder of the lock run transactions, although one that has failed still awaits its end."""
        failed, self.transaction = self.transaction, None
        try:
            assert failed is None or failed.failed
            yield
        finally:
            self.transaction = failed

    def close(self) -> None:
        self.files.clear()
        self.database.close()

    def check_own(self) -> None:
        if self.inherited:
            raise StorageError(
                "This process is a fork of the one that opened the graph, and cannot write to its database. "
                'Write in the parent, or start processes with the "spawn" method and open the graph in one of them.'
            )

    def _check(self, member: Member, transaction: Transaction) -> None:
        member.check_open()
        if not member.read_only:
            self.check_own()
        if transaction.failed:
            raise StorageError(
                "An earlier error rolled this transaction back. Leave its `with` block and start again."
            )

    def _enter(self, transaction: Transaction, member: Member) -> None:
        if self.transaction is not transaction:
            if transaction.thread not in self.lock.queue:
                transaction.holds_lock = True
                self.lock.acquire(transaction.thread)
            member.check_open()
            self.transaction = transaction
            transaction.enter()
        if self.database.shared and not member.read_only:
            self.begin()
        if member not in transaction.members:
            transaction.members.append(member)

    def _commit(self, transaction: Transaction, member: Member) -> None:
        with self.lock.engine:
            self._check(member, transaction)
            if transaction.began:
                self.database.check_transaction()
            for member in transaction.members:
                member.prepare()
            try:
                if transaction.began:
                    self.database.commit()
                    transaction.began = False
                for member in transaction.members:
                    member.committed()
            except StorageError:
                raise
            except BaseException:
                # Only the database knows whether an interruption came before or after the commit.
                self.roll_back(ending=True, certain=False)
                raise


def open_sessions() -> list[Session]:
    return [session for reference in _sessions.valuerefs() if (session := reference())]


def _after_fork() -> None:
    global _finding
    _finding = threading.Lock()
    for session in open_sessions():
        _inherited.append(session)
        session.inherited = True
        session.database.abandon()
        if not session.lock.reset_after_fork():
            for graph in session.graphs:
                graph.rolled_back(certain=False)
        if session.transaction:
            session.transaction.thread = 0  # so that no write joins it


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
