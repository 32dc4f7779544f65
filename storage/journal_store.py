"""What the database knows of a journal: which one continues it, and which tables can have one."""

from typing import NamedTuple

import pyarrow as pa

from reachdb.errors import StorageError
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import INPUT, Database, quote, unquote


class Position(NamedTuple):
    id: str | None = None  # of the journal
    folded: int = 0  # the number of its last transaction that the database has


class JournalStore:
    """The table `journal` of an index schema."""

    def __init__(self, database: Database, schema: str) -> None:
        self._database, self._schema, self._table = database, schema, f"{schema}.journal"

    def exists(self) -> bool:
        listing = """SELECT 1 FROM duckdb_tables()
                     WHERE database_name = ? AND lower(schema_name) = lower(?) AND table_name = 'journal'"""
        return bool(self._database.rows(listing, unquote(self._schema)))

    def position(self) -> Position:
        rows = self._database.rows(f"SELECT id, coalesce(folded, 0) FROM {self._table}")
        return Position(*rows[0]) if rows else Position()

    def start(self, journal: str) -> None:
        self.forget()
        self._database.rows(f"INSERT INTO {self._table} VALUES (?, 0)", [journal])

    def advance(self, known: Position, folded: int) -> None:
        """Inside the transaction that folds, which therefore commits once at most."""
        statement = f"UPDATE {self._table} SET folded = ? WHERE id = ? AND folded = ?"
        if self._database.rows(statement, [folded, *known]) != [(1,)]:
            raise StorageError(f"Another statement has changed {self._table}. Open the graph again.")

    def forget(self) -> None:
        self._database.rows(f"DELETE FROM {self._table}")

    def is_at(self, position: Position) -> str:
        """As a SQL condition."""
        journal = (position.id or "").replace("'", "''")
        return f"EXISTS (FROM {self._table} WHERE id = '{journal}' AND folded = {position.folded})"


def obstacle(database: Database, table: str) -> str | None:
    """What a table, given by its qualified name, checks or fills in that only DuckDB could: a noun phrase."""
    here = "database_name = $1 AND schema_name = $2 AND table_name = $3"
    found = database.rows(
        f"""SELECT 'the constraint ' || constraint_text FROM duckdb_constraints()
            WHERE {here} AND constraint_type <> 'NOT NULL'
            UNION ALL SELECT 'the unique index ' || index_name FROM duckdb_indexes() WHERE {here} AND is_unique
            UNION ALL SELECT 'the trigger ' || trigger_name FROM duckdb_triggers() WHERE {here}
            UNION ALL SELECT 'the generated column ' || column_name FROM duckdb_columns()
            WHERE {here} AND is_generated""",
        unquote(table),
    )
    if found:
        return str(min(found)[0])
    for name, kind, _, _, default, _ in database.rows(f"DESCRIBE {table}"):
        if TableColumn(name, kind, default=default).has_varying_default:
            return f"the default {default} in column {quote(name)}"
    return None


def exact_schema(database: Database, table: str) -> pa.Schema:
    """That of Arrow rows which the table takes as they are. A column for which Arrow has no such type is of nulls."""
    described = database.rows(f"DESCRIBE {table}")
    empty = database.arrow(f"FROM {table} LIMIT 0")
    back = database.run(f"DESCRIBE {INPUT}", empty)
    return pa.schema(
        pa.field(field.name, field.type, ours[2] == "YES")
        if ours[1] == theirs[1]
        else (field.name, pa.null())
        for field, ours, theirs in zip(empty.schema, described, back, strict=True)
    )
