"""A definition, bound to the columns that a graph has in memory: which rows it admits, and at what weight."""

import math
from abc import ABC, abstractmethod
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.rows import ABSENT, present
from reachdb.errors import InputError, argument
from reachdb.live.selection import rows_where
from reachdb.live.state import GraphState
from reachdb.live.views.definition import AsOf, Definition, Filter, OneOf
from reachdb.model.values import ColumnValues
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import Database, quote
from reachdb.storage.edge_table import folded
from reachdb.storage.sql.expression import (
    Expression,
    check_condition,
    columns_in,
    literal,
    new_evaluator,
    set_time_zone,
    time_zone,
)
from reachdb.text import quoted


class Evaluator:
    """Where a view's SQL runs: on a connection that is made on first use, in the time zone of that moment."""

    def __init__(self, database: Database | None = None) -> None:
        self._database, self._has_zone = database, False

    def beside(self, own: Database) -> Database:
        self._database = self._database or new_evaluator()
        if not self._has_zone:
            set_time_zone(self._database, time_zone(own))
            self._has_zone = True
        return self._database


class Binding:
    """Raises if the definition does not fit the table. It is of use for as long as it `holds`."""

    def __init__(
        self, definition: Definition, base: GraphState, evaluator: Evaluator, spare: Database | None
    ) -> None:
        self._base, self._evaluator, self._spare = base, evaluator, spare
        self.replica = base.replica
        self._kept: list[ColumnValues] = []
        self._read_ahead(definition)
        self._tests = [test for one in definition.filters for test in self._tests_of(one)]
        self._weight = None if definition.weight is None else self._weight_column(definition.weight)
        self._weights = self._weight and (
            self._plain(self._weight) or self._computed(f"{quote(self._weight.name)}::DOUBLE")
        )
        self._described = base.table.described

    @property
    def holds(self) -> bool:
        columns = self.replica.columns
        return self._base.table.described is self._described and all(
            columns.get(values.column.name) is values for values in self._kept
        )

    @property
    def sql(self) -> str:
        """The condition on the table's rows, which is empty if all are admitted."""
        return " AND ".join(f"(\n{test.sql}\n)" for test in self._tests)

    def weights(self, rows: Ints) -> Floats:
        """Those that these rows of the graph have in the view, which is ABSENT for the rows that are not in it."""
        own = self.replica.rows.weight[rows]
        places = np.flatnonzero(~np.isnan(own))
        for test in self._tests:
            if len(places):
                places = places[test.among(rows[places])]
        weights = np.full(len(rows), ABSENT)
        if len(places):
            weights[places] = own[places] if self._weights is None else self._chosen(rows[places])
        return weights

    def weight(self, row: int) -> float:
        """`weights` for one row, in a tenth of the time."""
        weight = self.replica.rows.weight.item(row)
        if weight != weight:
            return ABSENT
        for test in self._tests:
            if not test.admits(row):
                return ABSENT
        if self._weights is None:
            return weight
        chosen = self._weights.get(row) if isinstance(self._weights, ColumnValues) else None
        if chosen is not None and math.isfinite(weight := float(chosen)):
            return weight
        return self._chosen(np.array([row], np.int32)).item()

    def _read_ahead(self, definition: Definition) -> None:
        """All that it names, in one pass over the table."""
        table, names = self._base.table, [definition.weight]
        generated = table.generated(self._spare)
        for one in definition.filters:
            if isinstance(one, str):
                names += [column.name for column in columns_in(one, table, generated)]
            else:
                names += [one.column] if isinstance(one, OneOf) else [one.start, one.end]
        named = {folded(name) for name in names if isinstance(name, str)}
        columns = [
            column
            for name, column in table.described.items()
            if name in named and not (table.role_of(column) or column.name in generated)
        ]
        self._base.lend(columns, self, self._spare)

    def _chosen(self, rows: Ints) -> Floats:
        assert self._weight
        if isinstance(source := self._weights, ColumnValues):
            weights, valid = source.values[rows].astype(np.float64), source.valid[rows]
        else:
            assert source
            found = source(rows)
            weights, valid = found.fill_null(0).to_numpy(), np.asarray(found.is_valid())
        if not (good := valid & np.isfinite(weights)).all():
            place, name = good.argmin(), quote(self._weight.name)
            u, v = (keys[0].as_py() for keys in self.replica.ends_of(rows[place : place + 1]).values())
            condition = f"isfinite({name})" if valid[place] else f"{name} IS NOT NULL"
            raise InputError(
                f"The view's weight, column {name}, is {weights[place] if valid[place] else 'NULL'} in a row from "
                f"{u!r} to {v!r}. Give that row a number, or leave it out with "
                + argument("where")
                + f": {condition}."
            )
        return weights

    def _weight_column(self, name: str) -> TableColumn | None:
        column = self._base.table_column(name, self._spare)
        if not column.is_number:
            raise InputError(f"Column {quote(column.name)} is {column.type}, and a weight must be a number.")
        return None if self._base.table.role_of(column) == "weight" else column

    def _tests_of(self, one: Filter) -> list["_Test"]:
        base = self._base
        if isinstance(one, OneOf):
            return [self._one_of(base.table_column(one.column, self._spare), one.values)]
        if isinstance(one, AsOf):
            start, end = (base.table_column(name, self._spare) for name in (one.start, one.end))
            return [
                self._bound(start, end, one.when, is_end=False),
                self._bound(end, start, one.when, is_end=True),
            ]
        try:
            check_condition(one, base.table)
        except InputError:
            base.describe(self._spare)  # the application may have added a column just now
            check_condition(one, base.table)
        computed = self._computed(one)
        computed.expression.check_boolean()
        return [_Condition(one, computed)]

    def _one_of(self, column: TableColumn, wanted: tuple[Any, ...]) -> "_Test":
        plain, name = [column.plain(value) for value in wanted], quote(column.name)
        given = ", ".join(f"{literal(value)}::{column.form}" for value in plain if value is not None)
        ways = [f"{column.to_plain(name)} IN ({given})"] * bool(given) + [f"{name} IS NULL"] * (None in plain)
        sql = " OR ".join(ways) or "false"
        if self._base.table.role_of(column):
            return _OfEdge(sql, self._base, {column.name: wanted})
        kept = self._plain(column)
        return _Values(sql, kept, plain) if kept else _Condition(sql, self._computed(sql))

    def _bound(self, column: TableColumn, other: TableColumn, when: Any, is_end: bool) -> "_Test":
        name, kind = quote(column.name), column
        if column.type == "VARCHAR":  # as a column is that had only NULLs when it was loaded
            kind = TableColumn(column.name, "TIMESTAMP") if other.type == "VARCHAR" else other
            self._check_text(column, kind)
            name = f"{name}::{'TIMESTAMP' if kind.type == 'DATE' else kind.type}"
        moment = _moment(kind, when)
        if isinstance(moment, Decimal):
            value = f"{moment:f}"
        else:
            name, value = kind.to_plain(name), literal(moment)
        sql = f"{name} IS NULL OR {name} > {value}" if is_end else f"{name} <= {value}"
        if column.form != "VARCHAR" and not isinstance(moment, Decimal) and (kept := self._plain(column)):
            return _Bound(sql, kept, moment, is_end)
        return _Condition(sql, self._computed(sql))

    def _check_text(self, column: TableColumn, kind: TableColumn) -> None:
        """Name a value that is no moment, where DuckDB would quote a statement that the user never wrote."""
        name = quote(column.name)
        unreadable = self._computed(f"if(try_cast({name} AS {kind.type}) IS NULL, {name}, NULL)")
        if len(found := unreadable(present(self.replica.rows)).drop_null()):
            raise InputError(
                f"Column {name} holds text, such as {quoted(found[0].as_py())}. A start or an end must be a date, "
                "a timestamp or a number, and an open end NULL."
            )

    def _plain(self, column: TableColumn) -> ColumnValues | None:
        """None for a column that memory does not keep in its plain form."""
        table = self._base.table
        if table.role_of(column) or column.name in table.generated(self._spare):
            return None
        self._base.lend([column], self, self._spare)
        self._kept.append(self.replica.columns[column.name])
        return self._kept[-1]

    def _computed(self, sql: str) -> "_Computed":
        table = self._base.table
        database = self._spare or table.database
        expression = Expression(sql, table, database, self._evaluator.beside(database))
        return _Computed(
            expression, self._base, [self._plain(one) or table.role_of(one) for one in expression.columns]
        )


def _moment(column: TableColumn, when: Any) -> int | float | Decimal:
    """In a form that compares with the column's values."""
    if not (column.per_second or column.is_number):
        raise InputError(
            f"Column {quote(column.name)} is {column.type}. A start or an end must be a date, a timestamp or a number."
        )
    try:
        if column.per_second:
            return column.ticks(when)
        if (exact := Decimal(str(when))).is_finite() and abs(exact.adjusted()) < 38:
            return {"BIGINT": math.floor, "DOUBLE": float, "VARCHAR": Decimal}[column.form](exact)  # type: ignore[operator]
    except (ValueError, TypeError, ArithmeticError):
        pass
    needed = "a date or a time, such as 2025-06-30 or 2025-06-30T12:00" if column.per_second else "a number"
    raise InputError(
        f"Column {quote(column.name)} is {column.type}, so "
        + argument("when")
        + f" must be {needed}, not {when!r}."
    )


class _Computed:
    """An expression, and where each of its columns is: in memory, or in the edge under the name of its role."""

    def __init__(self, expression: Expression, base: GraphState, inputs: list[Any]) -> None:
        self.expression, self._replica, self._inputs = expression, base.replica, inputs

    def __call__(self, rows: Ints) -> pa.ChunkedArray:
        return self.expression.evaluate(len(rows), [self._input(one, rows) for one in self._inputs])

    def _input(self, source: ColumnValues | str, rows: Ints) -> pa.Array:
        if isinstance(source, ColumnValues):
            return source.to_arrow(rows)
        values = getattr(self._replica.rows, source)[rows]
        return pa.array(values) if source == "weight" else self._replica.keys.column_of(values)


class _Test(ABC):
    sql: str  # the same test, for the table

    @abstractmethod
    def among(self, rows: Ints) -> np.ndarray:
        """Whether each of these rows, which exist, passes."""

    def admits(self, row: int) -> bool:
        return bool(self.among(np.array([row], np.int32))[0])


class _Condition(_Test):
    def __init__(self, sql: str, computed: _Computed) -> None:
        self.sql, self._computed = sql, computed

    def among(self, rows: Ints) -> np.ndarray:
        return np.asarray(self._computed(rows).fill_null(False))


class _OfEdge(_Test):
    def __init__(self, sql: str, base: GraphState, where: dict[str, Any]) -> None:
        self.sql, self._base, self._where = sql, base, where

    def among(self, rows: Ints) -> np.ndarray:
        return np.isin(rows, rows_where(self._base, self._where, rows))


class _Values(_Test):
    def __init__(self, sql: str, kept: ColumnValues, wanted: list[Any]) -> None:
        self.sql, self._kept, self._wanted = sql, kept, set(wanted)

    def among(self, rows: Ints) -> np.ndarray:
        return self._kept.among(rows, list(self._wanted))

    def admits(self, row: int) -> bool:
        return self._kept.get(row) in self._wanted


class _Bound(_Test):
    def __init__(self, sql: str, kept: ColumnValues, moment: float, is_end: bool) -> None:
        self.sql, self._kept, self._moment, self._is_end = sql, kept, moment, is_end

    def among(self, rows: Ints) -> np.ndarray:
        has_come = self._kept.valid[rows] & (self._kept.values[rows] <= self._moment)
        return has_come != self._is_end

    def admits(self, row: int) -> bool:
        value: Any = self._kept.get(row)
        return (value is not None and value <= self._moment) != self._is_end
