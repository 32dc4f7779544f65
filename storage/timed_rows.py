"""Read single rows of the edge table, with their times, for filters that memory cannot answer."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import duckdb
import pyarrow as pa

from reachdb.errors import InputError
from reachdb.storage.database import INPUT, quote, translated
from reachdb.storage.edge_table import SQL_KEY_TYPES, EdgeTable

_ROWS_AT_ONCE = 1 << 19
# The pattern of a column's type, how to read it, and how many of the result make a second.
_CLOCKS = (
    (r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER", "{}::BIGINT", None),
    (r"DOUBLE|FLOAT|DECIMAL.*", "{}::DOUBLE", None),
    (r"TIMESTAMP_NS", "epoch_ns({})", 10**9),
    (r"DATE|TIMESTAMP.*", "epoch_us({})", 10**6),
)


class TimeColumn(NamedTuple):
    name: str
    expression: str  # a BIGINT or a DOUBLE; NULL where the row has no finite time
    per_second: int | None  # None for plain numbers


def find_time_column(table: EdgeTable, name: str) -> TimeColumn:
    described = [row[:2] for row in table.database.rows(f"DESCRIBE {table.name}")]
    for column, kind in described:
        if column.lower() != name.lower():
            continue
        for pattern, expression, per_second in _CLOCKS:
            if re.fullmatch(pattern, kind):
                value = expression.format(quote(column))
                return TimeColumn(column, f"CASE WHEN isfinite({quote(column)}) THEN {value} END", per_second)
        raise InputError(
            f"The time column {quote(column)} of {table.title} is {kind}. It must hold numbers, dates or "
            "timestamps: change its type with ALTER TABLE."
        )
    present = ", ".join(quote(column) for column, _ in described)
    raise InputError(f"Table {table.title} has no time column {quote(name)}. Its columns are {present}.")


def read_rows(table: EdgeTable, time: TimeColumn | None, among: pa.Array | None) -> Iterator[pa.RecordBatch]:
    """(source, target, weight, time) by rising time, if there is one, and then by rising weight.

    Rows without a time are left out, and so may be those with an end that is not `among` these keys.
    """
    source, target, weight = table.columns
    keys, connection = SQL_KEY_TYPES[table.key_type], table.database.connection
    amount = quote(weight) if weight and table.weight_type else 1
    near = "" if among is None else f"AND source IN (FROM {INPUT}) AND target IN (FROM {INPUT})"
    statement = f"""
        FROM (SELECT {quote(source)}::{keys} AS source, {quote(target)}::{keys} AS target,
                     {amount}::DOUBLE AS weight, {time.expression if time else 0} AS time FROM {table.name})
        WHERE source IS NOT NULL AND target IS NOT NULL AND isfinite(weight) AND time IS NOT NULL {near}
        ORDER BY {"time, weight" if time else "weight"}"""
    try:
        if among is not None:
            connection.register(INPUT, pa.table({"key": among}))
        yield from connection.sql(statement).to_arrow_reader(_ROWS_AT_ONCE)
    except (duckdb.Error, RuntimeError, OSError) as error:
        raise translated(error) from error
    finally:
        with suppress(duckdb.Error):
            connection.unregister(INPUT)
