"""The edge table: an ordinary table that may be the application's, with columns of its own."""

import re
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reachdb.errors import InputError
from reachdb.storage.database import INPUT, Database, quote

KeyType = Literal["integer", "text", "uuid"]
SQL_KEY_TYPES = {"integer": "BIGINT", "text": "VARCHAR", "uuid": "VARCHAR"}  # in which keys travel

_INTEGER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER")
_DECIMAL = re.compile(r"DECIMAL\(\d+, ?(\d+)\)")


class Columns(NamedTuple):
    source: str
    target: str
    weight: str | None


class EdgeTable:
    """Writes run inside the caller's transaction. Rows come and go as (source, target, weight)."""

    key_type: KeyType

    def __init__(self, database: Database, name: str, title: str, columns: Columns, owned: bool) -> None:
        self.database = database
        self.name = name  # quoted and qualified
        self.title = title  # for messages
        self.columns = columns
        self.owned = owned  # we created it, so we may change the type of its keys while it is empty
        self._types: dict[str, str] = {}
        self.weight_type: str | None = None

    def create(self, key_type: str) -> None:
        source, target, weight = self.columns
        keys = SQL_KEY_TYPES[key_type]
        weights = f", {quote(weight)} DOUBLE" if weight else ""
        self.database.rows(
            f"CREATE TABLE {self.name} ({quote(source)} {keys}, {quote(target)} {keys}{weights})"
        )
        self.describe()

    def describe(self) -> None:
        """Read the columns' types, and check that they can hold a graph."""
        described = self.database.rows(f"DESCRIBE {self.name}")
        self._types = {name.lower(): kind for name, kind, *_ in described}
        source, target, weight = self.columns
        if weight == "weight" and weight not in self._types:
            weight = None
        for role, name in zip(Columns._fields, (source, target, weight), strict=True):
            if name is not None and name.lower() not in self._types:
                present = ", ".join(quote(row[0]) for row in described)
                raise InputError(
                    f"Table {self.title} has no column {quote(name)}. Name its {role} column: {present}."
                )
        self.key_type = self._key_type_of(source)
        if self._key_type_of(target) != self.key_type:
            raise InputError(
                f"Columns {quote(source)} and {quote(target)} of {self.title} must hold one type of key."
            )
        self.weight_type = kind = self._types[weight.lower()] if weight else None
        if weight and kind and not _is_number(kind):
            raise InputError(f"The weight column {quote(weight)} of {self.title} is {kind}, not a number.")

    def has_endpoints(self, other: Columns) -> bool:
        return [name.lower() for name in self.columns[:2] if name] == [
            name.lower() for name in other[:2] if name
        ]

    def change_key_type(self, key_type: str) -> None:
        for name in self.columns.source, self.columns.target:
            self.database.rows(
                f"ALTER TABLE {self.name} ALTER {quote(name)} TYPE {SQL_KEY_TYPES[key_type]} USING NULL"
            )
        self.describe()

    def read(self) -> pa.Table:
        """All rows. Raises if one has a NULL key or a weight that is not finite."""
        source, target, weight = self._quoted_columns()
        keys = SQL_KEY_TYPES[self.key_type]
        rows = self.database.arrow(
            f"SELECT {source}::{keys} AS source, {target}::{keys} AS target, {weight or 1}::DOUBLE AS weight "
            f"FROM {self.name}"
        )
        finite = pc.is_finite(rows["weight"])
        if any(column.null_count for column in rows.columns) or pc.all(finite).as_py() is False:
            good = pc.and_(
                pc.and_(rows["source"].is_valid(), rows["target"].is_valid()), finite.fill_null(False)
            )
            bad = rows.slice(pc.index(good, False).as_py(), 1).to_pylist()[0].values()
            shown = ", ".join("NULL" if value is None else repr(value) for value in bad)
            raise InputError(
                f"Table {self.title} cannot hold the row ({shown}): an edge needs both keys and a finite weight."
            )
        return rows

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
                decimal = _DECIMAL.fullmatch(kind or "")
                stored = (
                    np.round(weights, int(decimal[1]) if decimal else 0) if kind else np.ones_like(weights)
                )
                lost = stored != weights
        if lost.any():
            column = (
                f"its weight column is {kind}" if kind else "it has no weight column, so every weight is 1"
            )
            raise InputError(f"Table {self.title} cannot hold the weight {weights[lost][0]}: {column}.")
        return stored

    def insert(self, rows: pa.Table, other: dict[str, pa.ChunkedArray] | None = None) -> None:
        """Append rows. `other` columns that the table lacks are added to it."""
        into = [name for name in self._quoted_columns() if name]
        rows = rows.select(range(len(into)))
        for name, column in self._fit_other_columns(other or {}).items():
            into.append(quote(name))
            rows = rows.append_column(f"other_{len(into)}", column)
        self.database.insert(f"{self.name} ({', '.join(into)})", rows)

    def update(self, rows: pa.Table) -> None:
        """Set the weight of all rows of these pairs, each of which stands once."""
        if weight := self._quoted_columns()[2]:
            self.database.run(
                f"UPDATE {self.name} e SET {weight} = i.weight FROM {INPUT} i {self._match()}", rows
            )

    def delete(self, pairs: pa.Table) -> None:
        self.database.run(f"DELETE FROM {self.name} e USING {INPUT} i {self._match()}", pairs)

    def clear(self) -> None:
        self.database.rows(f"DELETE FROM {self.name}")

    def _match(self) -> str:
        source, target, _ = self._quoted_columns()
        # The column may compare without regard to case; keys do not.
        how = {"integer": "", "text": '::VARCHAR COLLATE "binary"', "uuid": "::UUID"}[self.key_type]
        return f"WHERE e.{source}{how} = i.source{how} AND e.{target}{how} = i.target{how}"

    def _quoted_columns(self) -> tuple[str, str, str | None]:
        source, target, weight = self.columns
        return quote(source), quote(target), quote(weight) if weight and self.weight_type else None

    def _key_type_of(self, name: str) -> KeyType:
        kind = self._types[name.lower()]
        if _INTEGER.fullmatch(kind):
            return "integer"
        if kind.startswith(("VARCHAR", "ENUM")):
            return "text"
        if kind == "UUID":
            return "uuid"
        raise InputError(
            f"Column {quote(name)} of {self.title} is {kind}. Keys must be integers, text or UUIDs."
        )

    def _fit_other_columns(self, other: dict[str, pa.ChunkedArray]) -> dict[str, pa.ChunkedArray]:
        """Add or widen columns for these, and return them under the names that they get."""
        if not other:
            return other
        self.describe()
        reserved = {name.lower() for name in self.columns if name}
        sample = pa.table({f"c{place}": column[:0] for place, column in enumerate(other.values())})
        fitted = {}
        for (name, column), (_, kind, *_) in zip(
            other.items(), self.database.run(f"DESCRIBE {INPUT}", sample), strict=True
        ):
            while name.lower() in reserved:
                name += "_"
            reserved.add(name.lower())
            fitted[name] = column
            present = self._types.get(name.lower())
            if present is None:
                kind = "VARCHAR" if pa.types.is_null(column.type) or kind.startswith("ENUM") else kind
                self.database.rows(f"ALTER TABLE {self.name} ADD COLUMN {quote(name)} {kind}")
            elif self.owned and column.null_count < len(column) and _common_type(present, kind) != present:
                self.database.rows(
                    f"ALTER TABLE {self.name} ALTER {quote(name)} TYPE {_common_type(present, kind)}"
                )
        return fitted


def _is_number(kind: str) -> bool:
    return kind in ("DOUBLE", "FLOAT") or bool(_INTEGER.fullmatch(kind) or _DECIMAL.fullmatch(kind))


def _common_type(one: str, other: str) -> str:
    """A type to which INSERT would not round or cut either of two."""
    if one == other:
        return one
    if _INTEGER.fullmatch(one) and _INTEGER.fullmatch(other):
        return "HUGEINT" if {"UBIGINT", "HUGEINT"} & {one, other} else "BIGINT"
    if _is_number(one) and _is_number(other):
        return "DOUBLE"
    if all(kind.startswith(("DATE", "TIMESTAMP")) for kind in (one, other)):
        return other if one == "DATE" else one
    return "VARCHAR"
