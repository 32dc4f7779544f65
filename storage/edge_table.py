"""The edge table: an ordinary table that may be the application's, with columns of its own."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reachdb.errors import InputError
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import Database, quote, unquote

KeyType = Literal["integer", "text", "uuid"]
SQL_KEY_TYPES = {"integer": "BIGINT", "text": "VARCHAR", "uuid": "VARCHAR"}  # in which keys travel

_INTEGER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER")
_BITS = {"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64, "HUGEINT": 128}
_DECIMAL = re.compile(r"DECIMAL\((\d+), ?(\d+)\)")
_EXACT_DIGITS = 15  # of a decimal that DuckDB converts to and from a double with no error


class Columns(NamedTuple):
    source: str
    target: str
    weight: str | None


class EdgeTable:
    """Its name and its columns. `row_access` reads and writes its rows."""

    key_type: KeyType

    def __init__(
        self, database: Database, name: str, title: str, columns: Columns, owned: bool, is_view: bool
    ) -> None:
        self.database = database
        self.name = name  # quoted and qualified
        self.title = title  # for messages
        self.columns = columns
        self.owned = owned  # we created it, so we may change the type of its keys while it is empty
        self.described: dict[str, TableColumn] = {}  # all columns in order, by `folded` name
        self.weight_type: str | None = None
        self._is_view = is_view
        self._generated: dict[str, str] | None = None

    def create(self, key_type: str) -> None:
        source, target, weight = self.columns
        keys = SQL_KEY_TYPES[key_type]
        weights = f", {quote(weight)} DOUBLE" if weight else ""
        self.database.rows(
            f"CREATE TABLE {self.name} ({quote(source)} {keys}, {quote(target)} {keys}{weights})"
        )
        self.describe()

    def describe(self, database: Database | None = None) -> None:
        """Read the columns' types, and check that they can hold a graph."""
        database = database or self.database
        described = database.rows(f"DESCRIBE {self.name}")
        zoned = {kind for name, kind, *_ in described if TableColumn(name, kind).has_zone}
        zone = database.rows("SELECT current_setting('TimeZone')")[0][0] if zoned else "UTC"
        found = {
            folded(name): TableColumn(name, kind, null == "YES", default, zone if kind in zoned else "UTC")
            for name, kind, null, _, default, _ in described
        }
        if found != self.described:
            self.described, self._generated = found, None
        source, target, weight = self.columns
        if weight == "weight" and weight not in found:
            weight = None
        for role, name in zip(Columns._fields, (source, target, weight), strict=True):
            if name is not None and folded(name) not in found:
                present = ", ".join(quote(row[0]) for row in described)
                raise InputError(
                    f"Table {self.title} has no column {quote(name)}. Name its {role} column: {present}."
                )
        self.key_type = self._key_type_of(source)
        if self._key_type_of(target) != self.key_type:
            raise InputError(
                f"Columns {quote(source)} and {quote(target)} of {self.title} must hold one type of key."
            )
        self.weight_type = kind = found[folded(weight)].type if weight else None
        if weight and not found[folded(weight)].is_number:
            raise InputError(f"The weight column {quote(weight)} of {self.title} is {kind}, not a number.")

    def exists(self) -> bool:
        """Unlike a statement that names a missing table, this fails no transaction."""
        catalog, schema, name = unquote(self.name)
        listing = (
            "SELECT table_name FROM information_schema.tables WHERE table_catalog = ? AND table_schema = ?"
        )
        return any(
            folded(other) == folded(name) for (other,) in self.database.rows(listing, [catalog, schema])
        )

    def column(self, name: str) -> TableColumn:
        """Any column, as last described. Raises if there is none of that name."""
        column = self.described.get(folded(name)) if isinstance(name, str) else None
        if column is None:
            present = ", ".join(quote(column.name) for column in self.described.values())
            shown = quote(name) if isinstance(name, str) else repr(name)
            raise InputError(f"Table {self.title} has no column {shown}. Its columns are {present}.")
        return column

    def role_of(self, column: TableColumn) -> str | None:
        """Its field of `Columns`, or None for any other column."""
        names = [name and folded(name) for name in self.columns]
        return Columns._fields[names.index(name)] if (name := folded(column.name)) in names else None

    def generated(self, database: Database | None = None) -> dict[str, str]:
        """The expression of each generated column, by its name."""
        if self._generated is None:
            listing = """SELECT column_name, generation_expression FROM duckdb_columns()
                         WHERE database_name = ? AND schema_name = ? AND table_name = ? AND is_generated"""
            self._generated = dict((database or self.database).rows(listing, unquote(self.name)))
        return self._generated

    @property
    def numbered(self) -> list[str]:
        """The columns whose default takes the next number of a sequence, which no rollback gives back."""
        return [one.name for one in self.described.values() if one.default and "nextval(" in one.default]

    @property
    def has_rowid(self) -> bool:
        return not self._is_view and "rowid" not in self.described

    def has_endpoints(self, other: Columns) -> bool:
        return list(map(folded, self.columns[:2])) == list(map(folded, other[:2]))

    def change_key_type(self, key_type: str) -> None:
        for name in self.columns.source, self.columns.target:
            self.database.rows(
                f"ALTER TABLE {self.name} ALTER {quote(name)} TYPE {SQL_KEY_TYPES[key_type]} USING NULL"
            )
        self.describe()

    def as_stored(self, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        """The weights as the column would give them back. Raises if it would lose more than float precision."""
        kind = self.weight_type
        if kind == "DOUBLE":
            return weights
        with np.errstate(over="ignore"):
            if kind == "FLOAT":
                stored = weights.astype(np.float32).astype(np.float64)
                lost = np.isinf(stored)
            else:
                stored = weights
                lost = self._are_inexact(weights) if kind else weights != 1
        if lost.any():
            column = (
                f"its weight column is {kind}" if kind else "it has no weight column, so every weight is 1"
            )
            raise InputError(f"Table {self.title} cannot hold the weight {weights[lost][0]}: {column}.")
        return stored

    def weight_read(self, value: str) -> str:
        """SQL for a value of the weight column as a double."""
        return f"{value}{self._by_text}::DOUBLE"

    def weight_written(self, value: str) -> str:
        return f"{value}::DOUBLE{self._by_text}::{self.weight_type}"

    @property
    def _by_text(self) -> str:
        decimal = _DECIMAL.fullmatch(self.weight_type or "")
        return "::VARCHAR" if decimal and int(decimal[1]) > _EXACT_DIGITS else ""

    def _are_inexact(self, weights: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For a column of integers or decimals: which would be rounded, or are out of its range."""
        kind = self.weight_type or ""
        if decimal := _DECIMAL.fullmatch(kind):
            scale = int(decimal[2])
            inexact = np.round(weights, min(scale, 6)) != weights
            for place in np.flatnonzero(inexact | (abs(weights) > 1e9)).tolist():
                shifted = Decimal(repr(weights.item(place))).scaleb(scale)
                inexact[place] = shifted != shifted.to_integral_value()
            return inexact | (abs(weights) >= 10.0 ** (int(decimal[1]) - scale))
        bits = _BITS[kind.removeprefix("U")]
        least, beyond = (0, 2.0**bits) if kind.startswith("U") else (-(2.0 ** (bits - 1)), 2.0 ** (bits - 1))
        return (np.round(weights) != weights) | (weights < least) | (weights >= beyond)

    def clear(self) -> None:
        self.database.rows(f"DELETE FROM {self.name}")

    def quoted_columns(self) -> tuple[str, str, str | None]:
        source, target, weight = self.columns
        return quote(source), quote(target), quote(weight) if weight and self.weight_type else None

    def _key_type_of(self, name: str) -> KeyType:
        kind = self.described[folded(name)].type
        if _INTEGER.fullmatch(kind):
            return "integer"
        if kind.startswith(("VARCHAR", "ENUM")):
            return "text"
        if kind == "UUID":
            return "uuid"
        raise InputError(
            f"Column {quote(name)} of {self.title} is {kind}. Keys must be integers, text or UUIDs."
        )


def folded(name: str) -> str:
    """A name as DuckDB compares it: only ASCII letters have a case."""
    return name.lower() if name.isascii() else name.encode(errors="replace").lower().decode()
