"""Commit by appending a record to a file, and let the table lag until the records are folded into it.

Invariant: the graph is the table, as its connection sees it, and the records after the number `folded`. In memory
those records are the replica's log up to the mark `kept`. So a fold is an ordinary flush that also sets that
number, and if its transaction is rolled back the records count again. A transaction that commits in DuckDB takes a
number too, so that no record can be taken for the successor of an earlier state.
"""

import re
import uuid
from contextlib import suppress

import pyarrow as pa

from reachdb.errors import InputError, StorageError, option
from reachdb.live import records
from reachdb.live.records import Appended
from reachdb.live.row_limits import RowLimits
from reachdb.live.table_sync import TableSync
from reachdb.model.change import Mark
from reachdb.model.replica import Replica
from reachdb.settings import settings
from reachdb.storage.database import quote, unquote
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.journal_file import Header, JournalFile
from reachdb.storage.journal_store import JournalStore, Position, exact_schema, obstacle
from reachdb.storage.shadow import Backlog

ANOTHER_MOMENT = "belongs to another database, or to another moment of this one"


class Journal:
    """That of one graph. It takes records only once it has been `start`ed, and until it is `stopped`."""

    def __init__(self, file: JournalFile, store: JournalStore, table: EdgeTable, journal_id: str) -> None:
        self.file, self._store, self._table = file, store, table
        self.kept = Mark()
        self.stopped = True
        self.in_doubt = False  # whether the open transaction has its record
        self.appended: list[Appended] = []  # by the records, and then by the open transaction
        self._appended_kept = self._appended_written = 0
        self._position = Position(journal_id)
        self._last = 0  # the number of the last transaction
        self._bytes = 0  # of the records
        self._limits = RowLimits(table)
        self._folding = False  # the open transaction has set `folded`
        self._schemas: dict[str, pa.Schema | None] = {}  # of rows that a table is sure to take, if any
        self._epoch = table.database.epoch  # in which those were read

    @classmethod
    def start(cls, file: JournalFile, store: JournalStore, table: EdgeTable) -> "Journal":
        """Outside any transaction. The database learns of it first, since it can do without a file."""
        header = Header(uuid.uuid4().hex, *unquote(table.name)[1:])
        journal = cls(file, store, table, header.id)
        store.start(header.id)
        try:
            file.remove()
            file.create(header)
        except BaseException:
            with suppress(StorageError):
                file.remove()
            raise
        journal.stopped = False
        return journal

    @property
    def has_records(self) -> bool:
        """Whether any await their fold."""
        return self._last > self._position.folded

    @property
    def is_unwritten(self) -> bool:
        """Whether the table lacks some records, even inside the open transaction."""
        return self.has_records and not self._folding

    @property
    def condition(self) -> str:
        """SQL for "no one has folded these records"."""
        return self._store.is_at(self._position)

    def backlog(self) -> Backlog:
        """The committed rows that other tables lack until the fold."""
        return Backlog(self._by_table(self.appended[: self._appended_kept]), self.condition)

    def _by_table(self, appended: list[Appended]) -> dict[str, list[pa.Table]]:
        catalog, by_table = unquote(self._table.name)[0], dict[str, list[pa.Table]]()
        for schema, name, rows in appended:
            by_table.setdefault(quote(catalog, schema, name), []).append(rows)
        return by_table

    def replay(self, replica: Replica, sync: TableSync) -> None:
        """Bring a replica that was just read from the table to the last record."""
        position = self._store.position()
        found = self.file.records(position.folded) if position.id == self._position.id else []
        if [record.number for record in found] != [position.folded + 1 + at for at in range(len(found))]:
            raise self.file.refusal(ANOTHER_MOMENT)
        try:
            appended = (
                records.replay(self._table, replica, sync, (one.body for one in found)) if found else []
            )
        except InputError as error:
            raise self.file.refusal(
                f"does not fit its table, which another client has changed. {str(error).rstrip('.')}"
            ) from error
        self.kept, self.appended, self.in_doubt = replica.mark(), appended, False
        self._appended_kept, self._appended_written = len(appended), 0
        if not self._folding:
            self._position = self._position._replace(folded=position.folded)
            self._last, self._bytes = position.folded + len(found), sum(len(one.body) for one in found)

    # Committing in the journal

    @property
    def limits(self) -> RowLimits:
        if self._limits.described is not self._table.described:
            self._limits = RowLimits(self._table)
        return self._limits

    def admit(self, replica: Replica, sync: TableSync, mark: Mark) -> None:
        """Undo the edit since the mark, and raise, if the table would refuse it."""
        if self.limits.any and sync.written.rows <= mark.rows:
            try:
                self.limits.check(replica, sync, replica.since(mark))
            except InputError:
                replica.undo(mark)
                raise

    def is_full(self, replica: Replica) -> bool:
        entries = sum(replica.mark()) + self._last - self._position.folded
        return entries > settings.journal_writes or self._bytes > settings.journal_bytes

    def can_commit(self, replica: Replica) -> bool:
        return not (self.stopped or self.is_full(replica)) and self._schema_of(self._table.name) is not None

    def hold(self, table: str, rows: pa.Table) -> bool:
        """Take rows for another table into the open transaction, unless that table might refuse them."""
        catalog, schema, name = unquote(table)
        if self.stopped or catalog != unquote(self._table.name)[0] or rows.nbytes > settings.journal_bytes:
            return False
        wanted = self._schema_of(table)
        if wanted is None or _types(wanted) != _types(rows.schema):
            return False
        if any(rows[field.name].null_count for field in wanted if not field.nullable):
            return False
        self.appended.append(Appended(schema, name, rows.cast(wanted)))
        return True

    def append(self, replica: Replica, sync: TableSync) -> None:
        """Commit the open transaction. Call `keep` next."""
        if not (body := records.encode(replica, sync, self.kept, self.appended[self._appended_kept :])):
            return
        self.in_doubt = True
        try:
            self.file.append(self._last + 1, body)
        except StorageError:
            with suppress(StorageError):
                self.file.keep(0, self._last)
                self.in_doubt = False
            raise
        self._last += 1
        self._bytes += len(body)

    def keep(self, replica: Replica) -> None:
        """All of the log is committed."""
        self.kept, self._appended_kept, self.in_doubt = replica.mark(), len(self.appended), False

    # Committing in DuckDB

    def write(self) -> None:
        """With each flush of a transaction that has begun in DuckDB."""
        if not self._folding:
            self._store.advance(self._position, self._last + 1)
            self._folding = True
        for table, parts in self._by_table(self.appended[self._appended_written :]).items():
            self._table.database.insert(f"{table} BY NAME", pa.concat_tables(parts))
        self._appended_written = len(self.appended)

    @property
    def is_folding(self) -> bool:
        return self._folding

    def folded(self) -> None:
        """DuckDB has committed, and the caller clears the log."""
        had_records, self._last = self.has_records, self._last + 1
        self._position = self._position._replace(folded=self._last)
        self.kept, self.appended, self._folding = Mark(), [], False
        self._appended_kept = self._appended_written = self._bytes = 0
        if had_records and not self.stopped:
            with suppress(StorageError):  # they no longer count, and the next fold deletes them too
                self.file.keep(self._last + 1, self._last)

    def rolled_back(self) -> None:
        del self.appended[self._appended_kept :]
        self._appended_written, self._folding = 0, False

    def remove(self) -> None:
        """Outside any transaction, once all is folded."""
        assert not self.has_records
        self.file.remove()
        self._store.forget()

    def _schema_of(self, table: str) -> pa.Schema | None:
        database = self._table.database
        if self._epoch != database.epoch:
            self._epoch, self._schemas = database.epoch, {}
        if table not in self._schemas:
            self._schemas[table] = None if obstacle(database, table) else exact_schema(database, table)
        return self._schemas[table]


def check_table(table: EdgeTable) -> None:
    """Raise unless every edit that memory accepts is one that the table accepts."""
    if found := obstacle(table.database, table.name):
        raise InputError(
            f"Table {table.title} cannot have a journal: it has {found}, which DuckDB alone can apply. Leave out "
            + option("journal", True)
            + "."
        )


def _types(schema: pa.Schema) -> list[tuple[str, str]]:
    """Without the width of offsets and the name of a list's items, which mean nothing to a table."""
    return [(field.name, re.sub(r"large_|(?<=list<)\w*: ", "", str(field.type))) for field in schema]
