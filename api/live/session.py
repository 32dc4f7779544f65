"""Internal: an open graph. It keeps the replica in memory and the database equal, through transactions.

A transaction of ours is one DuckDB transaction, open from start to end. Single edits change memory
and go in the journal, which is written before the commit or any statement that must see them. On
failure DuckDB rolls back, and memory follows by its undo log or, failing that, by reading the
database again. Callers hold the lock.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from reachdb.engine.pairs import difference
from reachdb.errors import ReachDBError, StorageError, call
from reachdb.live import persistence
from reachdb.live.lock import GraphLock
from reachdb.live.state import GraphState
from reachdb.model.keys import Column, new_keys
from reachdb.model.replica import Replica, gather
from reachdb.storage.catalog import Stored
from reachdb.storage.database import Database
from reachdb.storage.journal import Journal
from reachdb.text import listed

_MAX_JOURNAL_PAIRS = 500_000


class _StandIn:
    """Takes the replica's place while there is none, so that queries need not check for that."""

    def __init__(self, get: Callable[[], Replica]) -> None:
        self._get = get

    def __getattr__(self, name: str) -> Any:
        return getattr(self._get(), name)


class Session(GraphState):
    replica: Replica

    def __init__(self, stored: Stored, read_only: bool, index_memory: int, key_type: str | None) -> None:
        self.table, self.index, self.path = stored
        self.database = self.table.database
        self.read_only = read_only
        self.index_memory = index_memory
        self.lock = GraphLock()
        self.journal = Journal()
        self.on_close: list[Callable[[], None]] = []
        # Called, with the turn held, after a transaction, a change of the type of the keys, and closing.
        self.listeners: list[Callable[[], None]] = []
        self.closed = False
        self.depth = 0  # of nested transactions
        self.failed = False  # the open transaction has been rolled back, and only awaits its end
        self.torn = False  # a change to memory is under way, or was interrupted
        self.save_wanted = False  # at the next commit
        self.edits = 0
        self._key_type = key_type
        self._last: Replica | None = None
        self._install(persistence.read_replica(self.table, self.index, index_memory), complete=True)
        self.replica.committed()
        if not read_only and not self.replica.stored:
            self.save()

    # Transactions

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit at the end of the outermost one. An exception that leaves any of them fails them all."""
        with self.lock.held():
            self.check_writable()
            depth = self.depth
            if not depth:
                self.database.check_no_transaction()
                self._recover()
            try:
                self.depth = depth + 1
                if not depth:
                    self.database.begin()
                yield
                if not depth:
                    self._commit()
            except BaseException:
                self.depth = depth
                self.roll_back()
                raise
            finally:
                self.depth = depth
                if not depth:
                    self._tell_listeners()

    def check_writable(self) -> None:
        self.check_open()
        if self.read_only:
            raise StorageError("The graph was opened with read_only=True. Open it without, to change it.")
        if self.failed:
            raise StorageError(
                "An earlier error rolled this transaction back. Leave its `with` block and start again."
            )

    def check_open(self) -> None:
        if self.closed:
            raise StorageError("The graph is closed.")

    def flush(self) -> None:
        """Bring the edge table up to date within the open transaction."""
        self.journal.write(self.table, self.replica.keys.column_of)

    def roll_back(self) -> None:
        """Return to the last commit. Inside a transaction, all that follows in it is rolled back too."""
        if self.closed:
            return
        with self.lock.engine:
            replica, torn = self.replica, self.torn
            # Should the rest be interrupted, the next use of the replica reads it again.
            self.replica = cast(Replica, _StandIn(self._recover))
            self.failed, self.torn, self.save_wanted = self.depth > 0, False, False
            self.journal.clear()
            undone = self.database.rollback()
            if self.failed:
                with suppress(StorageError):
                    self.database.begin()
            if isinstance(replica, Replica) and undone and not torn and replica.roll_back():
                self.replica = replica

    def _commit(self) -> None:
        with self.lock.engine:
            self.check_writable()
            assert self.index
            self.database.check_transaction()
            self.maintain()
            self.flush()
            replica = self.replica
            saving = self.save_wanted or not replica.stored
            (persistence.save_index if saving else persistence.save_nodes)(replica, self.index)
            # Only the database knows whether an interruption came before or after the commit.
            self.torn = True
            try:
                self.database.commit()
            except StorageError:
                self.torn = False
                raise
            if saving:
                persistence.mark_saved(replica)
            replica.committed()
            self.torn = self.save_wanted = False

    def _recover(self) -> Replica:
        with self.lock.engine:
            if isinstance(self.replica, _StandIn):
                self.table.describe()
                self._install(
                    persistence.read_replica(self.table, self.index, self.index_memory), complete=True
                )
                self.replica.committed()
            return self.replica

    @contextmanager
    def changing(self) -> Iterator[Replica]:
        """Around a change of memory in several steps, which no undo log could reverse from the middle."""
        torn, self.torn = self.torn, True
        yield self.replica
        self.torn = torn

    @contextmanager
    def updating(self) -> Iterator[None]:
        """Around a change of the index alone, which a read-only graph may make too."""
        if not self.read_only:
            with self.transaction():
                yield
            return
        try:
            yield
        except BaseException:
            if self.torn:
                self.torn, self.replica = False, cast(Replica, _StandIn(self._recover))
            raise
        self.replica.committed()

    # Changes of the whole replica

    def sync(self, nodes: Column | None = None, lazy: bool = False) -> None:
        """Catch up with the edge table, and add these nodes. The journal must have been flushed."""
        self.table.describe()
        if self.table.key_type != self.replica.keys.key_type:
            self._forget()
        keys = self.replica.keys
        edges, alive = gather(keys, self.table.read, nodes)
        with self.changing() as replica:
            if not (len(keys) and replica.catch_up(edges, alive)):
                self._install(Replica.build(keys, edges, alive, self.index_memory), complete=not lazy)
            self.replica.network.reserve(self.replica.keys.count)

    @property
    def key_type_is_open(self) -> bool:
        """Whether the next keys may be text although the table was created for integers."""
        return (
            not len(self.replica.keys)
            and self.table.owned
            and self.table.key_type == "integer"
            and not self._key_type
        )

    def start_over(self, key_type: str | None) -> None:
        """Remove all nodes and edges, and give the table this type of key."""
        with self.changing():
            self.journal.clear()
            self.table.clear()
            if key_type and key_type != self.table.key_type:
                self.table.change_key_type(key_type)
            self._forget()

    def _forget(self) -> None:
        self._install(Replica.empty(new_keys(self.table.key_type), self.index_memory), complete=False)
        self._tell_listeners()

    def _tell_listeners(self) -> None:
        for listener in self.listeners:
            listener()

    def renumber(self, complete: bool) -> None:
        self.flush()
        replica = self.replica
        edges = replica.network.graph.edges
        self._install(Replica.build(replica.keys, edges, replica.keys.alive, self.index_memory), complete)

    def maintain(self) -> None:
        """Keep a long run of edits from using ever more memory and time."""
        replica = self.replica
        replica.limit_undo()
        if replica.network.fragmented:
            graph = replica.network.graph
            # An index that the edits have mostly outdated would only be outdated again.
            with self.transaction():
                self.renumber(complete=2 * graph.closures.complete > graph.components.count)
        elif len(self.journal) > _MAX_JOURNAL_PAIRS:
            with self.transaction():
                self.flush()

    def _install(self, replica: Replica, complete: bool) -> None:
        if self._last:
            replica.network.counters = self._last.network.retire()
        self.replica = self._last = replica
        if complete and not replica.stored:
            replica.network.complete_index()

    def check_table(self, spare: Database | None = None) -> None:
        if self.depth and not spare:
            with self.transaction():
                self.flush()
        keys, network = self.replica.keys, self.replica.network
        edges, _ = gather(keys, self.table.read)
        network.reserve(keys.count)
        differing = difference(network.graph.edges, edges)
        if len(differing.rows):
            pairs = list(
                zip(keys.keys_of(differing.sources[:4]), keys.keys_of(differing.targets[:4]), strict=True)
            )
            raise ReachDBError(
                f"The table differs from the graph in memory, as at {listed(pairs)}. "
                + call("refresh", "Call refresh().")
            )

    # Closing

    def save(self) -> None:
        with self.transaction():
            self.save_wanted = True

    def close(self) -> None:
        if self.closed:
            return
        try:
            if self.depth:
                self.depth = 0
                self.roll_back()
            elif (
                not self.read_only
                and isinstance(self.replica, Replica)
                and not persistence.is_saved(self.replica)
            ):
                # The bitmaps are a cache. If they cannot be saved now, the next opening rebuilds them.
                with suppress(ReachDBError):
                    self.save()
        finally:
            self.closed, self._last = True, None
            self.replica = cast(Replica, _StandIn(cast(Any, self.check_open)))
            self._tell_listeners()
            self.listeners.clear()
            self.database.close()
