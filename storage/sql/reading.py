"""A connection for a server's reader. It sees what is committed, and shares no state with the application's."""

from contextlib import suppress
from typing import Any

import duckdb
import pyarrow as pa

from reachdb.storage.database import Database, quote, unquote, users_errors
from reachdb.storage.edge_table import EdgeTable
from reachdb.storage.shadow import Shadow, lift, redirected
from reachdb.storage.sql.expression import declared_types, set_time_zone, time_zone
from reachdb.storage.sql.statements import Statement, names

_ROWS_AT_ONCE = 32_768


def reading_cursor(database: Database) -> Database:
    """A cursor that finds tables as `database` does, but never takes a Python variable for one."""
    ((catalog, schema),) = database.rows("SELECT current_database(), current_schema()")
    cursor = database.cursor()
    cursor.rows(f"USE {quote(catalog, schema)}")
    cursor.configure("python_enable_replacements", "false")
    return cursor


def cursor_beside(table: EdgeTable) -> Database:
    """One on which the table's plain name means the table, in the time zone of its connection."""
    cursor, (catalog, schema, _) = table.database.cursor(), unquote(table.name)
    if catalog != "temp":
        cursor.rows(f"USE {quote(catalog, schema)}")
    set_time_zone(cursor, time_zone(table.database))
    return cursor


def may_read(cursor: Database, script: list[Statement], table: str) -> bool:
    """False only if no statement can read the table, by its name or through a view."""
    return any(names(statement, table) for statement in script) or bool(
        cursor.rows("SELECT 1 FROM duckdb_views() WHERE NOT internal LIMIT 1")
    )


def stand_in(cursor: Database, table: EdgeTable, rows: pa.Table) -> None:
    """Show these rows as the edge table, under all its names and in place of any other shadow."""
    columns = ", ".join(
        f"{quote(name)} {kind}" for name, kind in declared_types(table, table.database).items()
    )
    name = unquote(table.name)[-1]
    copy = quote("temp", "main", f"reachdb_copy_{name}")
    cursor.rows(f"CREATE OR REPLACE TEMP TABLE {copy} ({columns})")
    cursor.insert(copy, rows)
    lift(cursor, table.name)
    Shadow(table.name, name, f"FROM {copy}", {}).cast(cursor, lasting=False)


def begin_reading(cursor: Database) -> None:
    cursor.rows("BEGIN TRANSACTION READ ONLY")


def stream(cursor: Database, statement: Statement, parameters: Any = None) -> pa.RecordBatchReader:
    with users_errors():
        text = redirected(cursor, statement.text)
        return cursor.connection.sql(text, params=parameters).to_arrow_reader(_ROWS_AT_ONCE)


def interrupt(cursor: Database) -> None:
    with suppress(duckdb.Error):  # closed with the application's connection
        cursor.connection.interrupt()


def memory_in_use(database: Database) -> int:
    return int(database.rows("SELECT sum(memory_usage_bytes) FROM duckdb_memory()")[0][0])
