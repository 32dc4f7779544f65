"""Show rows that cannot be written, through a temporary view that takes the name of their table.

DuckDB finds such a view for `edges` and `main.edges`, also inside other views. No temporary object can stand
for a name with a database or another schema in it, so `redirected` rewrites those in a statement's text.
"""

import re
from contextlib import suppress
from dataclasses import dataclass

import duckdb
import pyarrow as pa

from reachdb.errors import StorageError
from reachdb.storage import row_access
from reachdb.storage.database import INPUT, Database, quote, unquote
from reachdb.storage.edge_table import EdgeTable, folded
from reachdb.storage.row_access import Others

_PART = rb'(?:"(?:[^"]|"")*"|[\w$\x80-\xff]+)'
_DOTTED = re.compile(rb"%s(?:\s*\.\s*%s)+" % (_PART, _PART))


@dataclass(frozen=True)
class Shadow:
    table: str  # quoted and qualified
    view: str  # the bare name
    query: str
    data: dict[str, pa.Table]  # the temporary tables that the query reads

    @property
    def name(self) -> str:
        return quote("temp", "main", self.view)

    def cast(self, database: Database, lasting: bool = True) -> None:
        """In place of any other on its table. If it is `lasting`, new cursors get it too."""
        for name, rows in self.data.items():
            database.run(f"CREATE OR REPLACE TEMP TABLE {name} AS FROM {INPUT}", rows)
        database.rows(f"CREATE OR REPLACE TEMP VIEW {quote(self.view)} AS {self.query}")
        database.shadows[self.table] = self
        if lasting:
            database.for_cursors[self.table] = self.cast


def lift(database: Database, table: str) -> None:
    """Remove the shadow of a table, if it has one."""
    database.for_cursors.pop(table, None)
    if shadow := database.shadows.pop(table, None):
        with suppress(StorageError):  # the application has closed its connection
            database.rows(f"DROP VIEW IF EXISTS {shadow.name}")
            for name in shadow.data:
                database.rows(f"DROP TABLE IF EXISTS temp.main.{name}")


def lift_all(database: Database) -> None:
    for table in list(database.shadows):
        lift(database, table)


def of_edits(
    table: EdgeTable,
    changed: pa.Table,
    known: Others,
    added: pa.Table,
    given: Others,
    condition: str = "true",
) -> Shadow:
    """The edge table with edits, while the `condition` holds.

    Rows are known by their values: all that equal one of `changed`, which has the `known` columns, get its
    weight `new`, or go if that is NaN. `added` has all further columns that are not generated, as `given`.
    """
    changes, additions = _data_name(table.name, "changed"), _data_name(table.name, "added")
    old, new = {}, {}
    for column in table.described.values():
        name, role = quote(column.name), table.role_of(column)
        old[name] = f"coalesce(i.new::{column.type}, e.{name})" if role == "weight" else f"e.{name}"
        plain = column.from_plain(f"other_{given.index(column)}") if column in given else "NULL"
        new[name] = f"{role or plain}::{column.type}"
    query = f"""SELECT {", ".join(f"{value} AS {name}" for name, value in old.items())}
        FROM {table.name} e LEFT JOIN (SELECT DISTINCT * FROM {changes} WHERE {condition}) i
        ON {row_access.agreeing(table, known, "i.{}".format)} WHERE i.new IS NULL OR NOT isnan(i.new)
        UNION ALL SELECT {", ".join(new.values())} FROM {additions} WHERE {condition}"""
    for name, expression in table.generated().items():
        query = f"SELECT * REPLACE ({expression} AS {quote(name)}) FROM ({query})"
    view = _view_name(table.database, table.name)
    return Shadow(table.name, view, query, {changes: changed, additions: added})


@dataclass(frozen=True)
class Backlog:
    """Rows that belong in some tables, with all their columns, for as long as the `condition` holds."""

    parts: dict[str, list[pa.Table]]  # by the quoted and qualified name of their table
    condition: str

    def cast(self, database: Database, lasting: bool = True) -> None:
        for table, parts in self.parts.items():
            additions = _data_name(table, "added")
            query = f"FROM {table} UNION ALL FROM {additions} WHERE {self.condition}"
            data = {additions: pa.concat_tables(parts)}
            Shadow(table, _view_name(database, table), query, data).cast(database, lasting)

    def lift(self, database: Database) -> None:
        for table in self.parts:
            lift(database, table)


def redirected(database: Database, statement: str) -> str:
    """The statement with each shadow's name for the qualified names of its table."""
    if not database.shadows:
        return statement
    views: dict[tuple[str, ...], bytes] = {}
    for shadow in database.shadows.values():
        catalog, schema, name = map(folded, unquote(shadow.table))
        for spelling in (catalog, schema, name), (catalog if schema == "main" else schema, name):
            views[spelling] = shadow.name.encode()
    text, pieces, done = statement.encode(), [], 0
    for start, _ in duckdb.tokenize(statement):
        if start < done or not (dotted := _DOTTED.match(text, start)):
            continue
        parts = list(re.finditer(_PART, dotted[0]))
        names = tuple(folded((unquote(word := part[0].decode()) or [word])[0]) for part in parts)
        length = next((length for length in (3, 2) if len(names) >= length and names[:length] in views), 0)
        named = views[names[:length]] + dotted[0][parts[length - 1].end() :] if length else dotted[0]
        pieces += [text[done:start], named]
        done = dotted.end()
    return b"".join([*pieces, text[done:]]).decode()


def _data_name(table: str, kind: str) -> str:
    return quote(f"reachdb_{kind}_{'_'.join(unquote(table))}")


def _view_name(database: Database, table: str) -> str:
    """The table's own, unless that would hide another table."""
    if shadow := database.shadows.get(table):
        return str(shadow.view)
    catalog, schema, name = unquote(table)
    taken = database.rows(
        """SELECT 1 FROM information_schema.tables
           WHERE lower(table_name) = lower($3) AND NOT (table_catalog = $1 AND table_schema = $2)
             AND (table_catalog = 'temp' AND $2 <> current_schema()
                  OR table_catalog = current_database() AND table_schema = current_schema())""",
        [catalog, schema, name],
    )
    return f"{schema}.{name}" if taken or catalog == "temp" else name
