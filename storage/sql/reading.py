"""A connection for a server's reader. It sees what is committed, and shares no state with the application's."""

from contextlib import suppress

import duckdb
import pyarrow as pa

from reachdb.storage.database import Database, quote, users_errors
from reachdb.storage.shadow import redirected
from reachdb.storage.sql.statements import Statement

_ROWS_AT_ONCE = 32_768


def reading_cursor(database: Database) -> Database:
    """A cursor that finds tables as `database` does, but never takes a Python variable for one."""
    ((catalog, schema),) = database.rows("SELECT current_database(), current_schema()")
    cursor = database.cursor()
    cursor.rows(f"USE {quote(catalog, schema)}")
    cursor.rows("SET SESSION python_enable_replacements = false")
    return cursor


def begin_reading(cursor: Database) -> None:
    cursor.rows("BEGIN TRANSACTION READ ONLY")


def stream(cursor: Database, statement: Statement) -> pa.RecordBatchReader:
    with users_errors():
        return cursor.connection.sql(redirected(cursor, statement.text)).to_arrow_reader(_ROWS_AT_ONCE)


def interrupt(cursor: Database) -> None:
    with suppress(duckdb.Error):  # closed with the application's connection
        cursor.connection.interrupt()


def memory_in_use(database: Database) -> int:
    return int(database.rows("SELECT sum(memory_usage_bytes) FROM duckdb_memory()")[0][0])
