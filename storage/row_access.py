"""Read and write rows of the edge table, inside the caller's transaction.

Rows travel as Arrow tables of `hint`, `source`, `target`, `weight`, and then some other columns in their
plain form. A hint is a rowid in 32 bits. DuckDB renumbers rows at some checkpoints, and others may change
them, so a statement finds a row by its hint only if all those values agree too.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.arrow_types import arrow_safe
from reachdb.errors import InputError
from reachdb.storage.columns import Plain, TableColumn
from reachdb.storage.database import INPUT, Database, quote
from reachdb.storage.edge_table import SQL_KEY_TYPES, EdgeTable
from reachdb.storage.fitting import Fitted

NO_HINT = -1  # Lower hints count the rows that the open transaction has inserted, from -2 down.
PLAIN_TYPES = {"BIGINT": pa.int64(), "DOUBLE": pa.float64(), "VARCHAR": pa.large_string()}

_FIRST_UNCOMMITTED = 36028797018960000  # the rowid of the first such row
_HINT = f"coalesce(try_cast(if(rowid < {_FIRST_UNCOMMITTED}, rowid, {_FIRST_UNCOMMITTED - 2} - rowid) AS INTEGER), -1)"

Others = Sequence[TableColumn]


class Origin(NamedTuple):
    """Where the table is read, if not on its own connection or under its own name."""

    database: Database
    name: str


def read(
    table: EdgeTable, others: Others = (), origin: Origin | None = None, *, strict: bool = True
) -> pa.Table:
    """All rows. One with a NULL key or a weight that is not finite is an error if `strict`, and else left out."""
    database, name = origin or (table.database, table.name)
    hint = _HINT if table.has_rowid else f"{NO_HINT}::INTEGER"
    return checked(
        table, database.arrow(f"SELECT {hint} AS hint, {values(table, others)} FROM {name}"), strict
    )


def read_at(table: EdgeTable, rows: pa.Table, others: Others) -> pa.Table:
    """Those of these rows that are where their hints say and have their ends, with the values that they have now."""
    given = _Given(table, rows.select(["hint", "source", "target"]), ())
    found = (
        f"SELECT e.*, {given.value('hint')}::INTEGER AS reachdb_hint FROM {table.name} e {given.after(',')}"
    )
    statement = f"SELECT reachdb_hint AS hint, {values(table, others)} FROM ({found} WHERE {given.same()})"
    return given.arrow(table.database, statement)


def copy(table: EdgeTable) -> pa.Table:
    """All of the table, in the form that can stand for it in an `Origin`."""
    rowid = "rowid, " if table.has_rowid else ""
    return table.database.arrow(f"SELECT {rowid}{all_columns(table)} FROM {table.name}")


def all_columns(table: EdgeTable) -> str:
    """`*`, for rows that go through Arrow."""
    casts = [
        f"{quote(column.name)}::{safe} AS {quote(column.name)}"
        for column in table.described.values()
        if (safe := arrow_safe(column.type)) != column.type
    ]
    return f"* REPLACE ({', '.join(casts)})" if casts else "*"


def select(table: EdgeTable, origin: Origin, rows: pa.Table, others: Others, weights: np.ndarray) -> pa.Table:
    """All columns of these rows, but with those weights, after a column with the place of each among `rows`."""
    rows = rows.append_column("new", pa.array(weights)).append_column("place", pa.array(np.arange(len(rows))))
    given = _Given(table, rows, others)
    columns = {column.name: f"e.{quote(column.name)}" for column in table.described.values()}
    if table.weight_type:
        name = table.column(table.columns.weight or "").name
        new, old = given.value("new"), given.value("weight")
        columns[name] = f"if({new} = {old}, {columns[name]}, {table.weight_written(new)})"
    return given.select(
        origin.database, columns, f"FROM {origin.name} e {given.after(',')} WHERE {given.same()}"
    )


def as_inserted(table: EdgeTable, database: Database, rows: pa.Table, others: Others) -> pa.Table:
    """`select` for rows that the table has not got. `others` are all its further columns that are not generated."""
    given = _Given(table, rows.append_column("place", pa.array(np.arange(len(rows)))), others)
    columns = dict.fromkeys((column.name for column in table.described.values()), "NULL")
    for column in table.described.values():
        if role := table.role_of(column):
            columns[column.name] = given.stored(role)
    columns |= {
        column.name: column.from_plain(given.value(f"other_{at}")) for at, column in enumerate(others)
    }
    return given.select(database, columns, given.after("FROM"))


def checked(table: EdgeTable, rows: pa.Table, strict: bool = True) -> pa.Table:
    edges = rows.select(["source", "target", "weight"])
    if len(edges) == 1:
        source, target, weight = (column[0].as_py() for column in edges.columns)
        if None not in (source, target, weight) and math.isfinite(weight):
            return rows
    finite = pc.is_finite(edges["weight"])
    if not any(column.null_count for column in edges.columns) and pc.all(finite).as_py() is not False:
        return rows
    good = pc.and_(pc.and_(edges["source"].is_valid(), edges["target"].is_valid()), finite.fill_null(False))
    if not strict:
        return rows.filter(good)
    bad = edges.slice(pc.index(good, False).as_py(), 1).to_pylist()[0].values()
    shown = ", ".join("NULL" if value is None else repr(value) for value in bad)
    raise InputError(
        f"Table {table.title} cannot hold the row ({shown}): an edge needs both keys and a finite weight."
    )


def count(table: EdgeTable, rows: pa.Table, others: Others, end: int) -> tuple[int, int]:
    """How many of these rows are where their hints say, and how many rows have a rowid from `end` on."""
    given = _Given(table, rows, others)
    found = f"SELECT count(*) FROM {table.name} e {given.after(',')} WHERE {given.same()}"
    return given.run(f"SELECT ({found}), count(*) FROM {table.name} WHERE rowid >= {end}")


def delete(table: EdgeTable, rows: pa.Table, others: Others) -> int:
    given = _Given(table, rows, others)
    return given.run(f"DELETE FROM {table.name} e {given.after('USING')} WHERE {given.same()}")[0]


def update(table: EdgeTable, rows: pa.Table, others: Others, weights: np.ndarray) -> int:
    if not (weight := table.quoted_columns()[2]):
        return len(rows)
    given = _Given(table, rows.append_column("new", pa.array(weights)), others)
    change = f"SET {weight} = {table.weight_written(given.value('new'))} {given.after('FROM')}"
    return given.run(f"UPDATE {table.name} e {change} WHERE {given.same()}")[0]


def insert(table: EdgeTable, rows: pa.Table, others: Others) -> None:
    """Append rows, which need no hints. The columns that they lack get their defaults."""
    given = _Given(table, rows, others)
    roles = zip(table.quoted_columns(), ("source", "target", "weight"), strict=True)
    cells = {name: given.stored(role) for name, role in roles if name}
    for place, column in enumerate(others):
        cells[quote(column.name)] = column.from_plain(given.value(f"other_{place}"))
    given.run(
        f"INSERT INTO {table.name} ({', '.join(cells)}) SELECT {', '.join(cells.values())} {given.after('FROM')}"
    )


def insert_batch(table: EdgeTable, rows: pa.Table, other: Sequence[Fitted], wanted: Others) -> pa.Table:
    """Append rows with `other` columns as they were read. Returns them with the `wanted` columns instead."""
    source, target, weight = table.quoted_columns()
    cells = {source: "source", target: "target"} | (
        {weight: table.weight_written("weight")} if weight else {}
    )
    data = rows
    for place, column in enumerate(other):
        cells[quote(column.name)] = column.cast.replace("{}", f"given_{place}")
        data = data.append_column(f"given_{place}", column.values)
    into = f"{table.name} ({', '.join(cells)}) SELECT {', '.join(cells.values())}"
    returned = table.database.insert(into, data, values(table, wanted) if wanted else "")
    return returned if wanted else rows


def defaults(column: TableColumn, rows: int, database: Database) -> list[Plain]:
    """What the column gives so many new rows."""
    if column.default is None or not rows:
        return [None] * rows
    value = column.to_plain(f"(({column.default})::{column.type})")
    return [plain for (plain,) in database.rows(f"SELECT {value} FROM range({rows})")]


def schema_of(table: EdgeTable, others: Others) -> pa.Schema:
    """That of `values`."""
    keys = PLAIN_TYPES[SQL_KEY_TYPES[table.key_type]]
    further = {f"other_{place}": PLAIN_TYPES[column.form] for place, column in enumerate(others)}
    return pa.schema({"source": keys, "target": keys, "weight": pa.float64(), **further})


def agreeing(table: EdgeTable, others: Others, value: Callable[[str], str], by_weight: bool = True) -> str:
    """The condition that row `e` of the table has the values of a given row, whose SQL is `value(column)`."""
    source, target, weight = table.quoted_columns()
    # A column may compare without regard to case; keys do not.
    how = {"integer": "", "text": '::VARCHAR COLLATE "binary"', "uuid": "::UUID"}[table.key_type]
    terms = [f"e.{name}{how} = {value(role)}{how}" for name, role in ((source, "source"), (target, "target"))]
    terms += [f"{table.weight_read(f'e.{weight}')} = {value('weight')}"] if weight and by_weight else []
    for place, column in enumerate(others):
        plain = column.to_plain(f"e.{quote(column.name)}")
        terms.append(f"{plain} IS NOT DISTINCT FROM {value(f'other_{place}')}")
    return " AND ".join(terms)


def values(table: EdgeTable, others: Others) -> str:
    """The list of expressions that gives a row, but for its hint."""
    source, target, weight = table.quoted_columns()
    keys = SQL_KEY_TYPES[table.key_type]
    edge = f"{source}::{keys} AS source, {target}::{keys} AS target, {table.weight_read(weight or '1')} AS weight"
    return edge + "".join(
        f", {column.to_plain(quote(column.name))} AS other_{place}" for place, column in enumerate(others)
    )


class _Given:
    """The rows that one statement is given. A single one goes as parameters, which takes a third of the time."""

    def __init__(self, table: EdgeTable, rows: pa.Table, others: Others) -> None:
        self._table, self._rows, self._others = table, rows, others
        self._single = rows.to_pylist()[0] if len(rows) == 1 else None
        self._parameters: list[Any] = []

    def value(self, name: str) -> str:
        if self._single is None:
            return f"i.{name}"
        self._parameters.append(self._single[name])
        return f"${len(self._parameters)}"

    def stored(self, role: str) -> str:
        return self._table.weight_written(self.value(role)) if role == "weight" else self.value(role)

    def after(self, keyword: str) -> str:
        return f"{keyword} {INPUT} i" if self._single is None else ""

    def same(self) -> str:
        """The condition that row `e` of the table is one of these."""
        table = self._table
        same = agreeing(table, self._others, self.value, "weight" in self._rows.column_names)
        if not table.has_rowid:
            return same
        hint = f"{self.value('hint')}::BIGINT"
        rowid = f"if({hint} < {NO_HINT}, {_FIRST_UNCOMMITTED - 2} - {hint}, {hint})"
        # IS TRUE keeps the values out of the join, which then reads only the rows that it names.
        return f"e.rowid = {rowid} AND ({same}) IS TRUE"

    def select(self, database: Database, columns: dict[str, str], rest: str) -> pa.Table:
        """The place of each row, and then the table's columns from these expressions."""
        table, generated = self._table, self._table.generated(database)
        cells = [f"{value}::{table.column(name).type} AS {quote(name)}" for name, value in columns.items()]
        statement = f"SELECT {self.value('place')} AS reachdb_place, {', '.join(cells)} {rest}"
        for name, expression in generated.items():
            statement = f"SELECT * REPLACE ({expression} AS {quote(name)}) FROM ({statement})"
        if (carried := all_columns(table)) != "*":
            statement = f"SELECT {carried} FROM ({statement})"
        return self.arrow(database, statement)

    def arrow(self, database: Database, statement: str) -> pa.Table:
        if self._single is not None:
            return database.arrow(statement, self._parameters)
        with database.reading(self._rows):
            return database.arrow(statement)

    def run(self, statement: str) -> Any:
        database = self._table.database
        if self._single is None:
            return database.run(statement, self._rows)[0]
        return database.rows(statement, self._parameters)[0]
